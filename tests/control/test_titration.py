import numpy as np
import pytest

from emgfes.clinic.simulated_run import SimulatedRun
from emgfes.control.settings import Stimulation
from emgfes.control.titration import Trial, highest_allowed_ma
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.messages import Press, Stop
from emgfes.errors import UserError
from emgfes.simulation.cyton import AmplifierFault
from emgfes.stimulation import Output


@pytest.mark.parametrize(("known_ma", "climb_s"), [(0, 5.5), (12, 1.5)])  # five steps, each a dwell and 0.1 s of ramp
def test_every_press_climbs_from_zero_a_step_at_a_time_with_no_emg(known_ma, climb_s):
    simulated_run = SimulatedRun(DeviceChoice())
    simulated_run.bench.amplifier.faults.add(AmplifierFault.SILENCE)
    for _ in range(2):
        simulated_run.pulses.clear()
        simulated_run.engine.obey(Press(Trial(Output.OPEN, Stimulation(), top_ma=13, known_ma=known_ma)))
        assert simulated_run.wait(8).status.reached_ma == 12
        simulated_run.engine.obey(Stop())
        assert set(np.diff([0, *(pulse.current_ma for pulse in simulated_run.pulses)])) == {0, 2}
        at_top_s = next(pulse.time_s for pulse in simulated_run.pulses if pulse.current_ma == 12)
        assert climb_s <= at_top_s - simulated_run.pulses[0].time_s < climb_s + 0.15


def test_the_ceilings_bind_titration_too():
    assert highest_allowed_ma(Stimulation(pad_cm2=1), Output.OPEN, RANGE, 40, 60) == 14
    simulated_run = SimulatedRun(DeviceChoice())
    simulated_run.engine.obey(Press(Trial(Output.OPEN, Stimulation(), top_ma=62)))
    with pytest.raises(UserError, match="clinic's ceiling"):
        simulated_run.wait(1)
    assert not simulated_run.pulses
