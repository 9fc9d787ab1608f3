from dataclasses import replace

import numpy as np
import pytest

from emgfes.control.calibration.signal_check import check_channels, check_leads, check_motion
from emgfes.samples import Block, Recording
from tests.support import SESSION, perform

GOOD = perform(SESSION)
HUM = np.sin(2 * np.pi * 60 * GOOD.time_s)


@pytest.mark.parametrize(
    ("spoil", "failing"),
    [
        (lambda uv: uv, set()),
        (lambda uv: uv + 300 * HUM, {"mains"}),
        (lambda uv: uv - uv.mean() + 150_000, {"railing"}),
        (lambda uv: uv + np.random.default_rng(0).normal(0, 150, len(uv)), {"snr"}),
        (lambda uv: 0 * uv, {"contact", "snr"}),
    ],
)
def test_each_fault_shows_in_its_own_check_and_channel(spoil, failing):
    uv = np.column_stack([GOOD.block.uv[:, 0], spoil(GOOD.block.uv[:, 1])])
    checks = check_channels(replace(GOOD, block=Block.of(uv)), 187_500)
    assert [{name for name, finding in c._asdict().items() if not finding.ok} for c in checks] == [set(), failing]


def test_swapped_leads_are_found():
    assert check_leads(GOOD).ok
    assert not check_leads(replace(GOOD, block=Block.of(GOOD.block.uv[:, ::-1]))).ok


@pytest.mark.parametrize(
    ("gravity_g", "shaking_g", "failing"),
    [(1, 0.1, set()), (1, 0.01, {"snr"}), (2, 0.1, {"gravity"}), (4, 0.01, {"readings", "gravity", "snr"})],
)
def test_an_accelerometer_must_read_gravity_and_feel_the_shaking(gravity_g, shaking_g, failing):
    labels = np.repeat(["rest", "vibration"], 75)
    g = np.random.default_rng(0).normal([0, 0, gravity_g], 0.005, (150, 3))
    g[75:, 0] += shaking_g * np.sin(2 * np.pi * 5 * np.arange(75) / 25)
    check = check_motion(Recording.of(25, "xyz", Block.of(g), labels), 4)
    assert {name for name, finding in check._asdict().items() if not finding.ok} == failing
