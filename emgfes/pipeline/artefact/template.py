"""A running model of what repeats between the pulses: mains hum, and the slow tail of the artefact and M-wave."""

from collections import deque
from typing import NamedTuple

import numpy as np

from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.mains import MAINS_HZ
from emgfes.samples import Floats

# The shapes come in pairs. Each line of hum has a cosine and a sine, and the last pair is the tail's slope and bend.
_ORDERS = (1, 2, 3)
_LINES_HZ = np.array([order * hz for hz in MAINS_HZ for order in _ORDERS])
_HUM_SHAPES = 2 * len(_LINES_HZ)
_SHAPES = _HUM_SHAPES + 2
_BEND_SHARE = np.append(np.ones(_SHAPES - 1), 0.4)  # a fading tail has less bend than slope
_UNIT = np.eye(_SHAPES)
_IS_HUM = np.arange(_SHAPES) < _HUM_SHAPES
_SLIPPING = -1j * np.append(_LINES_HZ / _LINES_HZ[0], 0)
# For each mains frequency: the shapes of a fit without memory, and the share of doubt that each shape gets from it.
_FRESH_SHAPES = [[2 * len(_ORDERS) * n, 2 * len(_ORDERS) * n + 1, -2, -1] for n in range(len(MAINS_HZ))]
_DOUBT = np.repeat([[1, 0.05, 0.05, 0, 0, 0, 0.25], [0, 0, 0, 1, 0.05, 0.05, 0.25]], 2, axis=1)
# How much each weight may change from one period to the next: as a share of its pair, and as a share of the EMG.
_OWN_SHARE = np.repeat([0.02] * len(_LINES_HZ) + [0.15], 2)
_EMG_SHARE = np.repeat([0.02, 0.01, 0.01, 0.02, 0.01, 0.01, 0.04], 2)
# Hum mostly changes as a whole, harmonics and all. In a period it may swell by this share, and slip by this angle.
_SWELL, _SLIP = 0.15, 0.08
_TAIL_SWELL = 0.4  # the tail too changes mostly as a whole, with the current
_STEADIEST, _WAVER_GAIN = 0.03, 0.2  # steady hum is found to change by as little as this share of that, in power
_SLIP_GAIN = 0.3  # the share of each slip that is put down to the mains frequency being off
_MOST_OFF = 0.02  # of the mains frequency
_MEMORY_S = 0.004  # samples of EMG that are closer together than this count as one
_USED_POWER = 0.8  # a fitted weight takes less than that from the EMG, whose fastest part no shape can follow
_UNKNOWN_UV = 1000.0
# The template has been misled if it leaves far more power than a fit without memory leaves. This is how many times
# more, multiplied by the independent samples that the fit has to spare.
_MISLED = 24.0
_FEWEST_SAMPLES = 10  # independent ones, for the fit without memory
FLOOR_UV2 = 0.01


class _Caution(NamedTuple):
    """How a template guards against fits to short stretches that are close by luck, and would make the level dip."""

    carried_samples: float  # the last period's power counts as this many samples of the next
    misled: float  # in place of `_MISLED`


# A dip can end an attempt on the stimulated arm. On the sound arm it ends nothing, and caution delays letting go.
_ON_THE_SAME_ARM, _ON_THE_SOUND_ARM = _Caution(0.45, 55.0), _Caution(0.03, 42.0)


class Fit(NamedTuple):
    """The template as fitted to one stretch. Each field has a row for each channel."""

    weights_uv: Floats
    covariance: Floats
    offset_uv: Floats
    power_uv2: Floats  # the power that the fit leaves, corrected for the degrees of freedom that it used
    prior: Floats  # the covariance before the stretch was seen


