"""The monitor alone. For each rule, a command right at the limit passes, and one just past it does not."""

import ast
import math
from pathlib import Path

import pytest

from emgfes.devices.sciencemode.sm34 import P24
from emgfes.safety import monitor
from emgfes.safety.conditions import Conditions, OnTime
from emgfes.safety.monitor import Monitor
from emgfes.stimulation import SILENT, Drive, Pulse
from tests.safety.support import prescribed

HOP_S = 1 / 64  # exact in binary, so that a time can be right at a limit


class Watched:
    """Shows a monitor commands for `close`, with no shaper. Each call returns the rule broken, if any."""

    def __init__(self, inherited=None, **fields):
        self.monitor, self.last, self.now_s = Monitor(prescribed(**fields), P24.range, inherited or {}), SILENT, -1.0
        self.show(SILENT, after_s=0)
        self.now_s = 0.0

    def show(self, command, after_s=HOP_S, request=None, at_rest=False, confirmed=True):
        self.now_s += after_s
        conditions = Conditions(at_rest, None, confirmed)
        self.monitor.count(self.last, command if request is None else request, self.now_s, after_s, conditions)
        fault = self.monitor.check(command, self.now_s, after_s, confirmed)
        self.last = SILENT if fault else command
        return fault and fault.values["rule"]

    def give(self, ma, us=300, **how):
        return self.show(Drive(close=Pulse(ma, us)), **how)

    def hold(self, ma, seconds, us=300, **how):
        rules = [self.give(ma, us, **how) for _ in range(round(seconds / HOP_S))]
        return next(filter(None, rules), None)

    def climb(self, top_ma, us=300):
        assert self.hold(0.5, 0.25, us) is None
        for steps in range(2, round(2 * top_ma) + 1):
            assert self.give(steps / 2, us) is None
        return self


def test_it_imports_nothing_of_the_shaper_or_of_its_helpers():
    tree = ast.parse(Path(monitor.__file__).read_text(encoding="utf-8"))
    imported = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert {name for name in imported if "safety" in name} == {"emgfes.safety.conditions", "emgfes.safety.prescription"}


@pytest.mark.parametrize(
    ("fields", "pulse", "rule"),
    [
        ({}, (8, 300), None),
        ({}, (0.5, 20), None),
        ({}, (8.5, 300), "first-pulse"),
        ({"first_pulse_ma": 6}, (6, 300), None),
        ({"first_pulse_ma": 6}, (6.5, 300), "first-pulse"),
        ({"ceiling_us": 400}, (8, 301), "first-width"),
        ({}, (8, 301), "width"),
        ({}, (8, 19), "width"),
        ({}, (8, math.nan), "width"),
        *(({}, (ma, 300), "current") for ma in (7.25, 0, -1, math.nan, math.inf, 20.5)),
        ({"enabled": False}, (8, 300), "not-prescribed"),
    ],
)
def test_a_first_pulse(fields, pulse, rule):
    assert Watched(**fields).give(*pulse) == rule


def test_a_refusal_names_the_output_and_is_remembered_as_silence():
    watched = Watched().climb(20)
    fault = watched.monitor.check(Drive(close=Pulse(20, 300), thumb=Pulse(1, 300)), watched.now_s, 0, True)
    assert "for thumb (not-prescribed)" in str(fault)
    assert watched.give(20) == "first-pulse"


def test_the_ceilings():
    watched = Watched(ceiling_ma=24, ceiling_us=310).climb(24)
    assert [watched.give(24, 310), watched.give(24, 311)] == [None, "width"]
    assert Watched(ceiling_ma=24).climb(24).give(24.5) == "current"


@pytest.mark.parametrize(("pad_cm2", "most_ma", "rule"), [(2, 20, "pad-current"), (36, 300, "pad-power")])
def test_the_pads_limits(pad_cm2, most_ma, rule):
    # At 400 µs and 50 Hz the RMS current is a fifth of the peak.
    watched = Watched(pad_cm2=pad_cm2, functional_threshold_ma=400, width_us=400, frequency_hz=50).climb(most_ma, 400)
    assert watched.give(most_ma + 0.5, 400) == rule
    smaller = Watched(pad_cm2=pad_cm2 * 0.9999, functional_threshold_ma=400, width_us=400, frequency_hz=50)
    assert smaller.climb(most_ma - 0.5, 400).give(most_ma, 400) == rule


