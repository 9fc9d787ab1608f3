"""The order of the electrodes round the forearm, and what the channels would show if that ring had been moved."""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np

from emgfes.samples import Floats

_LEAST_CORRELATION = 0.1  # of neighbours on average; a ring that shows less has no order that can be believed


def ring_order(filtered_uv: Floats) -> tuple[int, ...]:
    """Return the channels, counted from 0, in their order round the arm, or nothing if the samples do not show it.

    Neighbouring electrodes pick up the same motor units, so their samples (a column a channel) correlate.
    """
    centred = filtered_uv - filtered_uv.mean(axis=0)
    unit = centred / (np.linalg.norm(centred, axis=0) + 1e-9)
    rings = np.array([(0, *others) for others in permutations(range(1, unit.shape[1])) if others[0] <= others[-1]])
    nearness = np.abs(unit.T @ unit)[rings, np.roll(rings, 1, axis=1)].mean(axis=1)
    return tuple(rings[nearness.argmax()].tolist()) if nearness.max() > _LEAST_CORRELATION else ()


def customary_ring(log_powers: Floats) -> tuple[int, ...]:
    """Return whichever usual wiring gives the smoother patterns. `log_powers` has a row for each state.

    The inputs either go round the arm in order, or the first two are opposite and the others go round between them.
    """
    inputs, half = list(range(log_powers.shape[1])), log_powers.shape[1] // 2 + 1
    rings = inputs, [0, *inputs[2:half], 1, *inputs[half:]]
    return tuple(
        min(rings, key=lambda ring: float(((log_powers[:, ring] - log_powers[:, np.roll(ring, 1)]) ** 2).sum()))
    )


def turns(ring: Sequence[int]) -> list[Floats]:
    """Return a matrix for each whole turn of the band, which takes the channels' old values to their new ones.

    With two channels, the one turn is a swap of their leads.
    """
    matrices = np.zeros((len(ring) - 1, len(ring), len(ring)))
    for steps, matrix in enumerate(matrices, 1):
        matrix[list(ring), np.roll(ring, steps)] = 1
    return list(matrices)


def half_turns(ring: Sequence[int]) -> list[Floats]:
    """Return the same for each turn that leaves every electrode halfway between two old places."""
    whole = [np.eye(len(ring)), *turns(ring), np.eye(len(ring))]
    return [(whole[steps] + whole[steps + 1]) / 2 for steps in range(len(ring))] if len(ring) > 3 else []


def swaps(channels: int) -> dict[tuple[int, int], Floats]:
    """Return the same for each pair of leads that could be swapped."""
    unit = np.eye(channels)
    return {
        (first, second): unit - np.outer(unit[first] - unit[second], unit[first] - unit[second])
        for first, second in combinations(range(channels), 2)
    }


def for_features(matrix: Floats, size: int) -> Floats:
    """Return a matrix on the channels as one on `size` features, in which each kind has a value for every channel."""
    return np.asarray(np.kron(np.eye(size // len(matrix)), matrix), dtype=float)