class Template:
    """A Kalman filter over the weights of some shapes: hum at 50 and 60 Hz with two harmonics each, and the tail.

    A weight may change in proportion to its size. So a line that is absent costs the EMG little, and a tail that is
    large beside the EMG is fitted almost afresh in each period, which follows a changing current.
    """

    def __init__(self, rhythm: Rhythm, channels: int) -> None:
        self._turns = 2 * np.pi * _LINES_HZ / rhythm.rate_hz
        self._alike = max(1.0, rhythm.rate_hz * _MEMORY_S)
        self._weights_uv = np.zeros((channels, _SHAPES))
        expected = _DOUBT[MAINS_HZ.index(round(rhythm.mains_hz))] == 1
        self._covariance = np.tile(np.diag(np.where(expected, _UNKNOWN_UV**2, 1.0)), (channels, 1, 1))
        self._power_uv2, self._waver = np.zeros(channels), np.ones(channels)
        self._caution = _ON_THE_SAME_ARM if rhythm.same_arm else _ON_THE_SOUND_ARM
        self._period = rhythm.period
        # The mains keeps its own time, which is `_mains_sample` at sample `_sample`, and runs `_pace` times as fast.
        self._sample, self._mains_sample, self._pace = 0, 0.0, 1.0
        self._stretches: deque[tuple[Floats, Floats]] = deque(maxlen=3)

    def shapes(self, samples: np.typing.NDArray[np.int64], start: int, stop: int) -> Floats:
        """Return the shapes at these sample numbers, a column each, scaled to be about equally strong.

        The tail's slope and bend are placed on the samples from `start` to before `stop`.
        """
        along = np.clip((2 * samples + 1 - start - stop) / (stop - start), -2, 2)
        return np.column_stack([self._hum_shapes(samples), 1.7 * along, 3.3 * along * along])

    def hum_uv(self, samples: np.typing.NDArray[np.int64]) -> Floats:
        """Return the hum in µV that the template predicts at these sample numbers, a column a channel."""
        return self._hum_shapes(samples) @ self._weights_uv[:, :_HUM_SHAPES].T

    def _hum_shapes(self, samples: np.typing.NDArray[np.int64]) -> Floats:
        mains_samples = self._mains_sample + (samples - self._sample) * self._pace
        return np.asarray(np.exp(1j * mains_samples[:, None] * self._turns)).view(np.float64)

    @property
    def bend_uv(self) -> Floats:
        """Each channel's RMS of the tail's bend. The more a tail bends, the more of it these shapes miss."""
        return np.abs(self._weights_uv[:, -1])

    def expect_new_tail(self, change_uv: Floats) -> None:
        """Allow each channel's tail to change by about this much in the next stretch."""
        self._covariance = self._covariance + change_uv[:, None, None] ** 2 * np.diag(~_IS_HUM * _BEND_SHARE**2)

    def forget_tail(self) -> None:
        """Take it that the pulses have ended."""
        self._weights_uv[:, _HUM_SHAPES:] = 0
        self._covariance[:, _HUM_SHAPES:] = self._covariance[:, :, _HUM_SHAPES:] = 0

    def question(self, uv: Floats, shapes: Floats) -> Floats:
        """Check the template against a new stretch, and return a first guess at each channel's EMG power in µV².

        `uv` and `shapes` are the stretch's rows. Within a few samples a wrong template looks like EMG, which would keep
        the current going; but its error repeats. So the template is compared with a fit to the last few stretches
        alone, at each mains frequency, and its weights are made less certain if it does much worse.
        """
        self._stretches.append((uv - uv.mean(axis=0), shapes - shapes.mean(axis=0)))
        uv, shapes = self._stretches[-1]
        surprise_uv2: Floats = (uv - shapes @ self._weights_uv.T).var(axis=0, ddof=1) + FLOOR_UV2
        count = min(3, int(np.ceil(_FEWEST_SAMPLES * min(self._alike, 2) / len(uv))))
        if len(self._stretches) < count:
            return surprise_uv2
        uv, shapes = (np.concatenate(parts[-count:]) for parts in zip(*self._stretches, strict=True))
        freedom = max(1, len(uv) - min(self._alike, 2) * (count + len(_FRESH_SHAPES[0])))
        # The template may be wrong altogether, or it may be right and something new may have been added to it.
        both = np.hstack([uv, uv - shapes @ self._weights_uv.T])
        left = [both - shapes[:, own] @ np.linalg.lstsq(shapes[:, own], both, rcond=0.02)[0] for own in _FRESH_SHAPES]
        each_uv2 = np.square(left).sum(axis=1).reshape(len(MAINS_HZ), 2, -1).min(axis=1) / freedom + FLOOR_UV2
        fresh_uv2 = each_uv2.min(axis=0)
        limit = self._caution.misled if count > 1 else _MISLED
        misled = surprise_uv2 > (1 + limit * self._alike / freedom) * fresh_uv2
        if not misled.any():
            return surprise_uv2
        self._waver = np.where(misled, np.minimum(1, 2 * self._waver), self._waver)
        # Hum that has stopped, or that was never there, must be as quick to unlearn as new hum is to learn.
        doubt_uv2 = surprise_uv2[:, None] * _DOUBT[each_uv2.argmin(axis=0)]
        doubt_uv2 += np.minimum(self._weights_uv**2, surprise_uv2[:, None])
        self._covariance = self._covariance + (misled[:, None] * doubt_uv2)[:, :, None] * _UNIT
        # The fresh fit is only partly believed, because a fit to so few samples is sometimes close by luck.
        return np.where(misled, fresh_uv2**0.75 * surprise_uv2**0.25, surprise_uv2)

    def fit(self, uv: Floats, shapes: Floats, power_uv2: Floats) -> Fit:
        """Return the template refitted to one stretch of raw samples in µV, without changing the template itself.

        `shapes` has the same rows as `uv`, and `power_uv2` is a guess at each channel's EMG power. The stretch's offset
        is fitted freely.
        """
        mean_uv, mean_shape = uv.mean(axis=0), shapes.mean(axis=0)
        shapes = shapes - mean_shape
        surprise = (uv - mean_uv).T - self._weights_uv @ shapes.T
        prior = self._covariance + self._change_uv2(power_uv2)
        noise_uv2 = self._alike * power_uv2[:, None]
        information = (shapes.T @ shapes) / noise_uv2[:, :, None]
        covariance = np.linalg.solve(_UNIT + prior @ information, prior)
        steps = (covariance @ (surprise @ shapes / noise_uv2)[:, :, None])[:, :, 0]
        left = surprise - steps @ shapes.T
        used = 1 + (covariance * information).sum(axis=(1, 2))
        freedom = np.maximum(2 * (self._alike - 1), len(uv) - self._alike**_USED_POWER * used)
        # The shapes can use up nearly every sample of a short stretch, and what they leave then says little.
        carried, carried_uv2 = self._caution.carried_samples, np.minimum(self._power_uv2, 4 * surprise.var(axis=1))
        power_uv2 = ((left * left).sum(axis=1) + carried * carried_uv2) / (freedom + carried) + FLOOR_UV2
        weights_uv = self._weights_uv + steps
        return Fit(weights_uv, covariance, mean_uv - weights_uv @ mean_shape, power_uv2, prior)

    def keep(self, fit: Fit, sample: int) -> None:
        """Make a result of `fit`, for a stretch that ends near `sample`, the starting point for the next period."""
        self._learn_waver(fit)
        slipping_uv = self._slipping_uv()
        slip = (slipping_uv * (fit.weights_uv - self._weights_uv)).sum() / (
            (slipping_uv * slipping_uv).sum() + fit.power_uv2.sum() + (fit.covariance.diagonal(0, 1, 2)[:, :-2]).sum()
        )
        self._mains_sample += (sample - self._sample) * self._pace
        pace = self._pace + _SLIP_GAIN * slip / (self._turns[0] * self._period)
        self._sample, self._pace = sample, min(1 + _MOST_OFF, max(1 - _MOST_OFF, pace))
        self._weights_uv, self._power_uv2 = fit.weights_uv, fit.power_uv2
        self._covariance = (fit.covariance + fit.covariance.transpose(0, 2, 1)) / 2

    def _learn_waver(self, fit: Fit) -> None:
        """If the hum wavers as much as was allowed for, its weights move as much as the stretch cut their variance."""
        moved_uv2 = np.square(fit.weights_uv - self._weights_uv)[:, _IS_HUM].sum(axis=1)
        expected_uv2 = (fit.prior - fit.covariance).diagonal(0, 1, 2)[:, _IS_HUM].sum(axis=1) + FLOOR_UV2
        # An effort hides the hum, and then little can be learnt.
        unforeseen = (moved_uv2 - expected_uv2) / (expected_uv2 + fit.power_uv2 / 10)
        self._waver = np.clip(self._waver * (1 + _WAVER_GAIN * np.minimum(unforeseen, 5)), _STEADIEST, 1)

    def _slipping_uv(self) -> Floats:
        """Return how the weights change if the hum comes earlier by one radian of 50 Hz."""
        return np.asarray(self._weights_uv.view(np.complex128) * _SLIPPING).view(np.float64)

    def _change_uv2(self, power_uv2: Floats) -> Floats:
        """Return each channel's covariance of the change in its weights over one period."""
        sizes_uv2 = np.repeat(np.abs(self._weights_uv.view(np.complex128)) ** 2, 2, axis=1)
        apart_uv2 = sizes_uv2 * _OWN_SHARE**2 + power_uv2[:, None] * _EMG_SHARE**2
        hum_uv = self._weights_uv * _IS_HUM
        waver = np.sqrt(self._waver)[:, None]
        tail_uv = self._weights_uv - hum_uv
        ways_uv = [waver * _SWELL * hum_uv, waver * _SLIP * self._slipping_uv(), _TAIL_SWELL * tail_uv]
        together_uv = np.stack(ways_uv, axis=2)
        return np.asarray(apart_uv2[:, :, None] * _UNIT + together_uv @ together_uv.transpose(0, 2, 1))
