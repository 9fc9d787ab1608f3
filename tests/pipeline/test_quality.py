import numpy as np
import pytest

from emgfes.pipeline.hops import Hopper
from emgfes.pipeline.quality import Defect, Norms, QualityMonitor, measure_norms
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


@pytest.mark.parametrize("cancelling", [True, False])
@pytest.mark.parametrize("rate_hz", [200, 250, 1000])
@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize(("hum_uv", "detached"), [(450, False), (550, True)])
def test_hum_at_the_mains_frequency_is_a_loose_electrode_from_500_uv(cancelling, rate_hz, hz, hum_uv, detached):
    assert is_detached(hum_uv, hz, rate_hz, hz, cancelling) == detached


@pytest.mark.parametrize(("hz", "mains_hz"), [(50, 60), (60, 50), (120, 60)])
@pytest.mark.parametrize("cancelling", [True, False])
def test_other_hum_is_borne_only_where_it_is_cancelled(hz, mains_hz, cancelling):
    assert is_detached(200, hz, 250, mains_hz, cancelling) != cancelling


def is_detached(hum_uv, hz, rate_hz, mains_hz, cancelling):
    norms = Norms(jump_limit_uv=10_000, hum_uv=0, strongest_uv=20)
    monitor = QualityMonitor(rate_hz, mains_hz, 187_500, (norms,), cancelling)
    uv = hum_uv * 2**0.5 * np.sin(2 * np.pi * hz * np.arange(rate_hz)[:, None] / rate_hz + 1)
    return any(monitor.step(hop) for hop in Hopper(rate_hz // 50).cut(Block.of(uv)))
