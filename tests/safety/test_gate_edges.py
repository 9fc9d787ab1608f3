"""The gate's edges, on a stimulator whose half-milliamp steps hide little."""

import sys

import pytest

from emgfes.devices.sciencemode.sm34 import P24
from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.safety.conditions import Conditions
from emgfes.safety.gate import Gate
from emgfes.safety.permit import Phase
from emgfes.stimulation import OFF, SILENT, Drive, Pulse
from tests.safety.support import prescribed


class Hand:
    """Steps an armed gate every 20 ms, and gives the closing output's pulses."""

    def __init__(self, confirmed=True, **settings):
        self.gate, self.now_s = Gate(prescribed(**settings), P24.range), 100.0
        assert (self.gate.resting, self.gate.device) == ((), P24.range)
        self.gate.arm()
        self.ask(0.4, at_rest=True, confirmed=confirmed)

    def ask(self, seconds, current_ma=0, width_us=300, at_rest=False, **conditions):
        pulses, request = [], Drive(close=Pulse(current_ma, width_us))
        for _ in range(round(seconds / 0.02)):
            self.now_s += 0.02
            pulses.append(self.gate.step(request, self.now_s, Conditions(at_rest, **conditions)).of("close"))
        return pulses

    def currents(self, *args, **conditions):
        return [pulse.current_ma for pulse in self.ask(*args, **conditions)]


def test_disarming_silences_at_once_and_earlier_rest_does_not_count_on_arming_again():
    hand = Hand(ramp_down_s=2)
    hand.ask(1, 20, at_rest=True)
    hand.gate.disarm()
    assert (hand.gate.drive, hand.gate.phase) == (SILENT, Phase.DISARMED)
    hand.gate.arm()
    assert not any(hand.currents(0.28, 20, at_rest=True))


def test_rest_from_before_a_bad_signal_does_not_count_after_it():
    hand = Hand()
    hand.ask(0.02, at_rest=True, signal_problem=SignalProblem(Defect.FLAT))
    assert not any(hand.currents(0.28, 20, at_rest=True))


def test_a_bad_signal_counts_from_when_it_began_and_afresh_on_arming_again():
    hand = Hand()
    hand.ask(0.02, signal_problem=SignalProblem(Defect.FLAT)._replace(age_s=1.01))
    assert hand.gate.phase is Phase.FAULT
    hand.gate.clear()
    hand.gate.arm()
    hand.ask(0.9, signal_problem=SignalProblem(Defect.FLAT))
    assert hand.gate.phase is Phase.WAITING


def test_an_output_never_gives_more_than_was_asked_for():
    hand = Hand()
    assert set(hand.currents(0.2, 5)) == {5}
    assert max(hand.currents(1, 13)) == 13
    assert hand.ask(0.02) == [OFF]


def test_the_narrowest_width_of_the_device_is_given():
    assert Hand().ask(0.02, 8, 20) == [Pulse(8, 20)]


def test_every_start_is_held_for_a_pulse_from_when_it_was_confirmed():
    hand = Hand()
    for _ in range(2):
        assert hand.currents(0.02, 20) + hand.currents(0.1, 20, confirmed=False) == [8] * 6
        assert hand.currents(0.06, 20) == [8, 8, 8.5]
        hand.ask(0.2)


def test_a_release_ramps_down_at_the_width_that_was_in_use():
    hand = Hand(ramp_down_s=1)
    hand.ask(1, 20)
    assert hand.ask(0.02, 0, 100) == [Pulse(19.5, 300)]


def test_nothing_starts_until_100_ms_after_the_stimulator_first_confirms_silence():
    currents = Hand(confirmed=False).currents(0.14, 20)
    assert (currents[:5], currents[6]) == ([0] * 5, 8)


def test_an_output_that_was_never_on_makes_its_antagonist_wait_for_nothing():
    hand = Hand()
    assert not any(hand.currents(0.1, 0.2))
    opening = Drive(open=Pulse(8, 300))
    assert hand.gate.step(opening, hand.now_s + 0.02, Conditions(False)) == opening


@pytest.mark.parametrize(("asked_ma", "counted"), [(0, True), (0.5, False)])
def test_a_narrow_pulse_that_is_only_dying_away_counts_as_on_time(asked_ma, counted):
    hand = Hand(ramp_down_s=2, on_time_s=1)
    hand.ask(1, 20, 60, at_rest=True)
    hand.ask(1.1, asked_ma, 60, at_rest=True)
    assert bool(hand.gate.resting) == counted


def test_a_rise_that_waited_for_a_reply_is_dropped_once_a_ramp_down_has_begun():
    hand = Hand(ramp_down_s=2)
    hand.ask(0.2, 10)
    hand.ask(0.1, 20, confirmed=False)
    assert max(hand.currents(1)) == 10


def test_waiting_is_not_saved_up_beyond_one_step_and_one_decisions_ramp():
    hand = Hand()
    hand.ask(0.2, 10)
    hand.ask(1, 20, confirmed=False)
    assert hand.currents(0.02, 20) == [11]


def test_a_steady_request_saves_up_no_ramp_either():
    hand = Hand(ramp_up_s=2)
    hand.ask(2, 10)
    assert hand.currents(0.1, 20) == [10, 10, 10, 10, 10.5]


def test_equal_thresholds_still_let_a_low_start_rise():
    hand = Hand(functional_threshold_ma=8)
    hand.ask(0.2, 7)
    assert hand.currents(1, 8)[-1] == 8


def test_the_largest_request_is_held_to_the_ceiling():
    assert Hand().currents(1, sys.float_info.max)[-1] == 20


def test_even_the_smallest_current_waits_for_a_reply():
    hand = Hand()
    hand.ask(0.2, 0.5)
    assert set(hand.currents(0.2, 20, confirmed=False)) == {0.5}


def test_a_new_train_has_saved_up_no_widening():
    hand = Hand()
    hand.ask(0.2, 8, 100)
    hand.ask(0.2)
    assert [*hand.ask(0.02, 8, 100), *hand.ask(0.02, 8, 300)] == [Pulse(8, 100), pytest.approx(Pulse(8, 112), abs=1)]


def test_a_ramp_down_ends_at_the_lower_current_that_is_asked_for():
    hand = Hand(ramp_down_s=0.1)
    hand.ask(1, 20)
    assert hand.currents(0.06, 15) == [pytest.approx(16, abs=0.5), 15, 15]


def test_a_request_of_no_width_is_no_pulse_and_no_fault():
    hand = Hand()
    assert (hand.ask(0.02, 8, 0), hand.gate.phase) == ([OFF], Phase.ACTIVE)
