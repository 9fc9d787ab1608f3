import math

import numpy as np
import pytest

from emgfes.control.arrangement import usual_pattern
from emgfes.control.calibration.scoring import score
from emgfes.control.chain import Decision
from emgfes.control.methods.base import MIRROR, Intent
from emgfes.safety.permit import Phase
from emgfes.samples import Block, Recording
from emgfes.stimulation import SILENT, State


def test_figures_worked_by_hand():
    labels = np.repeat(["rest", "close_full", "rest", "open", ""], 300)
    changes = [(320, "close"), (650, "rest"), (910, "open"), (1100, "rest"), (1110, "open")]
    decisions = [
        Decision(sample, Intent(State(state)), SILENT, Phase.ACTIVE, None, 0, True) for sample, state in changes
    ]
    result = score(Recording.of(100, "a", Block.of(np.zeros((1500, 1))), labels), decisions, usual_pattern(MIRROR))
    assert result.accuracy == pytest.approx(1 - 90 / 1200)
    assert result.steady == pytest.approx(1 - 10 / 800)
    assert (result.onsets_s, result.releases_s, result.clean_holds) == ([0.2, 0.1], [0.5], [True, False])
    assert result.first_currents_s == [math.inf, math.inf]
    assert result.confusion["rest", "close"] == 50
