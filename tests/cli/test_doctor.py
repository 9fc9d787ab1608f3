import pytest

from emgfes.devices.ports import lock_port
from emgfes.simulation.cyton import CytonEmulator
from emgfes.simulation.patient import VirtualPatient
from emgfes.simulation.rehamove2 import RehaMove2Emulator
from emgfes.simulation.stimulator import StimulatorFault
from tests.support import served


@pytest.mark.pty
def test_doctor_reads_the_test_signal_and_finds_the_switch_with_no_current(tmp_path, emgfes):
    pulses = []
    device = RehaMove2Emulator(pulses.append)
    device.faults.add(StimulatorFault.EMERGENCY_SWITCH)
    with served(CytonEmulator(VirtualPatient().take)) as amplifier, served(device) as stimulator:
        line = f"doctor --amplifier cyton:{amplifier} --stimulator rehamove2:{stimulator} --data-dir {tmp_path}"
        code, out, err = emgfes(line)
        with lock_port(stimulator):  # as a second copy of the app holds it
            assert "in use" in emgfes(line)[2]
    assert (code, "test signal correctly" in out, "emergency switch" in err, pulses) == (1, True, True, [])
