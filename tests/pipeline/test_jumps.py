import numpy as np

from emgfes.pipeline.jumps import JumpRemover


def test_offset_spike_and_step_go_and_emg_stays():
    emg = np.random.default_rng(0).normal(0, 5, size=(100, 1))
    uv = emg + 40_000
    uv[30] += 93_750
    uv[60:] -= 5000
    remover = JumpRemover(np.array([1000.0]))
    clean = np.concatenate([remover.step(hop) for hop in np.split(uv, 20)])
    assert np.abs(clean).max() < 50
    np.testing.assert_allclose(clean[:30], emg[:30] - emg[0], atol=1e-9)
