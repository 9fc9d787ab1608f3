import itertools

import pytest

from emgfes.clinic.simulated_run import SimulatedRun
from emgfes.control.calibration.fitting import calibrate
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.messages import Arm, Load, Stop
from emgfes.errors import UserError
from emgfes.simulation.cyton import AmplifierFault
from tests.support import SET, between, decide, perform


def test_a_cycle_rises_holds_falls_and_rests_whatever_the_signal():
    recording = perform([("close", 1, 15)])
    recording.block.uv[:] = 0
    decisions = decide(calibrate(None, "cyclic", SET), recording)
    at = [between(decisions, s, s + 0.02)[0] for s in (1.2, 1.36, 1.86, 3, 6.8, 7.4, 13.2, 13.4)]
    assert [d.drive.of("close").current_ma for d in at] == [0, 8, 14, 20, 14, 0, 0, 8]
    assert {d.intent.state for d in decisions} == {"rest", "assist"}


def test_two_outputs_take_turns_with_no_amplifier_and_begin_afresh_when_armed_again():
    options = {"output": "both", "rise_s": 0, "hold_s": 1, "fall_s": 0, "off_s": 1}
    simulated_run = SimulatedRun(DeviceChoice().for_method("cyclic", options))
    simulated_run.bench.amplifier.faults.add(AmplifierFault.UNPLUGGED)
    simulated_run.engine.obey(Load(calibrate(None, "cyclic", SET, options=options)))
    simulated_run.wait(1)
    simulated_run.engine.obey(Arm())
    simulated_run.wait(6)
    assert [channel for channel, _ in itertools.groupby(p.channel for p in simulated_run.pulses)] == [2, 1, 2]
    simulated_run.engine.obey(Stop())
    simulated_run.wait(0.1)
    simulated_run.pulses.clear()
    simulated_run.engine.obey(Arm())
    armed_s = simulated_run.clock.now()
    simulated_run.wait(2)
    assert (simulated_run.pulses[0].time_s - armed_s, simulated_run.pulses[0].current_ma) == pytest.approx(
        (1.35, 8), abs=0.1
    )


@pytest.mark.parametrize(("hold_s", "words"), [(19, "shorten the hold"), (15, "rest for 9 s")])
def test_cycles_that_the_on_time_would_cut_short_are_refused(hold_s, words):
    with pytest.raises(UserError, match=words):
        calibrate(None, "cyclic", SET, options={"hold_s": hold_s})


def test_a_pause_spares_neither_the_rest_nor_the_other_outputs_turn():
    options = {"output": "both"}
    simulated_run = SimulatedRun(DeviceChoice().for_method("cyclic", options))
    for command, seconds in ((Load(calibrate(None, "cyclic", SET, options=options)), 1), (Arm(), 4), (Stop(), 0.5)):
        simulated_run.engine.obey(command)
        simulated_run.wait(seconds)
    last, count = simulated_run.pulses[-1], len(simulated_run.pulses)
    simulated_run.engine.obey(Arm())
    simulated_run.wait(7)
    following = simulated_run.pulses[count]
    assert (last.channel, following.channel) == (2, 1)
    assert following.time_s - last.time_s == pytest.approx(6, abs=0.15)