@pytest.mark.parametrize(("ramp_down_s", "asked_ma", "most_ma"), [(0, 0, 0), (0, 6, 6), (0.5, 0, 10), (0.5, 12, 12)])
def test_the_current_is_no_more_than_is_asked_for_or_than_the_ramp_down_has_left(ramp_down_s, asked_ma, most_ma):
    assert Watched(ramp_down_s=ramp_down_s).give(0.5, after_s=0, request=SILENT) == "not-asked-for"
    for ma, rule in ((most_ma, None), (most_ma + 0.5, "not-asked-for")):
        watched = Watched(ramp_down_s=ramp_down_s).climb(20)
        assert watched.give(20, request=Drive(close=Pulse(1e9, 300))) is None
        command, request = (Drive(close=Pulse(own, 300)) if own else SILENT for own in (ma, asked_ma))
        assert watched.show(command, after_s=0.25, request=request) == rule


@pytest.mark.parametrize(("pulse", "rule"), [((8, 200), None), ((8.5, 200), "unconfirmed"), ((8, 201), "unconfirmed")])
def test_nothing_rises_or_starts_until_the_last_command_is_confirmed(pulse, rule):
    assert Watched().climb(8, 200).give(*pulse, confirmed=False) == rule
    assert Watched().give(*pulse, confirmed=False) == "unconfirmed"


@pytest.mark.parametrize(("held_s", "rule"), [(1 / 32, None), (0.03, "first-pulse-held")])
def test_every_first_pulse_is_held_for_a_period_from_its_confirmation(held_s, rule):
    watched = Watched(frequency_hz=32).climb(4)
    assert [watched.show(SILENT), watched.give(8), watched.hold(8, 0.5, confirmed=False), watched.give(8)] == [None] * 4
    assert watched.give(8.5, after_s=held_s) == rule


@pytest.mark.parametrize(
    ("fields", "jump_ma"),
    [
        ({"functional_threshold_ma": 38}, 2.5),  # 100 mA a second
        ({"motor_threshold_ma": 30, "functional_threshold_ma": 38, "first_pulse_ma": 8}, 2.5),
        ({"functional_threshold_ma": 8, "ceiling_ma": 20}, 0.5),
    ],
)
def test_waiting_is_not_saved_up_for_a_jump(fields, jump_ma):
    for ma, rule in ((8 + jump_ma, None), (8.5 + jump_ma, "ramp")):
        watched = Watched(**fields)
        assert (watched.hold(8, 1), watched.give(ma)) == (None, rule)


def test_equal_thresholds_still_leave_a_ramp_of_one_step():
    watched = Watched(functional_threshold_ma=8, ramp_up_s=0.1)
    assert [watched.hold(1, 0.5), watched.give(1.5), watched.give(2, after_s=0.1)] == [None] * 3


def test_small_steps_cannot_outrun_the_ramp():
    watched = Watched(frequency_hz=64, ramp_up_s=3)  # 4 mA a second; a start below 8 mA is one step ahead
    assert [watched.give(7.5), watched.give(7.5), watched.give(8)] == [None] * 3
    assert watched.give(8.5, after_s=0.11) is None
    assert watched.give(9, after_s=0.11) == "ramp"


@pytest.mark.parametrize(("waited_s", "most_us"), [(1 / 32, 125), (1, 150)])
def test_widening_adds_charge_no_faster_than_the_ramp_saved_up_for_two_pulses(waited_s, most_us):
    for us, rule in ((most_us, None), (most_us + 1, "widening")):
        watched = Watched(width_us=400, frequency_hz=32).climb(8, 110)  # 40 mA/s is 800 µs/s at the ceiling
        assert [watched.give(8, 100), watched.give(8, 100, after_s=waited_s)] == [None, None]
        assert watched.give(8, us, after_s=0) == rule


@pytest.mark.parametrize(("gap_s", "rule"), [(0.1, None), (0.099, "opposed")])
def test_opposed_outputs_keep_100_ms_apart_from_the_confirmed_stop(gap_s, rule):
    watched, opening = Watched().climb(8), Drive(open=Pulse(8, 300))
    for confirmed in (True, *[False] * 20, True):
        assert watched.show(SILENT, confirmed=confirmed) is None
    assert watched.show(opening, after_s=gap_s) == rule


def test_opposed_outputs_never_start_together_and_others_may():
    both = Drive(close=Pulse(8, 300), open=Pulse(8, 300))
    assert (Watched().show(both), Watched().climb(8).show(both), Watched(opposed=()).show(both)) == (
        "opposed",
        "opposed",
        None,
    )


@pytest.mark.parametrize(("rested_s", "rule"), [(3, None), (2.99, "on-time")])
def test_after_its_on_time_an_output_rests_in_full(rested_s, rule):
    watched = Watched(on_time_s=2, rest_time_s=3)
    assert (watched.hold(8, 2), watched.give(8)) == (None, "on-time")
    assert watched.monitor.on_time("close", watched.now_s + 1) == (2, 2)
    watched.show(SILENT, after_s=0)  # the request lets go
    assert watched.give(8, after_s=rested_s) == rule


