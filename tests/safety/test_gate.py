import itertools
import math

import pytest

from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.errors import UserError
from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.safety import shaper
from emgfes.safety.conditions import Conditions, OnTime
from emgfes.safety.gate import BAD_CLOCK, BAD_REQUEST, Gate
from emgfes.safety.permit import Phase
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import SILENT, Drive, Pulse
from emgfes.text import Text
from tests.safety.support import CLOSE, OPEN, Operator, prescribed

RAILED = SignalProblem(Defect.RAILED)


def test_silent_until_armed_and_then_until_rest_is_seen():
    operator = Operator(armed=False)
    operator.ask(SILENT, 1)
    assert not any(operator.close_ma(CLOSE, 1))
    operator.gate.arm()
    assert not any(operator.close_ma(CLOSE, 1))
    operator.ask(SILENT, 0.2)
    assert not any(operator.close_ma(CLOSE, 1))
    operator.ask(SILENT, 0.4)
    assert all(operator.close_ma(CLOSE, 1))


def test_a_fault_latches_and_clearing_it_does_not_resume():
    operator = Operator(ramp_down_s=2)
    operator.ask(CLOSE, 1)
    operator.gate.trip(Text("first"))
    operator.gate.trip(Text("second"))
    assert (operator.gate.drive, str(operator.gate.fault)) == (SILENT, "first")
    for action in (operator.gate.arm, operator.gate.disarm, operator.gate.arm, operator.gate.clear):
        action()
        operator.ask(SILENT, 1)
        assert not any(operator.close_ma(CLOSE, 1))
    assert (operator.gate.phase, operator.gate.fault) == (Phase.DISARMED, None)


def test_current_and_width_stop_at_the_ceilings_rounded_down():
    operator = Operator(ceiling_ma=25)
    assert operator.ask(Drive(close=Pulse(1e9, 1e9)), 2)[-1].of("close") == Pulse(24, 300)
    assert operator.ask(Drive(close=Pulse(13.9, 200.7)), 0.02)[-1].of("close") == Pulse(12, 200)


def test_a_wider_pulse_lowers_the_current_that_small_pads_allow():
    operator = Operator(width_us=100, ceiling_us=500, pad_cm2=1.5)
    assert operator.close_ma(Drive(close=Pulse(20, 100)), 1)[-1] == 20
    widening = [drive.of("close") for drive in operator.ask(Drive(close=Pulse(20, 500)), 3)]
    assert widening[-1] == Pulse(16, 500)
    assert all(ma * math.sqrt(2 * us * 1e-6 * 30) <= 3 for ma, us in widening)


def test_width_adds_charge_no_faster_than_the_ramp_of_current():
    operator = Operator(ceiling_us=500)
    assert operator.ask(Drive(close=Pulse(20, 500)), 0.02)[0].of("close") == Pulse(8, 300)
    assert operator.ask(Drive(close=Pulse(20, 60)), 1)[-1].of("close") == Pulse(20, 60)
    assert operator.ask(Drive(close=Pulse(20, 500)), 0.2, confirmed=False)[-1].of("close") == Pulse(20, 60)
    widths_us = [drive.of("close").width_us for drive in operator.ask(Drive(close=Pulse(20, 500)), 1)]
    # 40 mA/s at 300 µs is 600 µs/s at 20 mA: 40 µs saved up over two pulses, and then 12 µs a hop.
    assert widths_us[:3] == pytest.approx([100, 112, 124], abs=2)
    assert widths_us[-1] == 500


def test_on_time_counts_every_pulse_but_narrow_ones_to_a_relaxed_hand():
    # At 20 mA, 8 mA at 300 µs is matched by 63 µs.
    assert all(Operator().close_ma(Drive(close=Pulse(20, 62)), 25, relaxed=True))
    assert not all(Operator().close_ma(Drive(close=Pulse(20, 62)), 25))
    assert not all(Operator().close_ma(Drive(close=Pulse(20, 64)), 25, relaxed=True))
    wide = Operator(width_us=100, ceiling_us=500)
    assert not all(wide.close_ma(Drive(close=Pulse(6, 500)), 30))


def test_outputs_that_are_not_opposed_may_be_on_together():
    operator = Operator(opposed=())
    operator.ask(CLOSE, 1)
    both = Drive(close=Pulse(20, 300), open=Pulse(12, 300))
    assert operator.ask(both, 1)[-1] == both


def test_a_width_that_the_device_would_raise_gives_no_pulse():
    assert not any(Operator().close_ma(Drive(close=Pulse(20, 10)), 1))


