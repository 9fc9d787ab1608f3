"""A running model of what repeats between the pulses: mains hum, and the slow tail of the artefact and M-wave."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.samples import Floats

# How much each shape's weight may change from one period to the next: as a share of the weight itself, and as a share
# of the EMG's level.
_OWN_SHARE = np.array([0.06, 0.06, 0.4, 0.4])
_EMG_SHARE = np.array([0.03, 0.03, 0.05, 0.03])
_MEMORY_S = 0.004  # samples of EMG that are closer together than this count as one
_UNKNOWN_UV = 1000.0
# The template has been misled if it leaves this many times the power that a fit without memory leaves. The limit is
# lower at high sampling rates, where more samples make that fit surer.
_MISLED = 8.0
_DOUBT = 0.25  # once misled, this share of the unexplained power is added to every weight's variance
FLOOR_UV2 = 0.01


class Fit(NamedTuple):
    """The template as fitted to one stretch. Each field has a row for each channel."""

    weights_uv: Floats
    covariance: Floats
    offset_uv: Floats
    power_uv2: Floats  # the power that the fit leaves, corrected for the degrees of freedom that it used


class Template:
    """A Kalman filter over the weights of four shapes: two for the hum and two for the tail.

    A tail that is large beside the EMG is fitted almost afresh in each period, so the template follows a changing
    current. `core` is the number of samples in the quietest part of a period.
    """

    def __init__(self, rhythm: Rhythm, core: int, channels: int) -> None:
        self._turn = 2 * np.pi * rhythm.mains_hz / rhythm.rate_hz
        self._core = core
        self._alike = max(1.0, rhythm.rate_hz * _MEMORY_S)
        self._weights_uv = np.zeros((channels, 4))
        self._covariance = np.tile(np.diag([_UNKNOWN_UV**2] * 2 + [1.0] * 2), (channels, 1, 1))
        self._cores: deque[tuple[Floats, Floats]] = deque(maxlen=2 if core > 4 else 3)

    def shapes(self, samples: np.typing.NDArray[np.int64], core_end: int) -> Floats:
        """Return four columns at these sample numbers: the hum's cosine and sine, and the tail's slope and bend.

        The tail is placed by `core_end`, the sample after the core. The columns are scaled to be about equally strong.
        """
        along = np.clip((samples - core_end + 0.5) / self._core * 2 + 1, -2, 2)
        turns = self._turn * samples
        return np.column_stack([np.cos(turns), np.sin(turns), 1.7 * along, 3.3 * along * along])

    def hum_uv(self, samples: np.typing.NDArray[np.int64]) -> Floats:
        """Return the hum in µV that the template predicts at these sample numbers, a column a channel."""
        return np.asarray(self.shapes(samples, 0)[:, :2] @ self._weights_uv[:, :2].T)

    def question(self, uv: Floats, shapes: Floats) -> Floats:
        """Check the template against a new core, and return a first guess at each channel's EMG power in µV².

        `uv` and `shapes` are the core's rows. Within one period a wrong template looks like EMG, which would keep the
        current going; but its error repeats across periods. So the template is compared with a fit to the last few
        cores alone, and its weights are made less certain if it does much worse.
        """
        self._cores.append((uv - uv.mean(axis=0), shapes - shapes.mean(axis=0)))
        surprise_uv2 = (self._cores[-1][0] - self._cores[-1][1] @ self._weights_uv.T).var(axis=0, ddof=1) + FLOOR_UV2
        if len(self._cores) != self._cores.maxlen:
            return np.asarray(surprise_uv2)
        uv, shapes = (np.concatenate(parts) for parts in zip(*self._cores, strict=True))
        weights_uv, _, rank, _ = np.linalg.lstsq(shapes, uv, rcond=0.02)
        freedom = max(1, len(uv) - min(self._alike, 2) * (len(self._cores) + int(rank)))
        fresh_uv2 = ((uv - shapes @ weights_uv) ** 2).sum(axis=0) / freedom + FLOOR_UV2
        misled = surprise_uv2 > _MISLED / math.sqrt(self._alike) * fresh_uv2
        self._covariance = self._covariance + (misled * surprise_uv2 * _DOUBT)[:, None, None] * np.eye(4)
        # The fresh fit is only partly believed, because a fit to so few samples is sometimes close by luck.
        return np.asarray(np.where(misled, fresh_uv2**0.75 * surprise_uv2**0.25, surprise_uv2))

    def fit(self, uv: Floats, shapes: Floats, power_uv2: Floats) -> Fit:
        """Return the template refitted to one stretch of raw samples in µV, without changing the template itself.

        `shapes` has the same rows as `uv`, and `power_uv2` is a guess at each channel's EMG power. The stretch's offset
        is fitted freely.
        """
        mean_uv, mean_shape = uv.mean(axis=0), shapes.mean(axis=0)
        shapes = shapes - mean_shape
        surprise = (uv - mean_uv).T - self._weights_uv @ shapes.T
        squares = self._weights_uv**2
        change = np.repeat(squares[:, 0::2] + squares[:, 1::2], 2, axis=1) * _OWN_SHARE**2
        prior = self._covariance + (change + power_uv2[:, None] * _EMG_SHARE**2)[:, :, None] * np.eye(4)
        noise_uv2 = self._alike * power_uv2[:, None]
        information = (shapes.T @ shapes) / noise_uv2[:, :, None]
        covariance = np.linalg.solve(np.eye(4) + prior @ information, prior)
        steps = (covariance @ (surprise @ shapes / noise_uv2)[:, :, None])[:, :, 0]
        left = surprise - steps @ shapes.T
        freedom = np.maximum(self._alike, len(uv) - self._alike * (1 + (covariance * information).sum(axis=(1, 2))))
        weights_uv = self._weights_uv + steps
        power_uv2 = (left * left).sum(axis=1) / freedom + FLOOR_UV2
        return Fit(weights_uv, covariance, mean_uv - weights_uv @ mean_shape, power_uv2)

    def keep(self, fit: Fit) -> None:
        """Make a result of `fit` the starting point for the next period."""
        self._weights_uv, self._covariance = fit.weights_uv, fit.covariance
