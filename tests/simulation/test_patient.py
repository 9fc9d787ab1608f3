import numpy as np
import pytest
from scipy import signal

from emgfes.simulation.hand import Hand, Muscle
from emgfes.simulation.patient import VirtualPatient
from emgfes.stimulation import Movement, Pulse, State


def closing(seed=1, rate_hz=250):
    patient = VirtualPatient(seed, rate_hz)
    patient.cue(State.CLOSE)
    return patient


def test_the_seed_alone_decides_the_samples():
    pieces = closing()
    np.testing.assert_allclose(np.concatenate([pieces.take(n) for n in (1, 99, 150)]), closing().take(250))
    assert not np.allclose(closing(2).take(250), closing().take(250))


def test_emg_has_a_reaction_time_crosstalk_an_offset_and_a_surface_spectrum():
    uv = closing(rate_hz=1000).take(20_000)
    assert uv[:170, 0].std() < 35 < 140 < uv[500:, 0].std()
    assert 0.08 < uv[500:, 1].std() / uv[500:, 0].std() < 0.3
    assert np.abs(uv.mean(axis=0)).max() > 5000
    hz, power = signal.welch(uv[500:, 0], 1000, nperseg=500)
    assert 60 < hz[np.searchsorted(np.cumsum(power), power.sum() / 2)] < 120


def aperture_after(seconds, current_ma):
    hand = Hand(Muscle(8, 20), Muscle(8, 20))
    for now_s in np.arange(0, seconds, 1 / 30):
        hand.muscles[Movement.OPEN].stimulate(Pulse(current_ma, 300), now_s)
        hand.advance(now_s)
    return hand.aperture


def test_the_hand_has_a_threshold_recruitment_lag_and_fatigue():
    assert aperture_after(1, 6) == 0
    assert 0 < aperture_after(1, 8) < aperture_after(1, 14) < aperture_after(1, 20) == pytest.approx(1, abs=0.02)
    assert aperture_after(0.1, 20) < 0.6
    assert aperture_after(120, 20) < 0.75