@pytest.mark.parametrize(
    "request_",
    [
        *(Drive(close=Pulse(bad, 300)) for bad in (math.nan, -1, math.inf)),
        *(Drive(open=Pulse(10, bad)) for bad in (math.nan, -1, math.inf)),
        Drive(close=Pulse(10, 300), open=Pulse(10, 300)),
    ],
)
def test_an_impossible_request_is_a_fault(request_):
    operator = Operator()
    operator.ask(CLOSE, 1)
    assert operator.ask(request_, 0.02) == [SILENT]
    assert operator.gate.fault == BAD_REQUEST


@pytest.mark.parametrize("now_s", [0.0, math.nan, math.inf])
def test_an_impossible_time_is_a_fault(now_s):
    operator = Operator()
    operator.ask(CLOSE, 1)
    assert operator.gate.step(CLOSE, now_s, Conditions(False)) == SILENT
    assert operator.gate.fault == BAD_CLOCK


@pytest.mark.parametrize("ramp_s", [0.3, 2])
def test_output_starts_at_the_motor_threshold_and_keeps_to_the_ramp(ramp_s):
    currents = Operator(ramp_up_s=ramp_s).close_ma(CLOSE, 3)
    assert currents[:3] == [8, 8, 8]
    assert all(ma <= 8 + 12 * step * 0.02 / ramp_s for step, ma in enumerate(currents))
    assert currents[round((ramp_s + 0.06) / 0.02)] == 20


def test_nothing_rises_until_the_stimulator_confirms_and_the_wait_is_not_saved_up():
    operator = Operator()
    assert not any(operator.close_ma(CLOSE, 0.2, confirmed=False))
    operator.ask(CLOSE, 0.02)
    assert set(operator.close_ma(CLOSE, 0.5, confirmed=False)) == {8}
    before = operator.close_ma(CLOSE, 0.12)[-1]
    assert set(operator.close_ma(CLOSE, 0.5, confirmed=False)) == {before}
    assert operator.close_ma(CLOSE, 0.02) == [before + 2]


def test_release_is_immediate_unless_a_ramp_down_is_set():
    plain, spastic = Operator(), Operator(ramp_down_s=1)
    for operator in (plain, spastic):
        operator.ask(CLOSE, 1)
    assert plain.close_ma(SILENT, 0.02) == [0]
    falling = spastic.close_ma(SILENT, 1)
    assert (falling[0], falling[22], falling[-1]) == (18, 10, 0)


@pytest.mark.parametrize("ramp_down_s", [0, 1])
def test_both_outputs_are_off_for_100_ms_at_a_reversal(ramp_down_s):
    operator = Operator(ramp_down_s=ramp_down_s)
    drives = operator.ask(CLOSE, 1) + operator.ask(OPEN, 2)
    runs = [(key, len(list(run))) for key, run in itertools.groupby(drives, lambda d: ("close" in d, "open" in d))]
    assert [key for key, _ in runs] == [(True, False), (False, False), (False, True)]
    assert 5 <= runs[1][1] <= 7


def test_the_reversal_gap_counts_from_the_confirmed_stop():
    operator = Operator()
    operator.ask(CLOSE, 1)
    operator.ask(OPEN, 0.5, confirmed=False)
    assert operator.ask(OPEN, 0.1) == [SILENT] * 5


def test_after_its_on_time_an_output_rests_in_full_and_until_let_go():
    operator = Operator()
    assert sum(ma > 0 for ma in operator.close_ma(CLOSE, 21)) == pytest.approx(1000, abs=1)
    operator.ask(SILENT, 1)
    assert operator.ask(OPEN, 1)[-1] == OPEN
    assert not any(operator.close_ma(CLOSE, 30))
    operator.ask(SILENT, 0.1)
    assert all(operator.close_ma(CLOSE, 19))


def test_neither_a_flicker_nor_arming_again_resets_the_on_time():
    operator = Operator()
    operator.ask(CLOSE, 15)
    operator.gate.disarm()
    operator.gate.arm()
    operator.ask(SILENT, 0.5)
    assert 300 <= sum(ma > 0 for ma in operator.close_ma(CLOSE, 10)) <= 305  # 5 s, and twice the break


