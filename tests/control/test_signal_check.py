from dataclasses import replace

import numpy as np
import pytest

from emgfes.control.signal_check import check_channels, check_leads
from emgfes.samples import Block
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
