"""What a pulse leaves in a recording: a spike, the electrodes' slow recovery, and the muscle's M-wave.

The M-wave is as hard as the one in a real forearm recording. That one peaked 7 ms after the pulse, was larger than the
spike, was still going at the next pulse 31 ms later, and changed over the first ten pulses. Nobody saw it end, so here
a slow after-wave outlasts it.
"""

import math
from typing import NamedTuple

import numpy as np

from emgfes.samples import Floats
from emgfes.stimulation import Pulse

_STEP_S = 0.000125
_LENGTH_S = 0.2
_M_WAVE_LATENCY_S, _M_WAVE_PEAK_S = 0.002, 0.007
_FIRST_PEAK_ALONG, _FIRST_PEAK = 0.304, 0.77  # the place and the height of the first peak of sin(2πx) sin(πx)
_AFTER_WAVE_AT_S = 0.031
_SETTLING_PULSES = 3.5  # a time constant, so that little change is left after ten
_TRAIN_GAP_S = 0.25  # after so long without a pulse, the muscle answers as it did to the first
_UNEVEN_SHARE = 0.02  # the standard deviation of the M-wave's height from pulse to pulse


class Response(NamedTuple):
    """What one pulse leaves in one patient's recording, at the current that moves the hand fully."""

    spike_uv: float  # the largest sample, whatever the rate
    balance: float  # the pulse's second phase as a share of its first; at 1 they would cancel
    tail_share: float  # the height of the tail as a share of the spike's
    tail_s: float
    m_wave_uv: float  # the first peak
    m_wave_s: float  # from the pulse to the end of the M-wave's second phase
    after_share: float  # the height of the after-wave 31 ms from the pulse, as a share of the first peak
    after_s: float  # the time constant with which the after-wave fades
    first_change: float  # a train's first M-wave is higher by this share, and longer by a quarter of it

    @staticmethod
    def draw(traits: np.random.Generator) -> "Response":
        """Return a response with each value drawn uniformly from its range, using the generator `traits`."""
        spike_uv = traits.uniform(1000, 4000)
        return Response(
            spike_uv=spike_uv,
            balance=traits.uniform(0.3, 0.8),
            tail_share=traits.uniform(0.01, 0.1),
            tail_s=traits.uniform(0.002, 0.008),
            m_wave_uv=spike_uv * traits.uniform(1.2, 1.8),
            m_wave_s=traits.uniform(0.028, 0.034),
            after_share=traits.uniform(0.02, 0.1),
            after_s=traits.uniform(0.01, 0.03),
            first_change=traits.uniform(-0.4, 0.4),
        )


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
        rising = np.sin(np.pi / 2 * np.minimum(1, self._time_s / _AFTER_WAVE_AT_S)) ** 6
        fading = np.exp((_AFTER_WAVE_AT_S - self._time_s) / response.after_s)
        self._after_wave = -response.after_share * rising * fading
        self._unevenness = np.random.default_rng(0)
        self._last_s, self._earlier_pulses = -math.inf, 0

    def after(self, pulse_sample: float, charge_share: float, recruited: float) -> tuple[Floats, Floats]:
        """Return the artefact and the M-wave of the next pulse, for about 200 ms from the first sample after it.

        `pulse_sample` is the pulse's time in samples. `charge_share` scales the artefact, and `recruited` is the share
        of the muscle that answers, from 0 to 1. The artefact is in units of the full spike, and the M-wave in µV.
        """
        times_s = (-pulse_sample % 1 + np.arange(math.floor(_LENGTH_S * self._rate_hz) - 1)) / self._rate_hz
        artefact = charge_share * np.interp(times_s, self._time_s, self._artefact)
        if not recruited:
            return artefact, np.zeros(len(times_s))
        now_s = pulse_sample / self._rate_hz
        self._earlier_pulses = self._earlier_pulses + 1 if now_s - self._last_s < _TRAIN_GAP_S else 0
        self._last_s = now_s
        change = self._response.first_change * math.exp(-self._earlier_pulses / _SETTLING_PULSES)
        height_uv = self._response.m_wave_uv * recruited * (1 + change) * self._unevenness.normal(1, _UNEVEN_SHARE)
        # The M-wave lengthens as slower fibres join in, so no one shape fits every current.
        shape = self._m_wave((0.8 + 0.2 * recruited) * (1 + change / 4))
        return artefact, height_uv * np.interp(times_s, self._time_s, self._converted(shape))

    def _m_wave(self, stretch: float) -> Floats:
        length_s = self._response.m_wave_s - _M_WAVE_LATENCY_S
        skew = math.log(_FIRST_PEAK_ALONG) / math.log((_M_WAVE_PEAK_S - _M_WAVE_LATENCY_S) / length_s)
        along = np.clip((self._time_s - _M_WAVE_LATENCY_S) / (stretch * length_s), 0, 1) ** skew
        return np.asarray(np.sin(2 * np.pi * along) * np.sin(np.pi * along) / _FIRST_PEAK + self._after_wave)

    def _converted(self, wave: Floats) -> Floats:
        return np.convolve(wave, self._sinc3)[: len(wave)]


def charge_share(pulse: Pulse, full_ma: float) -> float:
    """Return the pulse's charge as a share of the charge of a pulse of `full_ma` and 300 µs."""
    return pulse.current_ma * pulse.width_us / (full_ma * 300)
