"""Removal as published: blanking and a comb (Crepaldi et al.), and paired subtraction (Muraoka et al.)."""

import math
from enum import StrEnum

import numpy as np

from emgfes.pipeline.artefact.periods import PeriodStage, Rhythm
from emgfes.pipeline.artefact.template import FLOOR_UV2
from emgfes.samples import Floats

BLANK_S = 0.020
PAIRED_S = 0.010  # from 49 to 59 ms of a period of 60
FEWEST_SAMPLES = 3


class Removal(StrEnum):
    """The ways of removing artefact. `ADAPTIVE` is our own, and `docs/artefact.md` describes them all."""

    ADAPTIVE = "adaptive"
    BLANKING = "blanking"
    COMB = "comb"
    COMB_BLANKING = "comb-blanking"
    PAIRED = "paired"


def kept_samples(removal: Removal, rhythm: Rhythm, blank_s: float) -> int:
    """Return how many samples before each pulse a published method reads, if it blanks `blank_s` after a pulse."""
    if removal is Removal.PAIRED:
        return max(FEWEST_SAMPLES + 1, round(PAIRED_S * rhythm.rate_hz))
    if removal is Removal.COMB:
        return round(rhythm.period)
    return math.floor(rhythm.period - blank_s * rhythm.rate_hz + 0.01)


class Published(PeriodStage):
    """Removes artefact by one of the published methods.

    The published devices know when each pulse is given. Here a pulse is taken to be where a calm signal leaps.
    """

    def __init__(self, rhythm: Rhythm, channels: int, removal: Removal, blank_s: float) -> None:
        super().__init__(rhythm, channels)
        self._removal = removal
        self._length = kept_samples(removal, rhythm, blank_s)
        self._calm = max(FEWEST_SAMPLES - 1, round(0.008 * rhythm.rate_hz))
        self._last_uv: Floats | None = None

    def _cost(self, uv: Floats, first: int, places: np.typing.NDArray[np.int64]) -> Floats:
        change = (np.diff(uv, axis=0, prepend=uv[:1]) ** 2).sum(axis=1)
        before = change[places[:, None] + np.arange(-self._calm - 2, -2)].mean(axis=1)
        costs: Floats = np.log(
            (before + change.mean() / 1e4 + FLOOR_UV2) / (change[places - 1] + change[places - 2] + FLOOR_UV2)
        )
        return costs

    def _clean(self, uv: Floats, first: int, place: int, shift: int) -> Floats:
        stop, lag = place - 2, round(self.rhythm.period)
        rows = np.arange(stop - self._length, stop)
        # Subtracting two stretches of EMG doubles the power.
        kept = (
            uv[rows] if self._removal is Removal.BLANKING else (uv[rows] - uv[np.maximum(0, rows - lag)]) / math.sqrt(2)
        )
        kept = kept - kept.mean(axis=0)
        if self._removal is not Removal.PAIRED:
            return np.asarray(kept)
        # Of two consecutive differences, one is between the identical pulses of a pair. That one is the smaller.
        last_uv, self._last_uv = kept if self._last_uv is None else self._last_uv, kept
        return np.where(kept.var(axis=0) <= last_uv.var(axis=0), kept, last_uv)