@pytest.mark.parametrize(
    ("on_s", "stepped_s", "away_s", "left"),
    [(15, 0.02, 2, (11, 0)), (15, 0.02, 9, (0, 0)), (15, 0.02, -5, (15, 0)), (21, 0, 2, (14, 7)), (21, 3, 7, (0, 0))],
)
def test_the_on_time_that_a_gate_leaves_fades_as_it_would_have(on_s, stepped_s, away_s, left):
    operator = Operator()
    operator.ask(CLOSE, on_s)
    operator.gate.disarm()
    operator.ask(SILENT, stepped_s)
    later = {name: own.at(operator.now_s + away_s)[1:3] for name, own in operator.gate.on_times.items()}
    assert later == {"close": pytest.approx(left, abs=0.1), "open": (0, 0)}


def test_a_rest_that_is_over_but_for_the_letting_go_leaves_nothing_to_a_new_gate():
    operator = Operator(on_time_s=1, rest_time_s=1)
    operator.ask(CLOSE, 3)
    assert (operator.gate.resting, operator.gate.on_times["close"][1:3]) == (("close",), (0, 0))


def test_a_rest_begins_only_once_the_stimulator_has_confirmed_the_stop():
    operator = Operator()
    assert Operator(armed=False).gate.on_times == {}
    operator.ask(CLOSE, 19)
    operator.ask(CLOSE, 5, confirmed=False)
    assert operator.gate.on_times["close"].rest_left_s == 10


@pytest.mark.parametrize(("unconfirmed_s", "used_s"), [(0.14, 9.7), (0.2, 10.2), (1, 11), (2.5, 12.5), (4, 9.5)])
def test_pulses_whose_stop_is_overdue_count_as_on_time_until_the_watchdog(unconfirmed_s, used_s):
    operator = Operator()
    operator.ask(CLOSE, 10)
    operator.gate.disarm()
    operator.ask(SILENT, unconfirmed_s, confirmed=False)
    assert operator.gate.on_times["close"][1:] == (pytest.approx(used_s, abs=0.061), 0, 2, True, False)
    operator.ask(SILENT, 0.02)
    assert not operator.gate.on_times["close"].maybe_on


def test_an_output_whose_end_is_overdue_counts_as_on_while_another_goes_on():
    operator = Operator(opposed=())
    operator.ask(Drive({**CLOSE, **OPEN}), 10)
    operator.ask(OPEN, 1, confirmed=False)
    assert operator.gate.on_times["close"].used_s == pytest.approx(11, abs=0.061)
    assert operator.gate.on_times["close"].maybe_on


def test_a_new_gate_counts_the_last_gates_pulses_until_their_stop_is_confirmed():
    operator = Operator(armed=False, inherited={"close": OnTime(0, 10, 0, 2, maybe_on=True)})
    operator.ask(SILENT, 1, confirmed=False)
    assert operator.gate.on_times["close"].used_s == pytest.approx(11, abs=0.061)


def test_a_rest_that_the_last_gates_pulses_bring_on_counts_from_their_confirmed_end():
    operator = Operator(armed=False, inherited={"close": OnTime(0, 19.5, 0, 2, maybe_on=True)})
    operator.ask(SILENT, 1, confirmed=False)
    operator.gate.arm()
    operator.ask(SILENT, 9)
    assert not any(operator.close_ma(CLOSE, 0.5))
    assert operator.gate.fault is None


def test_a_pulse_counts_as_on_time_until_the_stimulator_confirms_a_weaker_one():
    operator = Operator()
    operator.ask(CLOSE, 10)
    operator.ask(Drive(close=Pulse(2, 300)), 1, confirmed=False)
    assert operator.gate.on_times["close"].used_s == pytest.approx(11, abs=0.061)


@pytest.mark.parametrize(("break_s", "used_s"), [(0.18, 11.18), (0.22, 10.56)])
def test_a_break_that_need_not_leave_out_a_pulse_is_no_rest(break_s, used_s):
    operator = Operator(frequency_hz=5)
    operator.ask(CLOSE, 10)
    operator.ask(SILENT, break_s)
    operator.ask(CLOSE, 1)
    assert operator.gate.on_times["close"].used_s == pytest.approx(used_s, abs=0.061)


def test_an_output_is_maybe_on_from_its_first_command():
    operator = Operator()
    operator.ask(CLOSE, 0.02)
    assert [own.maybe_on for own in operator.gate.on_times.values()] == [True, False]


