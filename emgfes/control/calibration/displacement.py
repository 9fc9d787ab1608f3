"""Telling from the channels' levels whether two leads have been swapped, or a band of electrodes has turned."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from emgfes.control.recognition.ring import half_turns, swaps, turns
from emgfes.samples import Floats
from emgfes.text import Text

_LEAST_RING_CHANNELS = 4
_FLOOR_UV = 0.01
# A new order of the channels must explain most of a mismatch, and the mismatch must be more than a change of posture
# makes. It is measured as the RMS difference of the levels' logarithms.
_MOST_LEFT_UNEXPLAINED, _LEAST_MISMATCH = 0.7, 0.25


class Displacement(NamedTuple):
    """Either the two channels (from 0) whose leads are swapped, or, with none, a turn of the whole band."""

    swapped: tuple[int, ...] = ()

    @property
    def text(self) -> Text:
        """What seems to have happened. It counts channels from 1."""
        if not self.swapped:
            return Text("The band of electrodes seems to have turned.")
        first, second = self.swapped
        return Text("The leads of EMG channels {a} and {b} seem to be swapped.", a=first + 1, b=second + 1)


def displacement(
    before_uv: Mapping[str, Floats], now_uv: Mapping[str, Floats], ring: Sequence[int] = ()
) -> Displacement | None:
    """Compare each state's amplitude on every channel, at calibration and now. None means that no move is plain.

    `ring` has the channels in their order round the arm, if that is not their own order.
    """
    states = [state for state in before_uv if state in now_uv]
    if not states or (channels := len(before_uv[states[0]])) < 2:
        return None
    before, now = (_shape(np.array([levels[state] for state in states])) for levels in (before_uv, now_uv))
    candidates = [(before @ swap, Displacement(pair)) for pair, swap in swaps(channels).items()]
    if channels >= _LEAST_RING_CHANNELS:
        ring = ring or range(channels)
        candidates += [(before @ turn.T, Displacement()) for turn in (*turns(ring), *half_turns(ring))]

    def mismatch(expected: Floats) -> float:
        return float(np.sqrt(np.mean((now - expected) ** 2)))

    best, found = min(candidates, key=lambda candidate: mismatch(candidate[0]))
    plain = mismatch(before) > _LEAST_MISMATCH and mismatch(best) < _MOST_LEFT_UNEXPLAINED * mismatch(before)
    return found if plain else None


def _shape(levels_uv: Floats) -> Floats:
    """The logarithm of each state's levels, without the strength of its effort."""
    shape: Floats = np.log(levels_uv + _FLOOR_UV)
    shape -= shape.mean(axis=1, keepdims=True)
    if shape.shape[1] == 2:
        # One pair of electrodes that picks up less than before would otherwise look just like a swap.
        shape -= shape.mean(axis=0)
    return shape
