import numpy as np
import pytest

from emgfes.pipeline.hops import Hopper
from emgfes.pipeline.quality import Defect, QualityMonitor, measure_norms
from emgfes.samples import Block
from tests.support import CALIBRATION, perform

HEALTHY = perform(CALIBRATION).block.uv
TIME_S = np.arange(250) / 250


def judge(uv):
    monitor = QualityMonitor(250, 60, 187_500, measure_norms(HEALTHY, 250))
    return [monitor.step(hop) for hop in Hopper(5).cut(Block.of(uv))]


def test_healthy_emg_has_no_trouble():
    assert not any(judge(HEALTHY))


@pytest.mark.parametrize(
    ("values", "defect"),
    [
        (187_500, Defect.RAILED),
        (-187_500.02, Defect.RAILED),
        (np.nan, Defect.RAILED),
        (1234, Defect.FLAT),
        (3000 * np.sin(2 * np.pi * 60 * TIME_S), Defect.DETACHED),
        (800 * np.sin(2 * np.pi * 50 * TIME_S), Defect.DETACHED),
        (1000 * np.sin(2 * np.pi * 60 * TIME_S) + 400 * np.sin(2 * np.pi * 180 * TIME_S + 1), Defect.DETACHED),
        (np.clip(12_000 * np.sin(2 * np.pi * 60.05 * TIME_S), -3000, 3000), Defect.DETACHED),
        (np.clip(12_000 * np.sin(2 * np.pi * 49.9 * TIME_S), -3000, 3000), Defect.DETACHED),
        (800 * np.sin(2 * np.pi * 120 * TIME_S), Defect.DETACHED),
        (np.random.default_rng(0).normal(0, 30_000, 250), Defect.DETACHED),
    ],
)
def test_each_defect_is_named_within_160_ms_and_stays(values, defect):
    uv = HEALTHY[:500].copy()
    uv[250:, 1] = values
    assert {(signal_problem.defect, signal_problem.channel) for signal_problem in judge(uv)[50 + 7 :]} == {(defect, 1)}


def test_one_railed_sample_is_not_a_loose_electrode():
    uv = HEALTHY[:500].copy()
    uv[250, 0] = 187_500
    assert not any(judge(uv))
