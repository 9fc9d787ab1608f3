import pytest

from emgfes.control.limits import limits_for, pad_limit_ma
from emgfes.control.settings import Stimulation
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.errors import UserError
from emgfes.stimulation import Output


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
        (settings({"width_us": 501}), "pulse width"),
        (settings({"width_us": 10}), "pulse width"),
        (settings({}, frequency_hz=80), "Hz"),
        (settings({"functional_threshold_ma": 40}, pad_cm2=2), "larger pads"),
    ],
)
def test_settings_past_a_limit_are_refused(stimulation, words):
    with pytest.raises(UserError, match=words):
        limits_for(stimulation, RANGE)


def test_the_clinic_can_raise_its_ceiling():
    assert limits_for(settings({"functional_threshold_ma": 70}), RANGE, 80).outputs[Output.CLOSE].ceiling_ma == 70
