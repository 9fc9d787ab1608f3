import numpy as np
import pytest

from emgfes.simulation.artefact import Response, Waves


@pytest.mark.parametrize("seed", range(5))
def test_the_m_wave_peaks_at_7_ms_above_the_spike_and_outlasts_31_ms(seed):
    response = Response.draw(np.random.default_rng(seed))._replace(first_change=0)
    artefact, m_wave_uv = Waves(response, 8000).after(0, 1, 1)
    assert m_wave_uv.argmax() / 8 == pytest.approx(7, abs=0.5)
    assert m_wave_uv.max() > response.spike_uv * np.abs(artefact).max()
    assert abs(m_wave_uv[8 * 40]) > 0.008 * m_wave_uv.max()


def test_the_m_wave_changes_over_the_first_ten_pulses_of_each_train():
    waves = Waves(Response.draw(np.random.default_rng(1))._replace(first_change=0.4), 1000)
    heights_uv = np.array([waves.after(sample, 1, 1)[1].max() for sample in [*range(0, 1800, 60), 3000]])
    assert heights_uv[[0, 10, -1]] / heights_uv[15:-1].mean() == pytest.approx([1.4, 1, 1.4], rel=0.06)
