import itertools

import numpy as np
import pytest

from emgfes.control.grading import ByWidth
from emgfes.safety.prescription import Output
from emgfes.samples import Block
from emgfes.simulation.hand import VirtualMuscle
from emgfes.stimulation import Drive, Pulse, State
from tests.support import adjusted, between, decide, perform

SCRIPT = [("rest", 0, 2), ("close", 1, 2), ("close", 0.5, 2), ("rest", 0, 2)]


def test_the_papers_width_runs_straight_from_dmin_to_dmax():
    # Half of 16 mA is the rheobase of 12 mA at 400 µs, so it reaches the threshold in one chronaxie.
    pads = Output(name="a", channel=1, motor_threshold_ma=12, functional_threshold_ma=16, width_us=400, ceiling_us=1000)
    widths_us = [ByWidth(1, 0.12, 20).pulse(pads, strength, Pulse(16, 1000)).width_us for strength in (0, 0.5, 1)]
    assert widths_us == [200, 600, 1000]


def test_the_tuner_rests_just_under_the_threshold_of_contraction():
    # 8 mA at 300 µs is a rheobase of 4.8 mA, which 20 mA reaches in 200 × 4.8 / 15.2 µs.
    assert ByWidth(1, 0.12, 20).range_us(Output(name="a", channel=1, ceiling_us=400)) == pytest.approx(
        (63.16, 400), abs=0.01
    )
    resting = Pulse(20, ByWidth(0.9, 0.12, 20).range_us(Output(name="a", channel=1))[0])
    assert VirtualMuscle(8, 20).recruitment(resting) < VirtualMuscle(8, 20).recruitment(Pulse(8, 300))


@pytest.mark.parametrize("measure", ["rms", "peak"])
def test_width_follows_effort_and_changes_only_between_pairs(fitted, measure):
    decisions = between(decide(fitted("ives", measure=measure), perform(SCRIPT, channels=1)), 1.5, 8)
    widths_us = [d.drive.of("close").width_us for d in decisions]
    holds = [len(list(run)) for _, run in itertools.groupby(widths_us)][1:-1]
    assert {hops % 6 for hops in holds} == {0}
    assert {d.drive.of("close").current_ma for d in decisions} == {20}
    assert widths_us[0] == widths_us[-1] == 55
    assert 55 < sum(widths_us[175:225]) / 50 < 200 < sum(widths_us[75:125]) / 50


def test_one_emg_drives_two_outputs_each_in_its_own_range(fitted):
    profile = fitted("ives", synergist=True)
    second = profile.stimulation.with_output("open", functional_threshold_ma=14, width_us=200)
    decisions = decide(profile.with_stimulation(second), perform([("rest", 0, 2), ("close", 1.5, 2)], channels=1))
    assert between(decisions, 1.9, 2)[0].drive == Drive(close=Pulse(20, 55), open=Pulse(14, 69))
    assert decisions[-1].drive == Drive(close=Pulse(20, 300), open=Pulse(14, 200))


def test_resting_pulses_go_on_past_the_on_time_and_an_endless_effort_does_not(fitted):
    profile = fitted("ives")
    profile = profile.with_stimulation(adjusted(profile.stimulation, on_time_s=2))
    decisions = decide(profile, perform([("rest", 0, 5), ("close", 1, 4)], channels=1))
    assert all(d.drive.of("close").current_ma for d in between(decisions, 1, 7))
    assert not any(d.drive.of("close").current_ma for d in between(decisions, 7.5, 9))


def test_equal_thresholds_still_leave_a_range_of_widths(fitted):
    profile = fitted("ives")
    trimmed = profile.prescription.trimmed("close", 8)
    decisions = decide(profile.with_prescription(trimmed), perform([("rest", 0, 2), ("close", 1.5, 2)], channels=1))
    assert (decisions[90].drive.of("close").width_us, decisions[-1].drive.of("close").width_us) == (234, 300)


def test_a_rest_that_is_held_over_for_a_slow_pair_does_not_pass_for_a_relaxed_hand(fitted):
    profile = fitted("ives")
    method = profile.with_stimulation(adjusted(profile.stimulation, frequency_hz=5)).start_method()
    assert not method.step(Block.of(np.zeros((5, 1)))).unsure
    effort = Block.of(np.array([[500.0], [-500], [500], [-500], [0]]))
    held_over = [method.step(effort) for _ in range(19)][5:]
    assert {(intent.state, intent.unsure) for intent in held_over} == {(State.REST, True)}
    assert not method.step(effort).unsure
