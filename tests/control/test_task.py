"""The phases of task practice, in the one step with a real gate. The method's readings are scripted."""

import itertools

import numpy as np
import pytest

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.methods.base import Intent
from emgfes.control.pattern import Pattern
from emgfes.control.settings import Advance, Steering, Task
from emgfes.control.task import WARNING_S
from emgfes.safety.permit import Phase
from emgfes.safety.prescription import Output
from emgfes.samples import Block
from emgfes.stimulation import State
from emgfes.text import Text
from tests.support import CALIBRATION, GRASP, SET, adjusted, chain_for, perform

GRIP = {"finger_flexors", "thumb_opposition", "wrist_extensors"}
OPENING = {"finger_extensors", "thumb_extensors"}
RESTING = perform([("rest", 0, 1)]).block
FLAT = Block.of(np.zeros((250, 2)))


class Practice:
    def __init__(self, profile, advance, stimulation=GRASP, **fields):
        stimulation = adjusted(stimulation, task=Task(advance=advance), **fields)
        self.chain, self._hops, self.decisions = chain_for(profile.with_stimulation(stimulation)), itertools.count(), []
        self.chain.gate.arm()

    def run(self, seconds, hand="rest", signal=RESTING):
        """The phase and the outputs that are on afterwards."""
        self.chain.method.step = lambda hop: Intent(State(hand))
        for hop in itertools.islice(self._hops, round(50 * seconds)):
            self.decisions += self.chain.step(signal[5 * hop % 250 :][:5], hop / 50)
        return self.decisions[-1].task.phase, set(self.decisions[-1].drive)

    def press(self, seconds=0.6):
        self.chain.task.press()
        return self.run(seconds)

    def grasp(self):
        self.run(4)
        self.run(1, "open")
        return self.run(0.6, "close")

    def phases(self):
        return " ".join(phase for phase, _ in itertools.groupby(own.task.phase for own in self.decisions))


def test_by_emg_a_grasp_holds_while_the_sound_hand_relaxes_and_a_twitch_does_not_drop_it(profile):
    practice = Practice(profile, Advance.EMG)
    assert practice.run(1, "close") == ("rest", set())
    assert practice.grasp() == ("grasp", GRIP)
    assert practice.run(8) == ("move", GRIP)
    assert practice.run(0.1, "open") == practice.run(1) == ("move", GRIP)
    assert practice.run(1, "open") == ("release", OPENING)
    assert practice.run(9) == ("ready", set())
    assert practice.phases() == "rest ready reach open grasp hold move release rest ready"


def test_the_timer_goes_round_whatever_the_hand_does_and_stretches_for_long_ramps(profile):
    practice = Practice(profile, Advance.TIMER, ramp_up_s=3)
    practice.run(1)
    practice.run(27, "close")
    assert practice.phases() == "rest ready reach open grasp hold move release rest"
    for phase, name, full_ma in (("open", "finger_extensors", 24), ("grasp", "finger_flexors", 20)):
        at_full = [own for own in practice.decisions if (own.task.phase, own.drive.of(name)[0]) == (phase, full_ma)]
        assert len(at_full) > 40


def test_a_key_moves_on_one_phase_and_only_the_triceps_reaches(profile):
    outputs = (*GRASP.prescription.outputs, Output(name="triceps", channel=6))
    pattern = Pattern(movements=GRASP.pattern.movements | {"open": ("triceps", *OPENING)})
    practice = Practice(profile, Advance.KEY, GRASP.prescribing(outputs=outputs).changed(pattern=pattern))
    assert practice.press(4) == practice.run(2, "open") == ("ready", set())
    assert practice.press(0.2) == practice.press(3) == ("reach", {"triceps"})  # the second press is a bounce
    assert practice.press() == ("open", {"triceps", *OPENING})
    assert [practice.press(2)[0] for _ in range(3)] == ["hold", "move", "release"]


def test_with_one_muscle_each_fresh_effort_moves_on_and_the_patient_grasps_unaided():
    stimulation = adjusted(frequency_hz=16.67)
    profile = calibrate(perform(CALIBRATION), "adaptive", stimulation, options={"movements": "open"})
    practice = Practice(profile, Advance.EMG, stimulation)
    practice.run(4)
    assert practice.run(3, "open") == ("open", {"open"})
    for expected in (("hold", set()), ("release", {"open"})):
        practice.run(0.5)
        assert practice.run(1.5, "open") == expected


@pytest.mark.parametrize("fields", [{}, {"ramp_down_s": 2}, {"steering": Steering(widths_us=dict.fromkeys(GRIP, 20))}])
def test_a_grasp_warns_and_lets_go_within_the_on_time_round_after_round_with_no_fault(profile, fields):
    practice = Practice(profile, Advance.EMG, on_time_s=8, rest_time_s=2, **fields)
    for _ in range(2):
        start = len(practice.decisions)
        practice.grasp()
        practice.run(15)
        held = [own for own in practice.decisions[start:] if "wrist_extensors" in own.drive]
        warned = [own for own in held if own.task.letting_go_s is not None]
        assert 7 < held[-1].now_s - held[0].now_s < 8
        assert warned[-1].now_s - warned[0].now_s == pytest.approx(WARNING_S, abs=0.1)
    assert practice.chain.gate.phase is Phase.ACTIVE
    assert not any(own.overrun for own in practice.chain.gate.on_times.values())


def test_a_muscle_that_works_in_every_phase_is_left_out_of_the_release_once_it_is_spent(profile):
    pattern = Pattern(movements=GRASP.pattern.movements | {"open": ("wrist_extensors", *OPENING)})
    practice = Practice(profile, Advance.EMG, GRASP.changed(pattern=pattern), on_time_s=6)
    practice.grasp()
    assert practice.run(5) == ("release", OPENING)
    assert not practice.chain.gate.resting


def test_noise_that_never_gives_a_real_rest_gets_no_second_round(profile):
    practice = Practice(profile, Advance.EMG, on_time_s=4, rest_time_s=2)
    practice.grasp()
    for _ in range(8):
        practice.run(1, "open")
        practice.run(1.5)
    assert practice.phases().count("reach") == 1


def test_it_warns_before_the_sessions_time_runs_out(profile):
    practice = Practice(profile, Advance.EMG, session_limit_min=0.2)
    practice.grasp()
    practice.run(4)
    assert practice.decisions[-1].task.letting_go_s == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("advance", [Advance.EMG, Advance.KEY])
@pytest.mark.parametrize("ending", ["stop", "fault", "bad signal"])
def test_whatever_ends_a_grasp_ends_it_at_once_and_for_good(profile, advance, ending):
    practice = Practice(profile, advance, SET, ramp_down_s=2)
    gate = practice.chain.gate
    practice.run(4)
    while practice.press(1)[0] != "hold":
        pass
    assert set(gate.drive) == {"close"}
    if ending == "bad signal":
        practice.run(0.2, signal=FLAT)
    else:
        gate.disarm() if ending == "stop" else gate.trip(Text("Broken."))
        gate.clear()
        gate.arm()
    start = len(practice.decisions)
    assert (not gate.drive, practice.run(8)[0], gate.phase) == (True, "ready", Phase.ACTIVE)
    assert not any(own.drive for own in practice.decisions[start:])


def test_after_a_bad_signal_the_timer_waits_for_a_person(profile):
    practice = Practice(profile, Advance.TIMER)
    assert practice.run(11)[1] == GRIP
    practice.run(0.2, signal=FLAT)
    assert (practice.run(12), practice.chain.gate.phase) == (("halted", set()), Phase.ACTIVE)
    assert practice.press(7)[1] == OPENING
