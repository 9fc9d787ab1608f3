import numpy as np
import pytest
from scipy import signal

from emgfes.simulation.patient import VirtualPatient
from emgfes.stimulation import Movement, State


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


def test_closing_and_opening_give_the_samples_that_released_recordings_hold():
    patient = closing()
    closed = patient.take(250)[-1, :2]
    patient.cue(State.OPEN)
    assert [*closed, *patient.take(250)[-1, :2]] == pytest.approx([-8106.508, -1884.766, -7851.712, -1957.528])


def levels_uv(patient, doing):
    patient.cue(doing)
    return patient.take(2000)[250:].std(axis=0)


def test_each_movement_and_each_kind_of_other_activity_is_strongest_at_its_own_place():
    patient, strongest = VirtualPatient(), []
    for doing in (*map(State, Movement), "other", "other", "other", "other"):
        strongest.append(int(levels_uv(patient, doing).argmax()))
        patient.cue(State.REST)
    assert strongest == [0, 1, 4, 2, 7, 3, 6, 7]


def test_the_band_can_be_turned_and_two_leads_swapped():
    turned, swapped = VirtualPatient(), VirtualPatient()
    turned.turn_band(1)
    swapped.swap_leads(0, 1)
    assert (levels_uv(turned, State.CLOSE).argmax(), levels_uv(swapped, State.CLOSE).argmax()) == (7, 1)