def test_a_new_gate_sees_out_the_rest_and_the_on_time_that_it_inherits():
    operator = Operator(inherited={"close": OnTime(0, 6, 3, 2), "open": OnTime(0, 15, 0, 2)})
    assert operator.gate.resting == ("close",)
    operator.ask(SILENT, 2.1)
    assert not any(operator.close_ma(CLOSE, 0.4))
    operator.ask(SILENT, 0.2)
    assert all(operator.close_ma(CLOSE, 1))
    assert Operator(armed=False, inherited={"close": OnTime(0, 6, 0, 2)}).gate.resting == ()
    operator = Operator(inherited={"close": OnTime(0, 15.76, 0, 2)})  # of which the rest before the start repays 0.8 s
    assert sum(ma > 0 for ma in operator.close_ma(CLOSE, 10)) == pytest.approx(252, abs=1)


def test_a_gate_passes_on_the_account_of_an_output_that_it_does_not_have():
    thumb = OnTime(0, 6, 3, 2)
    assert Operator(inherited={"thumb": thumb}).gate.on_times["thumb"] == thumb


def test_a_shorter_on_time_than_is_used_up_brings_a_whole_rest_and_then_a_whole_on_time():
    operator = Operator(inherited={"close": OnTime(0, 15, 0, 2)}, on_time_s=2, rest_time_s=3)
    operator.ask(SILENT, 2.4)
    assert not any(operator.close_ma(CLOSE, 0.1))
    operator.ask(SILENT, 0.2)
    assert sum(ma > 0 for ma in operator.close_ma(CLOSE, 3)) == pytest.approx(100, abs=1)


def test_a_new_gate_keeps_the_fault_that_was_latched():
    gate = Gate(prescribed(), RANGE, latched=BAD_CLOCK)
    gate.arm()
    assert (gate.phase, gate.fault) == (Phase.FAULT, BAD_CLOCK)


def test_a_gate_checks_the_prescription_that_it_is_given():
    with pytest.raises(UserError, match="clinic's ceiling"):
        Gate(prescribed(ceiling_ma=62), RANGE)
    smuggled = Output.model_construct(name="close", channel=1, on_time_s=math.inf)
    with pytest.raises(ValueError, match="on_time_s"):
        Gate(Prescription.model_construct(outputs=(smuggled,)), RANGE)


@pytest.mark.parametrize(("limit", "first_ma"), [({}, 20), ({"first_pulse_ma": 11}, 10), ({"first_pulse_ma": 90}, 60)])
def test_high_thresholds_start_at_the_first_pulse_limit_and_are_ramped_to(limit, first_ma):
    operator = Operator(motor_threshold_ma=60, functional_threshold_ma=60, **limit)
    currents = operator.close_ma(Drive(close=Pulse(60, 300)), 1)
    assert currents[:3] == [first_ma] * 3
    assert all(ma <= first_ma + 2 + (60 - first_ma) * step * 0.02 / 0.3 for step, ma in enumerate(currents))
    assert currents[18] == 60


def test_each_output_keeps_its_own_thresholds_ramps_and_on_time():
    outputs = [
        Output(
            name=f"m{n}",
            channel=n,
            motor_threshold_ma=2 * n,
            functional_threshold_ma=4 * n,
            ramp_up_s=n / 4,
            on_time_s=2 + n,
        )
        for n in range(1, 9)
    ]
    operator = Operator(prescription=Prescription(outputs=outputs))
    drives = operator.ask(Drive({output.name: Pulse(100, 300) for output in outputs}), 11)
    for n in range(1, 9):
        currents = [drive.of(f"m{n}").current_ma for drive in drives]
        assert (currents[0], max(currents)) == (2 * n, 4 * n)
        assert currents.index(4 * n) * 0.02 == pytest.approx(n / 4 + 0.04, abs=0.03)
        assert sum(ma > 0 for ma in currents) * 0.02 == pytest.approx(2 + n, abs=0.03)


def test_an_output_that_is_opposed_to_neither_works_on_through_a_reversal():
    usual, wrist = prescribed(), Pulse(20, 300)
    operator = Operator(prescription=usual.changed(outputs=(*usual.outputs, Output(name="wrist", channel=3))))
    operator.ask(Drive(close=wrist, wrist=wrist), 1)
    drives = operator.ask(Drive(open=wrist, wrist=wrist), 1)
    assert ({drive.of("wrist") for drive in drives}, "open" in drives[4], "open" in drives[7]) == ({wrist}, False, True)


def test_an_output_that_is_off_forbidden_or_unknown_gets_nothing():
    operator = Operator(enabled=False, forbidden=["close"])
    assert set(operator.ask(Drive(close=Pulse(8, 300), stranger=Pulse(8, 300)), 1)) == {SILENT}


