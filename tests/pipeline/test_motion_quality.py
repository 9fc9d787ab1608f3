import numpy as np
import pytest

from emgfes.pipeline.motion_quality import MotionMonitor
from emgfes.pipeline.quality import Defect
from emgfes.samples import Block

STILL = np.tile([0.0, 0.0, 1.0], (250, 1))
SHAKING = STILL + 0.1 * np.sin(2 * np.pi * 5 * np.arange(250) / 25)[:, None]


def first_trouble(g, bridged=()):
    monitor, block = MotionMonitor(25, 4), Block(g, np.isin(np.arange(len(g)), bridged))
    return next(((row, t.defect) for row in range(len(g)) if (t := monitor.step(block[row : row + 1]))), None)


def test_stillness_coarse_steps_a_knock_and_a_change_of_posture_are_no_trouble():
    flickering = STILL + 0.016 * (np.random.default_rng(0).random(STILL.shape) < 0.15)
    knocked = STILL.copy()
    knocked[100:102, 0] = 4
    assert first_trouble(np.concatenate([STILL, flickering, knocked, STILL[:, ::-1], SHAKING])) is None


@pytest.mark.parametrize("after", [0 * STILL, SHAKING[-1] + 0 * STILL, SHAKING * [1, 1, 0] + [0, 0, 4], STILL * np.nan])
def test_zeros_a_frozen_reading_a_railed_axis_and_nan_show_within_160_ms(after):
    row, defect = first_trouble(np.concatenate([SHAKING, after]))
    assert defect is Defect.STUCK
    assert 250 <= row <= 253


def test_a_few_lost_readings_are_borne_but_not_most():
    assert first_trouble(SHAKING, [10, 11, 14, 50, 51, 52, 53]) == (53, Defect.LOST)
