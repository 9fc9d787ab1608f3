import math

import pytest

from emgfes.control.settings import Stimulation
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.devices.stimulator import STIMULATORS
from emgfes.errors import UserError
from emgfes.safety.limits import Limits, OutputLimits, equivalent_ma, limits_for, pad_limit_ma, round_down
from emgfes.stimulation import Output, Pulse


def settings(close, **shared):
    return Stimulation.model_validate({"close": {"channel": 1, **close}, **shared})


def test_small_pads_are_bound_by_current_density_and_large_ones_by_power():
    duty = (2 * 300e-6 * 30) ** 0.5
    assert pad_limit_ma(4, 300, 30) == pytest.approx(8 / duty)
    assert pad_limit_ma(100, 300, 30) == pytest.approx(100 / duty)


@pytest.mark.parametrize(
    ("stimulation", "words"),
    [
        (settings({"functional_threshold_ma": 62}), "clinic's ceiling"),
        (settings({"ceiling_ma": 62}), "clinic's ceiling"),
        (settings({"functional_threshold_ma": 128}), "range"),
        (settings({"motor_threshold_ma": 1}), "range"),
        (settings({"width_us": 501}), "width of 501"),
        (settings({"width_us": 10, "ceiling_us": 400}), "width of 10"),
        (settings({"width_us": 20, "ceiling_us": 501}), "width of 501"),
        (settings({"ceiling_ma": 60.5}), "clinic's ceiling"),
        (settings({}, frequency_hz=80), "Hz"),
        (settings({"functional_threshold_ma": 40}, pad_cm2=2), "larger pads"),
    ],
)
def test_settings_past_a_limit_are_refused(stimulation, words):
    with pytest.raises(UserError, match=words):
        limits_for(stimulation, RANGE)


def test_the_clinic_can_raise_its_ceiling():
    assert limits_for(settings({"functional_threshold_ma": 70}), RANGE, 80).outputs[Output.CLOSE].ceiling_ma == 70


@pytest.mark.parametrize(
    "stimulation",
    [
        settings({"functional_threshold_ma": RANGE.max_ma, "motor_threshold_ma": 2, "channel": RANGE.channels}),
        settings({"width_us": RANGE.min_us, "ceiling_us": RANGE.max_us}, frequency_hz=RANGE.max_hz),
        settings({"functional_threshold_ma": pad_limit_ma(2, 300, 30)}, pad_cm2=2),
    ],
)
def test_settings_right_at_a_limit_are_taken(stimulation):
    limits = limits_for(stimulation, RANGE, RANGE.max_ma)
    assert limits.outputs[Output.CLOSE].ceiling_ma == stimulation.close.highest_ma


def test_a_channel_that_the_device_lacks_is_refused():
    with pytest.raises(UserError, match="no channel 5"):
        limits_for(settings({"channel": 5}), STIMULATORS["rehamove3"].range)


def test_the_limits_follow_from_the_settings():
    close = {"motor_threshold_ma": 9, "functional_threshold_ma": 21, "ceiling_ma": 30, "ceiling_us": 400}
    unused = {"channel": 2, "enabled": False, "motor_threshold_ma": 70, "functional_threshold_ma": 70.5}
    stimulation = settings(close, open=unused, ramp_up_s=0.5, ramp_down_s=1.5, session_limit_min=10)
    outputs = {Output.CLOSE: OutputLimits(8, 30, 300, 400, 24, 20), Output.OPEN: OutputLimits(70, 0, 300, 300, 4, 47)}
    assert limits_for(stimulation, RANGE) == Limits(outputs, 2, 20, 30, 25, 20, 10, 600, False)
    assert limits_for(settings({}), RANGE).outputs[Output.CLOSE].fall_ma_per_s == math.inf


def test_rounding_goes_down_but_forgives_the_last_bit():
    assert [round_down(ma, 0.5) for ma in (7.999999, 8 - 1e-12, 8, 8.49)] == [7.5, 8, 8, 8]


def test_at_the_chronaxie_a_nerve_needs_twice_the_current_of_an_endless_pulse():
    assert equivalent_ma(Pulse(10, 200), 1e12) == pytest.approx(5)
    assert equivalent_ma(Pulse(10, 100), 400) == pytest.approx(5)
