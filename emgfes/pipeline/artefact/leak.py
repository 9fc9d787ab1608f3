"""Noticing a leak: pulses that show in the EMG of the arm that is not stimulated."""

import math
from collections import deque

import numpy as np

from emgfes.pipeline.artefact.lines import PulseLines
from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.artefact.template import FLOOR_UV2
from emgfes.pipeline.hops import hop_samples
from emgfes.samples import Floats

_PLACES = 8
_QUICK_CONTRAST, _SLOW_CONTRAST = 50.0, 9.0  # real EMG without pulses reached 25 and 6
_SLOW_EVERY_HOPS = 10
_LINES = ((0.8, 22.0), (2.0, 15.0))  # the seconds of a train, and how far its lines must stand out in them
# A stutter is `_STUTTERS` short trains, each soon after the last. As each begins, the largest step in the signal grows
# by more than `_STUTTER_LEAP` times.
_STUTTERS, _STUTTER_LEAP = 2, 3.0
_SHORT_HOPS, _STUTTER_WITHIN_HOPS = 15, 60
_ARRIVAL_HOPS = 2  # how long a train's last pulse takes to show in the signal


class SpikeTrain:
    """Tests for a spike at the same place in each of the last `periods` pulse periods, allowing for `misses` without.

    A place is `share` of a period wide, or as wide as a pulse's artefact if that is more.
    """

    def __init__(self, rhythm: Rhythm, periods: int, misses: int, share: float) -> None:
        period, self._misses = rhythm.period, misses
        self.samples = math.ceil((periods + 1) * period)
        width = max(round(period) - rhythm.clean_samples - 1, round(share * period))
        starts = period * (np.arange(periods) + np.arange(_PLACES)[:, None] / _PLACES)
        rows = np.minimum(self.samples - 1, np.round(starts).astype(int)[:, :, None] + np.arange(width))
        self._spikes = rows + self.samples * np.arange(_PLACES)[:, None, None]
        every = np.arange(self.samples)
        calm = (every >= rows[:, :1, 0]) & (every < rows[:, -1:, 0] + int(period))
        calm.flat[self._spikes.ravel()] = False
        # Offset, drift and hum are fitted to the calm samples alone, or the spikes would leak into them.
        along = np.linspace(-1, 1, self.samples)
        turns = 2 * np.pi * rhythm.mains_hz / rhythm.rate_hz * every
        self._shapes = np.column_stack([along**0, along, along**2, np.cos(turns), np.sin(turns)])
        self._fits = np.linalg.pinv(calm[:, :, None] * self._shapes, 1e-3)
        self._mean = (calm / (calm.sum(axis=1, keepdims=True) - self._shapes.shape[1]))[:, None, :]
        # The fit predicts the samples that it left out less well. They are weighted down, so that this error does not
        # pass for a spike.
        doubt = np.einsum("ni,pij,nj->pn", self._shapes, self._fits @ self._fits.transpose(0, 2, 1), self._shapes)
        # NumPy finds a maximum fastest along the first axis, so the samples of a spike go there.
        self._spikes = np.ascontiguousarray(np.moveaxis(self._spikes, 2, 0))
        self._weights = 1 / (1 + doubt.ravel()[self._spikes, None])

    def contrast(self, uv: Floats) -> float:
        """Return the power of the weakest spike that counts, divided by the power between the spikes.

        `uv` holds at least `samples` raw samples, a column a channel. The place and channel with the highest ratio
        count.
        """
        uv = uv[-self.samples :] - uv[-1]
        left = uv - self._shapes @ (self._fits @ uv)
        left *= left
        spikes = self._weights * left.reshape(-1, uv.shape[1]).take(self._spikes, axis=0)
        peaks = np.sort(spikes.max(axis=0), axis=1)[:, self._misses]
        return float((peaks / ((self._mean @ left)[:, 0] + FLOOR_UV2)).max())


class Stutter:
    """Notices a leak so large that the method stops after one pulse, again and again, and no rhythm ever shows."""

    def __init__(self) -> None:
        self._count = 0
        self._ended_hop = -_STUTTER_WITHIN_HOPS

    def judge(self, recent: deque[Floats], hop: int, began_hop: int) -> bool:
        """Count a short train that has just ended, and return whether the trains so far make a stutter.

        `recent` holds the latest raw hops. `hop` is the number of the newest, and `began_hop` that of the train's
        first. A train counts only if the signal leapt after it began: a twitch of the muscle peaks before the current
        that it causes, and a leaked pulse peaks after.
        """
        hops, during = list(recent), hop - began_hop + 1
        before, after = (
            np.abs(np.diff(np.concatenate(part), axis=0)).max(axis=0)
            for part in (hops[-during - 3 : -during], hops[-during:])
        )
        following = began_hop - self._ended_hop < _STUTTER_WITHIN_HOPS
        self._count = self._count * following + 1 if (after > _STUTTER_LEAP * before).any() else 0
        self._ended_hop = hop
        return self._count >= _STUTTERS


class LeakDetector:
    """Looks for pulses in the EMG of the sound arm. `recent` holds the raw hops that it looks at.

    Quick tests run as each train begins, to find a plain leak before it can confuse the method. A slower and more
    sensitive test runs all the time. A train that goes on is searched for its lines as well, which show any leak that
    adds as much power as the resting EMG has.
    """

    def __init__(self, rhythm: Rhythm) -> None:
        self._quick, self._slow = SpikeTrain(rhythm, 4, 0, 1 / 2), SpikeTrain(rhythm, 14, 3, 1 / 3)
        self._stutter = Stutter()
        self._lines = [(PulseLines(rhythm, seconds), least) for seconds, least in _LINES]
        hop = hop_samples(rhythm.rate_hz)
        self._train: deque[Floats] = deque(maxlen=math.ceil(self._lines[-1][0].samples / hop))
        self.recent: deque[Floats] = deque(maxlen=max(_SHORT_HOPS + 5, math.ceil(self._slow.samples / hop)))
        self._quick_hops = math.ceil(self._quick.samples / hop)
        self._hops = 0
        self._began = self._pulsed = -(10**6)  # the first and the last hop of the latest train

    def step(self, uv: Floats, pulsing: bool) -> bool:
        """Take one hop of raw samples in µV, and whether pulses are asked for now. Return whether a leak shows."""
        self.recent.append(uv)
        self._hops += 1
        if pulsing and self._pulsed != self._hops - 1:
            self._began = self._hops
            self._train.clear()
        if pulsing:
            self._pulsed = self._hops
            self._train.append(uv)
        return len(self.recent) == self.recent.maxlen and (self._stutters() or self._spikes() or self._has_lines())

    def _has_lines(self) -> bool:
        if self._pulsed != self._hops or self._hops % _SLOW_EVERY_HOPS:
            return False
        uv = np.concatenate(self._train)
        return any(len(uv) >= lines.samples and lines.prominence(uv) > least for lines, least in self._lines)

    def _stutters(self) -> bool:
        just_ended = self._hops - self._pulsed == _ARRIVAL_HOPS and self._hops - self._began <= _SHORT_HOPS
        return just_ended and self._stutter.judge(self.recent, self._hops, self._began)

    def _spikes(self) -> bool:
        beginning = self._quick_hops // 2 <= self._hops - self._began < 2 * self._quick_hops
        if beginning and self._quick.contrast(np.concatenate(self.recent)) > _QUICK_CONTRAST:
            return True
        return self._hops % _SLOW_EVERY_HOPS == 0 and self._slow.contrast(np.concatenate(self.recent)) > _SLOW_CONTRAST