def test_a_trim_changes_the_slope_of_the_ramp_for_the_shaper_and_the_monitor():
    operator = Operator(ceiling_ma=50)
    operator.gate.trim("close", 50)
    assert operator.close_ma(Drive(close=Pulse(50, 300)), 0.38)[-1] == 50


def test_a_later_change_keeps_an_earlier_one():
    gate = Operator().gate
    gate.trim("close", 12)
    gate.set_ramps("close", 2, 1)
    output = gate.prescription.of("close")
    assert (output.functional_threshold_ma, output.ramp_up_s) == (12, 2)


def test_new_ramps_hold_for_the_shaper_and_the_monitor():
    operator = Operator(ramp_up_s=5)
    operator.gate.set_ramps("close", 0.1, 1)
    assert operator.close_ma(CLOSE, 0.2)[-1] == 20
    assert operator.close_ma(SILENT, 0.46)[-1] == 10


def test_a_command_that_the_monitor_refuses_is_never_given_and_latches(monkeypatch):
    operator = Operator()
    monkeypatch.setattr(shaper.Shaper, "shape", lambda self, request, *_: request)
    assert operator.gate.step(CLOSE, 0.42, Conditions(False)) == SILENT
    assert (operator.gate.phase, "first-pulse" in str(operator.gate.fault)) == (Phase.FAULT, True)


def test_the_on_time_is_handed_on_even_if_the_shaper_forgets_it(monkeypatch):
    monkeypatch.setattr(shaper.Shaper, "on_time", lambda *_: (0.0, 0.0))
    operator = Operator()
    operator.ask(CLOSE, 21)
    assert operator.gate.on_times["close"][1:3] == pytest.approx((18, 9), abs=0.1)


def test_a_session_ends_at_its_time_limit_for_good():
    operator = Operator(session_limit_min=0.1)
    assert sum(ma > 0 for ma in operator.close_ma(CLOSE, 10)) == pytest.approx(280, abs=1)
    operator.gate.clear()
    operator.gate.arm()
    assert operator.gate.phase is Phase.FINISHED


def test_a_brief_bad_signal_stops_at_once_and_resumes_only_after_rest():
    operator = Operator(ramp_down_s=2)
    operator.ask(CLOSE, 1)
    assert not any(operator.close_ma(CLOSE, 0.9, signal_problem=RAILED) + operator.close_ma(CLOSE, 1))
    operator.ask(SILENT, 0.4)
    assert operator.close_ma(CLOSE, 0.02) == [8]
    operator.ask(CLOSE, 0.9, signal_problem=RAILED)
    assert operator.gate.phase is Phase.WAITING


def test_a_second_of_bad_signal_latches_even_if_it_comes_and_goes():
    operator = Operator()
    for _ in range(3):
        operator.ask(SILENT, 0.3, signal_problem=RAILED)
        operator.ask(SILENT, 0.1)
    assert operator.gate.fault == RAILED.text


def test_a_command_that_changes_nothing_leaves_the_current_alone():
    operator = Operator()
    operator.ask(CLOSE, 1)
    operator.gate.arm()
    operator.gate.clear()
    assert operator.gate.drive == operator.ask(CLOSE, 0.02)[0] == CLOSE


def test_pulses_count_as_on_time_however_long_their_last_change_goes_unconfirmed():
    operator = Operator()
    operator.ask(CLOSE, 1)
    operator.ask(CLOSE, 5, confirmed=False)
    assert operator.gate.on_times["close"].used_s == pytest.approx(6, abs=0.03)


@pytest.mark.parametrize("forgetful", ["shaper.Shaper", "monitor.Monitor"])
def test_the_shaper_and_the_monitor_each_recount_a_short_break(monkeypatch, forgetful):
    monkeypatch.setattr(f"emgfes.safety.{forgetful}.on_time", lambda *_: (0.0, -1.0))
    operator = Operator(frequency_hz=5)
    for request, seconds in ((CLOSE, 10), (SILENT, 0.18), (CLOSE, 1)):
        operator.ask(request, seconds)
    assert operator.gate.on_times["close"].used_s == pytest.approx(11.18, abs=0.03)
    operator.ask(CLOSE, 20)
    assert operator.gate.on_times["close"].rest_left_s == 0


def test_a_current_below_the_motor_threshold_keeps_the_gap_at_a_reversal_too():
    operator = Operator()
    operator.ask(Drive(close=Pulse(4, 300)), 1)
    assert operator.ask(OPEN, 0.1) == [SILENT] * 5
