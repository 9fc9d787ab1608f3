import numpy as np
import pytest

from emgfes.pipeline.artefact.leak import LeakDetector
from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.artefact.remover import ArtefactRemover
from emgfes.simulation.artefact import Response, Waves

SECONDS, REST_UV = 8, 5


def resting_uv(rate_hz, hum_hz, hum_uv):
    time_s = np.arange(SECONDS * rate_hz) / rate_hz
    turns = 2 * np.pi * hum_hz * time_s
    wave = (np.sin(turns) + 0.2 * np.sin(2 * turns + 1) + 0.2 * np.sin(3 * turns)) * (1 + 0.3 * np.sin(6 * time_s))
    return np.random.default_rng(1).normal(0, REST_UV, len(time_s)) + hum_uv * 2**0.5 * wave


def leak_uv(rate_hz, size_uv, **response):
    """At the 29.85 Hz that a stimulator makes of 30, with an RMS of `size_uv`."""
    waves = Waves(Response.draw(np.random.default_rng(1))._replace(**response), rate_hz)
    uv = np.zeros((SECONDS + 1) * rate_hz)
    for sample in np.arange(0.3, SECONDS * rate_hz, 0.0335 * rate_hz):
        artefact, _ = waves.after(sample, 1, 0)
        uv[int(np.ceil(sample)) :][: len(artefact)] += artefact
    uv = uv[: SECONDS * rate_hz]
    return size_uv * uv / uv.std()


def found_s(uv, rate_hz):
    detector = LeakDetector(Rhythm(rate_hz, 60, 30, False))
    hops = enumerate(uv.reshape(-1, rate_hz // 50, 1))
    return next((index / 50 for index, hop in hops if detector.step(hop, pulsing=True)), np.inf)


@pytest.mark.parametrize("rate_hz", [200, 250, 1000])
@pytest.mark.parametrize(("hum_hz", "hum_uv"), [(60, 0), (49.5, 40), (60.4, 40)])
@pytest.mark.parametrize("response", [{}, {"tail_share": 0.6, "tail_s": 0.01}])
def test_a_leak_hardly_stronger_than_the_resting_emg_is_found_under_any_hum(rate_hz, hum_hz, hum_uv, response):
    assert found_s(resting_uv(rate_hz, hum_hz, hum_uv) + leak_uv(rate_hz, 1.5 * REST_UV, **response), rate_hz) < 2.5


@pytest.mark.parametrize("rate_hz", [200, 250, 1000])
@pytest.mark.parametrize("hum_hz", [49.5, 50, 60, 60.5])
@pytest.mark.parametrize("hum_uv", [15, 300])
def test_hum_is_not_taken_for_a_leak(rate_hz, hum_hz, hum_uv):
    assert found_s(resting_uv(rate_hz, hum_hz, hum_uv), rate_hz) == np.inf


@pytest.mark.parametrize("size_uv", [7, 10, 15, 25, 50, 300])
def test_no_size_of_leak_keeps_a_resting_arm_at_one_and_a_half_times_its_level(size_uv):
    remover = ArtefactRemover(Rhythm(250, 60, 30, False), 1)
    uv = resting_uv(250, 60, 0) + leak_uv(250, size_uv, tail_share=0.6, tail_s=0.01)
    left_uv = np.concatenate([remover.step(hop, pulsing=True) for hop in uv.reshape(-1, 5, 1)])
    assert left_uv[750:].std() < 1.5 * REST_UV
