"""Finding a leak that is too faint, or under too much hum, to show as spikes: by its lines in the spectrum."""

import math

import numpy as np

from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.artefact.template import FLOOR_UV2
from emgfes.pipeline.mains import MAINS_HZ, folded_hz
from emgfes.samples import Floats

_MOST_OFF = 0.012  # of the pulse rate: the stimulator rounds its period, and the two clocks differ
_FEWEST_HARMONICS, _HIGHEST_HZ = 4, 250.0
_HUM_ORDERS = (1, 2, 3, 5)
_CLEAR_OF_HUM_HZ, _LOWEST_HZ = 4.0, 15.0
_AROUND_HZ = 15.0  # a line is compared with the spectrum this far to either side
_PADDING = 4


class PulseLines:
    """Measures how far the harmonics of the pulse rate stand out in the last `seconds` of a signal.

    Harmonics that hum of either frequency could share are left out, so hum neither hides a leak nor passes for one.
    """

    def __init__(self, rhythm: Rhythm, seconds: float) -> None:
        rate_hz = rhythm.rate_hz
        self.samples = round(seconds * rate_hz)
        self._taper = np.hanning(self.samples)[:, None]
        hum_hz = np.array([folded_hz(order * hz, rate_hz) for order in _HUM_ORDERS for hz in MAINS_HZ])
        count = max(_FEWEST_HARMONICS, int(min(_HIGHEST_HZ, rate_hz / 2) / rhythm.pulse_hz))
        lines_hz: dict[int, float] = {}  # by order
        for order in range(1, count + 1):
            hz = folded_hz(order * rhythm.pulse_hz, rate_hz)
            if hz >= _LOWEST_HZ and np.abs(hz - np.append(hum_hz, list(lines_hz.values()))).min() >= _CLEAR_OF_HUM_HZ:
                lines_hz[order] = hz
        bins_a_hz = _PADDING * self.samples / rate_hz
        steps = math.ceil(_MOST_OFF * count * rhythm.pulse_hz * bins_a_hz)
        rates_hz = rhythm.pulse_hz * (1 + np.linspace(-_MOST_OFF, _MOST_OFF, steps + 1))
        self._bins = np.array([[round(folded_hz(n * hz, rate_hz) * bins_a_hz) for n in lines_hz] for hz in rates_hz])
        reach, last = round(_AROUND_HZ * bins_a_hz), _PADDING * self.samples // 2
        starts = np.clip(np.array([round(hz * bins_a_hz) for hz in lines_hz.values()]) - reach, 0, last - 2 * reach)
        self._around = starts[:, None] + np.arange(0, 2 * reach, _PADDING)

    def prominence(self, uv: Floats) -> float:
        """Return the geometric mean of the two strongest lines' power, each divided by the usual power around it.

        `uv` holds at least `samples` raw samples, a column a channel. The best channel counts. It takes two lines,
        because a machine in the room can make one.
        """
        if len(self._around) < 2:
            return 0.0
        uv = uv[-self.samples :]
        power = np.abs(np.fft.rfft((uv - uv.mean(axis=0)) * self._taper, _PADDING * self.samples, axis=0)) ** 2
        usual = np.median(power[self._around], axis=1) / math.log(2) + FLOOR_UV2
        strongest = np.sort(power[self._bins] / usual, axis=1)[:, -2:]
        return math.sqrt(strongest.prod(axis=1).max())
