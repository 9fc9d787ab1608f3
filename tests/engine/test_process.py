from contextlib import closing

import pytest

from emgfes.control.settings import USUAL_PRESCRIPTION
from emgfes.control.titration import Trial
from emgfes.engine.device_choice import Device, DeviceChoice
from emgfes.engine.messages import Press
from emgfes.engine.process import DIED, EngineProcess
from emgfes.simulation.rehamove2 import RehaMove2Emulator
from emgfes.simulation.stimulator import LineFault
from emgfes.stimulation import Delivery
from tests.support import served, wait_for

PRESS = Press(Trial(prescription=USUAL_PRESCRIPTION, output="close", top_ma=20, known_ma=20))


@pytest.mark.pty
def test_a_parent_that_freezes_with_the_button_held_ends_titration():
    device = RehaMove2Emulator((pulses := []).append)
    with served(device) as path, closing(EngineProcess(DeviceChoice(stimulator=Device("rehamove2", path)))) as engine:
        wait_for(lambda: engine.poll() and engine.status.stimulator_ready)
        engine.send(PRESS)
        wait_for(lambda: engine.poll() and pulses)
        wait_for(lambda: device.idle)
        wait_for(lambda: engine.poll() and engine.status.fault)
    assert ("froze" in str(engine.status.fault), device.watchdog_expiries) == (True, 0)


@pytest.mark.pty
def test_the_person_is_told_while_the_parent_is_still_sending_stop_and_closing_waits_for_it():
    device = RehaMove2Emulator((pulses := []).append)
    with served(device) as path, closing(EngineProcess(DeviceChoice(stimulator=Device("rehamove2", path)))) as engine:
        wait_for(lambda: engine.poll() and engine.status.stimulator_ready)
        engine.send(PRESS)
        wait_for(lambda: engine.poll() and pulses)
        device.faults = {LineFault.BLOCKED_WRITES}
        engine.kill()
        engine.poll()
        assert (engine.status.fault, engine.status.delivery) == (DIED, Delivery.UNKNOWN)
        wait_for(lambda: engine.poll() is not None and engine.status.unconfirmed_stop)
        device.faults = set()
    assert (engine.status.delivery, engine.status.alarm, device.watchdog_expiries) == (Delivery.SILENT, DIED, 0)
