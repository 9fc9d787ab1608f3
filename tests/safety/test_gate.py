import itertools
import math

import pytest
from emgfes.control.gate import BAD_CLOCK, BAD_REQUEST, Conditions, Gate, Phase, Strain

from emgfes.control.settings import Stimulation
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.safety.limits import limits_for
from emgfes.stimulation import SILENT, Drive, Pulse
from emgfes.text import Text

CLOSE, OPEN = Drive(close=Pulse(20, 300)), Drive(open=Pulse(20, 300))
RAILED = SignalProblem(Defect.RAILED)


class Operator:
    """Steps a gate every 20 ms."""

    def __init__(self, armed=True, **settings):
        self.gate = Gate(limits_for(Stimulation.model_validate(settings), RANGE))
        self.steps = 0
        if armed:
            self.gate.arm()
            self.ask(SILENT, 0.4)

    def ask(self, request, seconds, relaxed=False, **conditions):
        drives = []
        for _ in range(round(seconds / 0.02)):
            self.steps += 1
            drives.append(
                self.gate.step(request, self.steps * 0.02, Conditions(relaxed or request == SILENT, **conditions))
            )
        return drives

    def close_ma(self, request, seconds, **conditions):
        return [drive.close.current_ma for drive in self.ask(request, seconds, **conditions)]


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
    operator = Operator(close={"channel": 1, "ceiling_ma": 25})
    assert operator.ask(Drive(close=Pulse(1e9, 1e9)), 2)[-1].close == Pulse(24, 300)
    assert operator.ask(Drive(close=Pulse(13.9, 200.7)), 0.02)[-1].close == Pulse(12, 200)


def test_a_wider_pulse_lowers_the_current_that_small_pads_allow():
    operator = Operator(close={"channel": 1, "width_us": 100, "ceiling_us": 500}, pad_cm2=1.5)
    assert operator.close_ma(Drive(close=Pulse(20, 100)), 1)[-1] == 20
    widening = [drive.close for drive in operator.ask(Drive(close=Pulse(20, 500)), 3)]
    assert widening[-1] == Pulse(16, 500)
    assert all(ma * math.sqrt(2 * us * 1e-6 * 30) <= 3 for ma, us in widening)


def test_width_adds_charge_no_faster_than_the_ramp_of_current():
    operator = Operator(close={"channel": 1, "ceiling_us": 500})
    assert operator.ask(Drive(close=Pulse(20, 500)), 0.02)[0].close == Pulse(8, 300)
    assert operator.ask(Drive(close=Pulse(20, 60)), 1)[-1].close == Pulse(20, 60)
    assert operator.ask(Drive(close=Pulse(20, 500)), 0.2, confirmed=False)[-1].close == Pulse(20, 60)
    widths_us = [drive.close.width_us for drive in operator.ask(Drive(close=Pulse(20, 500)), 1)]
    # 40 mA/s at 300 µs is 600 µs/s at 20 mA: 40 µs saved up over two pulses, and then 12 µs a hop.
    assert widths_us[:3] == pytest.approx([100, 112, 124], abs=2)
    assert widths_us[-1] == 500


def test_on_time_counts_every_pulse_but_narrow_ones_to_a_relaxed_hand():
    # At 20 mA, 8 mA at 300 µs is matched by 63 µs.
    assert all(Operator().close_ma(Drive(close=Pulse(20, 62)), 25, relaxed=True))
    assert not all(Operator().close_ma(Drive(close=Pulse(20, 62)), 25))
    assert not all(Operator().close_ma(Drive(close=Pulse(20, 64)), 25, relaxed=True))
    wide = Operator(close={"channel": 1, "width_us": 100, "ceiling_us": 500})
    assert not all(wide.close_ma(Drive(close=Pulse(6, 500)), 30))


def test_synergists_may_be_on_together():
    operator = Operator(synergists=True)
    operator.ask(CLOSE, 1)
    both = Drive(Pulse(20, 300), Pulse(12, 300))
    assert operator.ask(both, 1)[-1] == both


def test_a_width_that_the_device_would_raise_gives_no_pulse():
    assert not any(Operator().close_ma(Drive(close=Pulse(20, 10)), 1))


@pytest.mark.parametrize(
    "request_",
    [
        *(Drive(close=Pulse(bad, 300)) for bad in (math.nan, -1, math.inf)),
        *(Drive(open=Pulse(10, bad)) for bad in (math.nan, -1, math.inf)),
        Drive(Pulse(10, 300), Pulse(10, 300)),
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
    runs = [
        (key, len(list(run))) for key, run in itertools.groupby(drives, lambda d: (d.close > (0, 0), d.open > (0, 0)))
    ]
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
    ("on_s", "stepped_s", "away_s", "strain"),
    [(15, 0, 2, (11, 0)), (15, 0, 9, (0, 0)), (15, 0, -5, (15, 0)), (21, 0, 2, (14, 7)), (21, 3, 7, (0, 0))],
)
def test_the_strain_that_a_gate_leaves_fades_as_it_would_have(on_s, stepped_s, away_s, strain):
    operator = Operator()
    operator.ask(CLOSE, on_s)
    operator.gate.disarm()
    operator.ask(SILENT, stepped_s)
    assert operator.gate.strains(operator.steps * 0.02 + away_s) == [pytest.approx(strain, abs=0.1), (0, 0)]


def test_a_rest_begins_only_once_the_stimulator_has_confirmed_the_stop():
    operator = Operator()
    assert Operator(armed=False).gate.strains(5) == [(0, 0), (0, 0)]
    operator.ask(CLOSE, 19)
    operator.ask(CLOSE, 3, confirmed=False)
    assert operator.gate.strains(operator.steps * 0.02)[0].rest_left_s == 10


def test_a_new_gate_sees_out_the_rest_and_the_on_time_that_it_inherits():
    operator = Operator()
    operator.gate.inherit([], 0)  # from no gate
    operator.gate.inherit([Strain(6, 3), Strain(15, 0)], operator.steps * 0.02)
    operator.ask(SILENT, 2.5)
    assert not any(operator.close_ma(CLOSE, 0.4))
    operator.ask(SILENT, 0.2)
    assert all(operator.close_ma(CLOSE, 1))
    operator = Operator()
    operator.gate.inherit([Strain(15, 0), Strain(0, 0)], operator.steps * 0.02)
    assert sum(ma > 0 for ma in operator.close_ma(CLOSE, 10)) == pytest.approx(252, abs=1)  # the first hop repays two


def test_a_session_ends_at_its_time_limit_for_good():
    operator = Operator(session_limit_min=0.1)
    assert sum(ma > 0 for ma in operator.close_ma(CLOSE, 10)) == pytest.approx(280, abs=1)
    operator.gate.clear()
    operator.gate.arm()
    assert operator.gate.phase is Phase.FINISHED


def test_brief_trouble_stops_at_once_and_resumes_only_after_rest():
    operator = Operator(ramp_down_s=2)
    operator.ask(CLOSE, 1)
    assert not any(operator.close_ma(CLOSE, 0.9, signal_problem=RAILED) + operator.close_ma(CLOSE, 1))
    operator.ask(SILENT, 0.4)
    assert operator.close_ma(CLOSE, 0.02) == [8]
    operator.ask(CLOSE, 0.9, signal_problem=RAILED)
    assert operator.gate.phase is Phase.WAITING


def test_a_second_of_trouble_latches_even_if_it_comes_and_goes():
    operator = Operator()
    for _ in range(3):
        operator.ask(SILENT, 0.3, signal_problem=RAILED)
        operator.ask(SILENT, 0.1)
    assert operator.gate.fault == RAILED.text
