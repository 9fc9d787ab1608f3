import math

import pytest

from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.devices.sciencemode.sm34 import P24, REHAMOVE3
from emgfes.errors import UserError
from emgfes.safety.limits import check_limits, equivalent_ma, pad_limit_ma, round_down
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import Pulse
from tests.safety.support import prescribed


def many(count, width_us=300, **fields):
    outputs = [Output(name=f"m{n}", channel=n, ceiling_us=width_us) for n in range(1, count + 1)]
    return Prescription(outputs=outputs, **fields)


def test_small_pads_are_bound_by_current_density_and_large_ones_by_power():
    duty = (2 * 300e-6 * 30) ** 0.5
    assert pad_limit_ma(4, 300, 30) == pytest.approx(8 / duty)
    assert pad_limit_ma(100, 300, 30) == pytest.approx(100 / duty)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"functional_threshold_ma": 62}, "clinic's ceiling"),
        ({"ceiling_ma": 62}, "clinic's ceiling"),
        ({"ceiling_ma": 60.5}, "clinic's ceiling"),
        ({"functional_threshold_ma": 128}, "range"),
        ({"motor_threshold_ma": 1}, "range"),
        ({"first_pulse_ma": 1}, "range"),
        ({"width_us": 501}, "width of 501"),
        ({"width_us": 10, "ceiling_us": 400}, "width of 10"),
        ({"width_us": 20, "ceiling_us": 501}, "width of 501"),
        ({"frequency_hz": 80}, "80 Hz is more"),
        ({"functional_threshold_ma": 40, "pad_cm2": 2}, "larger pads"),
    ],
)
def test_settings_past_a_limit_are_refused(fields, words):
    with pytest.raises(UserError, match=words):
        check_limits(prescribed(**fields), RANGE)


def test_a_clinic_ceiling_that_is_no_number_allows_nothing():
    with pytest.raises(UserError, match="clinic's ceiling"):
        check_limits(prescribed(), RANGE, math.nan)


@pytest.mark.parametrize(
    ("at_limit", "past_it"),
    [
        ({"functional_threshold_ma": 126, "pad_cm2": 100}, {"ceiling_ma": 126.1}),
        ({"motor_threshold_ma": 2, "channel": 8}, {"motor_threshold_ma": 1.9}),
        ({"width_us": 20, "ceiling_us": 500, "frequency_hz": 50}, {"frequency_hz": 50.1}),
        ({"functional_threshold_ma": pad_limit_ma(2, 300, 30), "pad_cm2": 2}, {"pad_cm2": 1.99}),
        ({"functional_threshold_ma": 200, "enabled": False}, {"enabled": True}),
    ],
)
def test_settings_right_at_a_limit_are_taken(at_limit, past_it):
    check_limits(prescribed(**at_limit), RANGE, RANGE.max_ma)
    with pytest.raises(UserError):
        check_limits(prescribed(**at_limit | past_it), RANGE, RANGE.max_ma)


def test_a_channel_that_the_device_lacks_is_refused():
    with pytest.raises(UserError, match="no channel 5"):
        check_limits(prescribed(channel=5), REHAMOVE3.range)


@pytest.mark.parametrize(
    ("device", "width_us", "most_hz"),
    [(RANGE, 300, 40), (P24.range, 1000, 57), (P24.range, 545, 99)],  # 8 × (2 × 545 + 160) µs is exactly 10 ms
)
def test_eight_outputs_pulses_must_fit_into_the_period(device, width_us, most_hz):
    check_limits(many(8, width_us, frequency_hz=most_hz), device)
    with pytest.raises(UserError, match=f"do not fit.*use {most_hz} Hz"):
        check_limits(many(8, width_us, frequency_hz=most_hz + 1), device)


@pytest.mark.parametrize("order", [1, -1])
def test_only_pulses_that_can_be_on_together_have_to_fit(order):
    check_limits(many(7, 500, frequency_hz=50), RANGE)
    check_limits(many(4, 1000, frequency_hz=100), REHAMOVE3.range)
    halves = [(f"m{a}", f"m{b}")[::order] for a in range(1, 5) for b in range(5, 9)]
    check_limits(many(8, 1000, frequency_hz=100, opposed=halves), P24.range)
    with pytest.raises(UserError, match="use 92 Hz"):  # m5 is now free to join the first four
        check_limits(many(8, 1000, frequency_hz=100, opposed=[pair for pair in halves if "m5" not in pair]), P24.range)


def test_rounding_goes_down_but_forgives_the_last_bit():
    assert [round_down(ma, 0.5) for ma in (7.999999, 8 - 1e-12, 8, 8.49)] == [7.5, 8, 8, 8]


def test_at_the_chronaxie_a_nerve_needs_twice_the_current_of_an_endless_pulse():
    assert equivalent_ma(Pulse(10, 200), 1e12) == pytest.approx(5)
    assert equivalent_ma(Pulse(10, 100), 400) == pytest.approx(5)
