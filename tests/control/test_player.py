"""Order, delays and shares, through a real gate."""

import pytest

from emgfes.control.binding import bound, driven_by
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.grading import BetweenThresholds
from emgfes.control.methods.base import Intent
from emgfes.control.pattern import Part, Pattern
from emgfes.control.player import PatternPlayer
from emgfes.devices.sciencemode import sm2
from emgfes.errors import UserError
from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.records.patterns import ready_made
from emgfes.safety.conditions import Conditions
from emgfes.safety.gate import Gate
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import Movement, State
from tests.support import CALIBRATION, GRASP, adjusted, decide, perform

REST = Intent()
CLOSE, OPEN = (Intent(State(name), Movement(name), 1.0) for name in ("close", "open"))
LATE = Part(delay_s=0.5, release_delay_s=1)


class Played:
    """`a` and then `b` close, and `c` opens."""

    def __init__(self, second=LATE, opening=None, **settings):
        outputs = [Output(name=name, channel=channel, **settings) for channel, name in enumerate("abc", 1)]
        self.gate = Gate(Prescription(outputs=outputs, opposed=[("a", "c"), *[("b", "c")] * (not opening)]), sm2.RANGE)
        parts = {"close": {"a": Part(), "b": second}, "open": {"c": Part(), **(opening or {})}}
        self.player, self.now_s = PatternPlayer(Pattern.of_parts(parts), BetweenThresholds()), 0.0
        self.gate.arm()
        self.play(REST, 0.5)

    def play(self, intent, seconds, problem=None):
        """The seconds, from the start of this call, at which each output was on."""
        on = {name: [] for name in "abc"}
        for hop in range(round(seconds / 0.02)):
            self.now_s += 0.02
            request = self.player.step(intent, self.gate.prescription, self.gate.drive)
            for name in self.gate.step(request, self.now_s, Conditions(intent == REST, problem)):
                on[name].append(round(hop * 0.02, 2))
        assert self.gate.fault is None
        return on


def test_a_late_muscle_starts_after_its_delay_and_lets_go_after_its_release_delay():
    played = Played()
    on = played.play(CLOSE, 2)
    assert (on["a"][0], on["b"][0]) == (0, 0.5)
    on = played.play(REST, 2)
    assert (on["a"], on["b"][0], on["b"][-1]) == ([], 0, 0.98)


def test_a_movement_that_ends_before_a_muscles_turn_never_starts_it():
    played = Played()
    assert played.play(CLOSE, 0.4)["b"] == played.play(REST, 2)["b"] == played.play(CLOSE, 0.4)["b"] == []


def test_a_flicker_does_not_make_a_late_muscle_wait_again():
    played = Played(Part(delay_s=0.5))
    played.play(CLOSE, 1)
    played.play(REST, 0.1)
    assert played.play(CLOSE, 1)["b"][0] == 0


def test_a_trim_lowers_a_pulse_that_a_release_delay_is_holding():
    played = Played()
    played.play(CLOSE, 2)
    played.play(REST, 0.2)
    played.gate.trim("b", 12)
    played.play(REST, 0.04)
    assert played.gate.drive["b"] == (12, 300)


def test_a_release_delay_never_raises_a_current_that_was_still_ramping():
    played = Played(ramp_up_s=3)
    played.play(CLOSE, 1.5)
    reached = played.gate.drive["b"]
    played.play(REST, 0.9)
    assert played.gate.drive["b"] == reached < (20, 300)


@pytest.mark.parametrize("ramp_down_s", [0.5, 1.5, 2])
def test_a_release_delay_and_its_ramp_down_take_two_seconds_at_most(ramp_down_s):
    played = Played(ramp_down_s=ramp_down_s)
    played.play(CLOSE, 2)
    assert 1.3 < played.play(REST, 3)["b"][-1] <= 2


@pytest.mark.parametrize("end", ["stop", "bad signal", "unexplained", "opening"])
def test_nothing_is_left_of_a_release_delay_after(end):
    played = Played()
    played.play(CLOSE, 2)
    assert played.play(REST, 0.04)["b"]
    if end == "stop":
        played.gate.disarm()
        played.gate.arm()
    else:
        intent = {"unexplained": Intent(unsure=True), "opening": OPEN}.get(end, REST)
        assert not played.play(intent, 0.02, SignalProblem(Defect.FLAT) if end == "bad signal" else None)["b"]
    assert not played.play(REST, 2)["b"]


def test_the_order_holds_while_an_opponent_ramps_down():
    played = Played(ramp_down_s=1)
    played.play(OPEN, 1)
    on = played.play(CLOSE, 3)
    assert on["c"][-1] < on["a"][0] < on["b"][0] - 0.3


def test_an_output_of_both_movements_waits_for_its_turn_without_a_gap():
    played = Played(opening={"b": Part()})
    played.play(OPEN, 1)
    assert len(played.play(CLOSE, 1)["b"]) == 50


def test_an_output_joins_at_its_effort_and_takes_its_share():
    played, given = Played(Part(from_effort=0.5, share=0.5)), []
    for strength in (0.48, 0.5, 0.48, 1, 0.4):
        played.play(CLOSE._replace(strength=strength), 0.6)
        given.append(played.gate.drive.of("b").current_ma)
    assert given == [0, 8, 8, 14, 0]


def test_with_ives_the_delay_counts_from_the_attempt_and_not_from_the_faint_pulses():
    stimulation = adjusted(GRASP, frequency_hz=16.67, pattern=ready_made("key-pinch").pattern)
    profile = calibrate(perform(CALIBRATION), "ives", stimulation)
    decisions = decide(profile, perform([("rest", 0, 3), ("close", 1, 2)], channels=1))
    attempt = [decision.drive for decision in decisions if decision.intent.state is State.ASSIST]
    faint = next(decision.drive for decision in decisions[::-1] if decision.intent.state is State.REST)
    widened = {name: next(n for n, drive in enumerate(attempt) if drive[name][1] > faint[name][1]) for name in faint}
    assert widened["finger_flexors"] < 10 < 20 <= widened["thumb_opposition"]


def test_opening_stands_in_for_lifting_the_wrist_only_where_that_is_not_learnt():
    wrist = ready_made("wrist-extension").pattern
    assert list(bound(wrist, [Movement.CLOSE, Movement.OPEN]).movements) == ["open"]
    assert bound(wrist, list(Movement)) == wrist
    with pytest.raises(UserError, match="nothing for pinch to drive; use open, extend"):
        driven_by(Movement.PINCH, wrist)
