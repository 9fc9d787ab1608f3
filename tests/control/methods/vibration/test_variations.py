import numpy as np

from emgfes.control.methods.vibration.variations import brisker, weaker_and_tilting


def windows(hz, amplitude_g):
    """Along gravity, so that the tilts fall on the other two axes."""
    g = np.zeros((200, 64, 3))
    g[:, :, 2] = 1 + amplitude_g * np.sin(2 * np.pi * hz * np.arange(64) / 25)
    return g


def gains(varied, original):
    return varied[:, :, 2].std(axis=1) / original[:, :, 2].std(axis=1)


def test_movement_is_magnified_but_the_tremble_of_a_steady_hand_is_not():
    moving, steady = windows(1, 0.1), windows(9, 0.01)
    assert 3 < gains(brisker(moving, 25), moving).max() <= 3.5
    assert np.allclose(brisker(steady, 25), steady)


def test_vibration_is_weakened_but_never_to_that_tremble():
    strong, faint = windows(5, 0.5), windows(5, 0.03)
    assert 0.2 <= gains(weaker_and_tilting(strong, 25), strong).min() < 0.25
    assert np.allclose(gains(weaker_and_tilting(faint, 25), faint), 1)
    assert weaker_and_tilting(faint, 25)[:, :, :2].std() > 0.03
