"""What a pulse leaves in a recording: a spike, the electrodes' slow recovery, and the muscle's M-wave."""

import math
from typing import NamedTuple

import numpy as np

from emgfes.samples import Floats
from emgfes.stimulation import Pulse

_STEP_S = 0.000125
_LENGTH_S = 0.09
_M_WAVE_LATENCY_S = 0.003


class Response(NamedTuple):
    """What one pulse leaves in one patient's recording, at the current that moves the hand fully."""

    spike_uv: float  # the largest sample, whatever the rate
    balance: float  # the pulse's second phase as a share of its first; at 1 they would cancel
    tail_share: float  # the height of the tail as a share of the spike's
    tail_s: float
    m_wave_gain: float  # the M-wave's RMS divided by that of the strongest voluntary EMG
    m_wave_s: float  # from the pulse to the end of the M-wave

    @staticmethod
    def draw(traits: np.random.Generator) -> "Response":
        """Return a response with each value drawn uniformly from its range, using the generator `traits`."""
        bounds = [(2000, 10_000), (0.3, 0.8), (0.01, 0.1), (0.002, 0.008), (3, 10), (0.018, 0.030)]
        return Response(*(traits.uniform(*pair) for pair in bounds))


class Waves:
    """Samples a response as a sigma-delta converter at `rate_hz` would, for a pulse at any moment between samples."""

    def __init__(self, response: Response, rate_hz: float) -> None:
        self._response, self._rate_hz = response, rate_hz
        self._time_s = np.arange(0, _LENGTH_S, _STEP_S)
        box = np.ones(max(1, round(1 / (rate_hz * _STEP_S))))
        self._sinc3 = np.convolve(np.convolve(box, box), box) / len(box) ** 3
        phases = 1.0 * (self._time_s < 0.0003) - response.balance * ((self._time_s > 0.0004) & (self._time_s < 0.0008))
        spike = self._converted(phases)
        tail = self._converted(np.exp(-self._time_s / response.tail_s))
        self._artefact = spike / np.abs(spike).max() - response.tail_share * tail / tail.max()

    def after(self, late: float, charge_share: float, recruited: float) -> tuple[Floats, Floats]:
        """Return the artefact and the M-wave of one pulse, for about 90 ms from the next sample on.

        That sample comes `late` sample periods after the pulse. `charge_share` scales the artefact, and `recruited` is
        the share of the muscle that answers, from 0 to 1. The artefact is in units of the full spike, and the M-wave in
        units of the strongest voluntary EMG.
        """
        times_s = (late + np.arange(math.floor(_LENGTH_S * self._rate_hz) - 1)) / self._rate_hz
        # The M-wave lengthens as slower fibres join in, so no one shape fits every current.
        length_s = (self._response.m_wave_s - _M_WAVE_LATENCY_S) * (0.8 + 0.2 * recruited)
        along = np.clip((self._time_s - _M_WAVE_LATENCY_S) / length_s, 0, 1)
        shape = np.sin(2 * np.pi * along**0.75) * np.sin(np.pi * along**0.75)
        m_wave = self._converted(2 * self._response.m_wave_gain * recruited * shape)
        return charge_share * np.interp(times_s, self._time_s, self._artefact), np.interp(times_s, self._time_s, m_wave)

    def _converted(self, wave: Floats) -> Floats:
        return np.convolve(wave, self._sinc3)[: len(wave)]


def charge_share(pulse: Pulse, full_ma: float) -> float:
    """Return the pulse's charge as a share of the charge of a pulse of `full_ma` and 300 µs."""
    return pulse.current_ma * pulse.width_us / (full_ma * 300)
