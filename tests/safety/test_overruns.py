import pytest

from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.safety.conditions import Conditions, OnTime
from emgfes.safety.overruns import Overruns
from emgfes.safety.permit import Phase
from emgfes.stimulation import SILENT, Drive, Pulse
from tests.safety.support import CLOSE, OPEN, Operator, prescribed

UNSURE = Drive(close=Pulse(0, 300))  # no current is asked for, and the hand is not seen at rest
RELAXED, MOVING = Conditions(at_rest=True), Conditions(at_rest=False)


def run_out_once(**fields):
    """The on-time of 2 s has run out, and so has its rest of 3 s, with the request still there."""
    operator = Operator(on_time_s=2, rest_time_s=3, **fields)
    assert operator.close_ma(CLOSE, 5.4)[-1] == 0
    assert operator.gate.fault is None
    return operator


def faults_on_a_long_hold(operator):
    assert any(operator.close_ma(CLOSE, 2.4))
    return operator.gate.phase is Phase.FAULT


@pytest.mark.parametrize(
    "between",
    [
        [(SILENT, 0.1, {})],
        [(SILENT, 1.9, {})],
        [(SILENT, 1.5, {}), (UNSURE, 0.02, {}), (SILENT, 1.5, {})],
        [(UNSURE, 5, {})],
        [(SILENT, 1.2, {}), (SILENT, 0.4, {"signal_problem": SignalProblem(Defect.FLAT)}), (SILENT, 1.2, {})],
        [(SILENT, 5, {"reads_hand": False}), (SILENT, 0.1, {})],
    ],
)
def test_a_second_run_out_with_no_real_rest_is_latched(between):
    operator = run_out_once()
    for request, seconds, conditions in between:
        operator.ask(request, seconds, **conditions)
    assert faults_on_a_long_hold(operator)
    assert "close ran to the end of its on-time twice" in str(operator.gate.fault)
    operator.ask(SILENT, 10)
    assert not any(operator.close_ma(CLOSE, 1))


def test_a_patient_who_holds_too_long_and_truly_relaxes_may_do_so_again_and_again():
    operator = Operator(on_time_s=2, rest_time_s=3)
    for _ in range(4):
        assert any(operator.close_ma(CLOSE, 4))
        operator.ask(SILENT, 2.1)
    assert operator.gate.phase is Phase.ACTIVE


def test_each_output_has_its_own_count():
    operator = run_out_once()
    assert any(drive.of("open").current_ma for drive in operator.ask(OPEN, 21))
    assert (operator.gate.resting, operator.gate.fault) == (("open",), None)


def test_run_outs_do_not_count_where_no_signal_is_read():
    operator = Operator(on_time_s=2, rest_time_s=3)
    for _ in range(3):
        assert any(operator.close_ma(CLOSE, 12, reads_hand=False))
        operator.ask(SILENT, 0.1, reads_hand=False)
    assert not operator.gate.on_times["close"].overrun
    assert operator.gate.fault is None


def test_a_request_that_never_lets_go_is_a_fault_when_a_second_train_and_its_rest_would_be_over():
    operator = run_out_once()
    operator.ask(CLOSE, 4.4)
    assert operator.gate.fault is None
    operator.ask(CLOSE, 0.4)
    assert "close ran out, and no real rest has been seen" in str(operator.gate.fault)


def test_a_pause_of_the_session_is_no_stuck_request():
    operator = run_out_once()
    operator.gate.disarm()
    operator.ask(UNSURE, 20)
    operator.gate.arm()
    operator.ask(UNSURE, 20)
    operator.ask(SILENT, 0.4)
    assert any(operator.close_ma(CLOSE, 1))


@pytest.mark.parametrize("away_s", [0, 3600])
def test_the_count_is_handed_to_the_next_gate_and_an_inherited_rest_is_not_counted_again(away_s):
    first = Operator(on_time_s=2, rest_time_s=3)
    first.ask(CLOSE, 2.5)
    account = first.gate.on_times["close"].at(first.now_s + away_s)._replace(at_s=0.0)
    second = Operator(on_time_s=2, rest_time_s=3, inherited={"close": account})
    second.ask(UNSURE, 3)
    assert second.gate.fault is None
    assert faults_on_a_long_hold(second)


def test_an_account_without_a_run_out_hands_none_on():
    operator = Operator(on_time_s=2, rest_time_s=3, inherited={"close": OnTime(0, 0.5, 0, 2 / 3)})
    assert not faults_on_a_long_hold(operator)


def test_clearing_the_fault_does_not_forget_the_run_out():
    operator = run_out_once()
    operator.ask(SILENT, 0.1)
    assert faults_on_a_long_hold(operator)
    operator.gate.clear()
    operator.gate.arm()
    operator.ask(UNSURE, 3.2)
    operator.ask(SILENT, 0.4)
    assert faults_on_a_long_hold(operator)


@pytest.mark.parametrize(("rest_time_s", "needed_s"), [(10, 2), (1.5, 1.5)])
def test_a_real_rest_is_two_seconds_or_the_outputs_own_rest(rest_time_s, needed_s):
    overruns = Overruns(prescribed(rest_time_s=rest_time_s), {}, ())
    overruns.watch(["close"], True, 0, MOVING)
    for now_s in (8, 8 + needed_s - 1 / 64):
        overruns.watch([], True, now_s, RELAXED)
    assert overruns.overrun == {"close"}
    overruns.watch([], True, 8 + needed_s, RELAXED)
    assert overruns.overrun == set()


def test_a_stuck_request_is_timed_from_the_last_real_rest():
    overruns = Overruns(prescribed(), {}, ())
    steps = [(0, MOVING), (1, MOVING), (5, RELAXED), (7, RELAXED), (8, MOVING), (47.9, MOVING)]
    assert [overruns.watch(["close"], True, now_s, conditions) for now_s, conditions in steps] == [None] * len(steps)
    assert overruns.watch(["close"], True, 48, MOVING) is not None
