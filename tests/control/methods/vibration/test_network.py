import math

import numpy as np
import pytest
from pydantic import ValidationError

from emgfes.control.methods.vibration.network import Network, Weights, train


def test_equations_2_to_5():
    """z0 = (ln 3, 0), a1 = (3/4, 1/2), z1 = 3 − 1 − 2 + ln(7/3), a2 = 0.7: the paper's threshold."""
    weights = Weights(
        hidden=[[math.log(3), 0], [1, 1]], hidden_bias=[0, -6], output=[4, -2], output_bias=math.log(7 / 3) - 2
    )
    assert Network(weights).probability(np.array([1.0, 5.0])) == pytest.approx(0.7)


def test_training_is_repeatable_and_learns_a_band_in_unscaled_inputs():
    hz = np.linspace(0, 12, 121)[:, None]
    weights = train(hz, np.abs(hz[:, 0] - 5) < 1.5, 8, 1e-5)
    assert weights == train(hz, np.abs(hz[:, 0] - 5) < 1.5, 8, 1e-5)
    assert [round(Network(weights).probability(np.array([at])), 1) for at in (1.0, 5.0, 10.0)] == [0, 1, 0]


def test_layers_that_do_not_fit_are_refused():
    with pytest.raises(ValidationError, match="do not fit"):
        Weights(hidden=[[1, 2], [3]], hidden_bias=[0, 0], output=[1, 1], output_bias=0)