def test_a_break_repays_on_time_in_proportion_and_none_is_saved_up():
    watched = Watched(on_time_s=2, rest_time_s=4)
    watched.show(SILENT, after_s=100)
    watched.hold(8, 1.5)
    watched.show(SILENT)
    watched.show(SILENT, after_s=1)
    assert watched.monitor.on_time("close", watched.now_s) == (1, 0)
    watched.show(SILENT, after_s=100)
    assert watched.monitor.on_time("close", watched.now_s) == (0, 0)


@pytest.mark.parametrize(
    ("flowing", "at_rest", "counted"),
    [
        ((8, 300), True, True),  # the motor threshold of 8.4 mA is 8 on the device's step
        ((7.5, 300), False, False),
        ((8, 20), False, True),
        ((24, 50), True, True),  # exactly as strong as 8 mA at 300 µs
        ((24, 49.99), True, False),
        ((6, 800), True, True),
        ((6, 799), False, False),
    ],
)
def test_on_time_counts_pulses_that_reach_the_motor_threshold(flowing, at_rest, counted):
    watched = Watched(motor_threshold_ma=8.4)
    watched.monitor.count(Drive(close=Pulse(*flowing)), SILENT, 1, 1, Conditions(at_rest))
    assert watched.monitor.on_time("close", 1) == (counted, 0)


@pytest.mark.parametrize(("after_s", "rule"), [(3, None), (2.99, "on-time")])
def test_it_inherits_the_on_time_and_the_rest(after_s, rule):
    watched = Watched({"close": OnTime(1, 6, 2, 2), "thumb": OnTime(1, 0, 0, 2)})
    assert watched.monitor.on_time("close", 1) == (6, 2)
    assert watched.give(8, after_s=after_s) == rule


@pytest.mark.parametrize(("quiet_s", "rule"), [(0.1, None), (0.099, "after-the-last-gate")])
def test_nothing_starts_until_100_ms_after_an_earlier_gates_stop_was_confirmed(quiet_s, rule):
    watched = Watched()
    watched.monitor = Monitor(prescribed(), P24.range, {})
    assert [watched.show(SILENT, 1, confirmed=False), watched.show(SILENT, 1)] == [None, None]
    assert watched.give(8, after_s=quiet_s) == rule


@pytest.mark.parametrize(("held_s", "rule"), [(1 / 32, None), (0.03, "first-width-held")])
def test_a_wider_pulse_cannot_take_the_first_ones_place(held_s, rule):
    watched = Watched(frequency_hz=32, ceiling_us=400)
    assert [watched.give(8), watched.give(8), watched.give(8, 301, after_s=held_s)] == [None, None, rule]


def test_a_rest_lasts_until_the_request_has_let_go():
    watched, asking = Watched(on_time_s=1, rest_time_s=1), Drive(close=Pulse(8, 300))
    assert (watched.hold(8, 1), watched.show(SILENT, request=asking), watched.give(8, after_s=5)) == (
        None,
        None,
        "not-let-go",
    )
    assert (watched.show(SILENT), watched.give(8)) == (None, None)


def test_a_request_that_is_there_from_the_start_has_nothing_to_let_go_of():
    watched = Watched()
    watched.monitor = Monitor(prescribed(), P24.range, {})
    assert [watched.show(SILENT, request=Drive(close=Pulse(8, 300))), watched.give(8, after_s=1)] == [None, None]


def test_a_recount_books_the_seconds_and_takes_back_what_they_repaid():
    watched = Watched()
    watched.monitor.recount("close", 0.5)
    assert watched.monitor.on_time("close", 0) == (1.5, 0)


@pytest.mark.parametrize(("first_ma", "next_ma", "rule"), [(4, 4.5, None), (4, 5, "ramp"), (8, 8.5, "ramp")])
def test_a_ramp_starts_a_step_above_the_first_pulse_but_not_above_the_motor_threshold(first_ma, next_ma, rule):
    watched = Watched(frequency_hz=64, ramp_up_s=10)
    assert [watched.give(first_ma), watched.give(first_ma), watched.give(next_ma)] == [None, None, rule]


def test_a_low_first_pulse_is_not_given_the_head_start_of_the_motor_threshold():
    watched = Watched(frequency_hz=64, ramp_up_s=0.1, functional_threshold_ma=13)  # 50 mA a second
    assert [watched.give(1), watched.give(1, after_s=0), watched.give(2.5)] == [None, None, "ramp"]
