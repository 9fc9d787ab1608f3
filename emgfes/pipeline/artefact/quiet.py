"""Our own removal: find each period's quietest stretch, widen it while it stays quiet, and subtract a template.

Voluntary EMG is present throughout a period, and what a pulse causes is not. Artefact and M-wave of any size or shape
therefore cannot make the result much stronger than the quietest stretch, and a relaxed muscle reads as relaxed.
"""

import math
from collections import deque

import numpy as np

from emgfes.pipeline.artefact.periods import PeriodStage, Rhythm
from emgfes.pipeline.artefact.template import FLOOR_UV2, Template
from emgfes.samples import Floats

_LONGEST_CORE_S = 0.018
_MOST_FREEDOM = 4  # samples that are closer together are not independent
# A sample outside the core is spoilt if its power, divided by the core's, is above one of these limits. The first is
# for this period, and the second is for the recent average at the same place in the period.
_MOST_NOW, _MOST_LATELY = 20.0, 6.0
_LATELY_PERIODS = 5
_PLAIN_PULSE = 60.0  # a sample with this many times the core's power is certainly a pulse
_TAIL_SHARE = 0.06  # when a pulse and its M-wave grow or shrink, the tail may change by this share of that
_MOST_GROWTH = 2.5  # the level may be at most this many times the highest of the last three periods


class QuietStretch(PeriodStage):
    """Keeps the quietest stretch of each period, less hum and the artefact's tail.

    The core is the quietest run of up to 18 ms. The stretch is the core and the samples around it that are as quiet.
    """

    def __init__(self, rhythm: Rhythm, channels: int) -> None:
        super().__init__(rhythm, channels)
        self._core = min(rhythm.clean_samples, math.ceil(_LONGEST_CORE_S * rhythm.rate_hz))
        self._template = Template(rhythm, channels)
        self._period = round(rhythm.period)
        # The recent power at each place in the period, divided by the core's. Places count from the core's end.
        self._excess = np.ones(self._period)
        self._levels_uv: deque[Floats] = deque(maxlen=3)
        self._size_uv = np.zeros(channels)  # the RMS of the last period, pulse and all

    def _cost(self, uv: Floats, first: int, places: np.typing.NDArray[np.int64]) -> Floats:
        rows = places[:, None] + np.arange(-self._core, 0)
        # Where the mains is a harmonic of the pulse rate, a pulse can be learnt as hum, and subtracting that hum would
        # hide the quiet stretch. So the quieter of the signal with and without the subtraction counts.
        humless = uv - self._template.hum_uv(first + np.arange(len(uv)))
        power_uv2 = np.minimum(uv[rows].var(axis=1), humless[rows].var(axis=1))
        costs: Floats = min(self._core - 1, _MOST_FREEDOM) / 2 * np.log(power_uv2 + FLOOR_UV2).sum(axis=1)
        return costs

    def _clean(self, uv: Floats, first: int, place: int, shift: int) -> Floats:
        template, core = self._template, slice(place - self._core, place)
        size_uv = uv[place - self._period : place].std(axis=0)
        template.expect_new_tail(_TAIL_SHARE * (size_uv - self._size_uv))
        self._size_uv = size_uv
        shapes = template.shapes(first + np.arange(len(uv)), first + core.start, first + core.stop)
        fit = template.fit(uv[core], shapes[core], template.question(uv[core], shapes[core]))
        left = uv - fit.offset_uv - shapes @ fit.weights_uv.T
        stretch = self._widened((left**2 / self._steadied_uv2(fit.power_uv2)).mean(axis=1), place, shift)
        return self._voluntary_uv(uv[stretch], shapes[stretch], fit.power_uv2)

    def _voluntary_uv(self, uv: Floats, shapes: Floats, power_uv2: Floats) -> Floats:
        """Teach the template one stretch, and return what it leaves, scaled up for what the fit took from the EMG."""
        fit = self._template.fit(uv, shapes, power_uv2)
        self._template.keep(fit, self._taken)
        left = uv - fit.offset_uv - shapes @ fit.weights_uv.T
        scale = self._believed_uv(np.sqrt(fit.power_uv2)) / np.sqrt((left * left).mean(axis=0) + FLOOR_UV2)
        return np.asarray(left * scale)

    def _steadied_uv2(self, power_uv2: Floats) -> Floats:
        """Return the core's power averaged with the last period's, which counts as at most four times as much.

        A few samples that were picked for being quiet would understate the EMG on their own.
        """
        last_uv2 = self._levels_uv[-1] ** 2 if self._levels_uv else power_uv2
        return np.asarray((power_uv2 + np.minimum(last_uv2, 4 * power_uv2)) / 2)

    def _widened(self, excess: Floats, place: int, shift: int) -> slice:
        period, self._excess = self._period, np.roll(self._excess, -shift)
        spoilt = (excess > _MOST_NOW) | (self._excess[(np.arange(len(excess)) - place) % period] > _MOST_LATELY)
        self._excess += (np.minimum(excess[place - period : place], _MOST_NOW) - self._excess) / _LATELY_PERIODS
        start, stop = place - self._core, place
        while stop < len(excess) and stop - start < period and not spoilt[stop]:
            stop += 1
        while stop - start < period and not spoilt[start - 1]:
            start -= 1
        # An M-wave fades too gently to see where it ends, so after a plain pulse its whole time is left out.
        if self.rhythm.same_arm and excess[place - period : place].max() > _PLAIN_PULSE:
            start = min(place - self._core, max(start, stop - self.rhythm.clean_samples - 1))
        return slice(start, stop)

    def _believed_uv(self, level_uv: Floats) -> Floats:
        """Return the level, with a leap limited until a second period shows it too.

        A leap in one period alone may be a late pulse or a corrupt sample.
        """
        most_uv = _MOST_GROWTH * np.max(self._levels_uv, axis=0) if self._levels_uv else np.zeros_like(level_uv)
        self._levels_uv.append(level_uv)
        return np.asarray(np.minimum(level_uv, most_uv))
