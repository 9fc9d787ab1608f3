from contextlib import closing

import pytest

from emgfes.control.settings import Stimulation
from emgfes.control.titration import Trial
from emgfes.engine.device_choice import Device, DeviceChoice
from emgfes.engine.messages import Press
from emgfes.engine.process import EngineProcess
from emgfes.simulation.rehamove2 import RehaMove2Emulator
from emgfes.stimulation import Output
from tests.support import served, wait_for


@pytest.mark.pty
def test_a_parent_that_freezes_with_the_button_held_ends_titration():
    device = RehaMove2Emulator((pulses := []).append)
    with served(device) as path, closing(EngineProcess(DeviceChoice(stimulator=Device("rehamove2", path)))) as engine:
        wait_for(lambda: engine.poll() and engine.status.stimulator_ready)
        engine.send(Press(Trial(Output.CLOSE, Stimulation(), 20, known_ma=20)))
        wait_for(lambda: engine.poll() and pulses)
        wait_for(lambda: device.idle)
        wait_for(lambda: engine.poll() and engine.status.fault)
    assert ("froze" in str(engine.status.fault), device.watchdog_expiries) == (True, 0)
