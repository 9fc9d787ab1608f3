import numpy as np

from emgfes.control.recognition.ring import customary_ring, ring_order, swaps, turns


def test_neighbours_are_found_from_the_motor_units_that_they_share():
    units = np.random.default_rng(0).standard_normal((2000, 6))
    round_the_arm = units + 0.5 * np.roll(units, 1, axis=1)
    assert ring_order(round_the_arm[:, [0, 3, 1, 2, 4, 5]]) == (0, 2, 3, 1, 4, 5)
    assert ring_order(units) == ()


def test_without_that_the_smoother_of_the_usual_wirings_is_taken():
    round_the_arm = np.cos(2 * np.pi * np.arange(8) / 8)[None]
    assert customary_ring(round_the_arm) == tuple(range(8))
    assert customary_ring(round_the_arm[:, [0, 4, 1, 2, 3, 5, 6, 7]]) == (0, 2, 3, 4, 1, 5, 6, 7)


def test_a_turn_follows_the_ring_and_not_the_order_of_the_inputs():
    assert (turns((0, 2, 1, 3))[0] @ [10, 11, 12, 13]).tolist() == [13, 12, 10, 11]


def test_a_swap_exchanges_two_channels():
    assert (swaps(3)[0, 2] @ [10, 11, 12]).tolist() == [12, 11, 10]
