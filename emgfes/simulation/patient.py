"""A seeded virtual patient: EMG on the sound side, and a hand that current moves on the other."""

from collections import deque

import numpy as np
from scipy import signal

from emgfes.samples import Floats
from emgfes.simulation.hand import Hand, Muscle
from emgfes.stimulation import State

CHANNELS = 8
_BAND_HZ = (20.0, 150.0)  # with first-order skirts: a broad peak near 55 Hz
_ACTIVATION_S = 0.04
# Round the forearm, in turns. Inputs 1 and 2 are on the flexors and the extensors, the rest in between.
_ELECTRODE_TURNS = np.array([0.0, 0.5, 0.125, 0.25, 0.375, 0.625, 0.75, 0.875])


class VirtualPatient:
    """The same seed and cues give the same samples, however they are taken."""

    def __init__(self, seed: int = 1, rate_hz: float = 250.0) -> None:
        traits = np.random.default_rng([seed, 0])
        self.rate_hz = rate_hz
        self.mains_hz = 60 if seed % 2 else 50
        self.reaction_s = traits.uniform(0.18, 0.3)
        thresholds_ma = 2 * traits.integers(3, 6, size=2)
        self.hand = Hand(*(Muscle(float(ma), float(ma + 2 * traits.integers(6, 9))) for ma in thresholds_ma))
        crosstalk = traits.uniform(0.08, 0.18)
        nearness = (1 + np.cos(2 * np.pi * (_ELECTRODE_TURNS - np.array([[0.0], [0.5]])))) / 2
        self._full_uv = traits.uniform(150, 350, size=(2, 1)) * (crosstalk + (1 - crosstalk) * nearness**2)
        self._noise_uv = traits.uniform(3, 6, CHANNELS)
        self._offset_uv = traits.uniform(-20_000, 20_000, CHANNELS)
        self._hum_uv = traits.uniform(10, 40, CHANNELS)
        self._noise = np.random.default_rng([seed, 1])
        self._shape = signal.butter(1, [_BAND_HZ[0], min(_BAND_HZ[1], 0.4 * rate_hz)], "bandpass", fs=rate_hz)
        self._shape_gain = np.linalg.norm(signal.lfilter(*self._shape, signal.unit_impulse(round(rate_hz))))
        self._shape_state = np.zeros((2, CHANNELS))
        self._activation = np.zeros(2)
        self._aim = np.zeros(2)
        self._cues: deque[tuple[int, Floats]] = deque()
        self._taken = 0

    def cue(self, state: State, effort: float = 1.0) -> None:
        """Ask for a movement. It begins one reaction time later."""
        aim = effort * np.array([state is State.CLOSE, state is State.OPEN], dtype=np.float64)
        self._cues.append((self._taken + round(self.reaction_s * self.rate_hz), aim))

    def take(self, count: int) -> Floats:
        """The next samples of all eight inputs, in µV."""
        activation = np.empty((count, 2))
        pull = -np.expm1(-1 / (_ACTIVATION_S * self.rate_hz))
        for row in range(count):
            while self._cues and self._cues[0][0] <= self._taken + row:
                self._aim = self._cues.popleft()[1]
            activation[row] = self._activation = self._activation + pull * (self._aim - self._activation)
        time_s = (self._taken + np.arange(count))[:, None] / self.rate_hz
        self._taken += count
        white = self._noise.standard_normal((count, CHANNELS))
        shaped, self._shape_state = signal.lfilter(*self._shape, white, axis=0, zi=self._shape_state)
        level_uv = np.sqrt(self._noise_uv**2 + ((activation[:, :, None] * self._full_uv) ** 2).sum(axis=1))
        hum_uv = self._hum_uv * np.sin(2 * np.pi * self.mains_hz * time_s)
        uv: Floats = shaped / self._shape_gain * level_uv + hum_uv + self._offset_uv
        return uv
