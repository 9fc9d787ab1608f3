"""A seeded virtual patient: EMG on either arm, and an affected hand that is weak and that current moves."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emgfes.muscles import Muscle, prime_mover
from emgfes.samples import OTHER, Floats
from emgfes.simulation.artefact import Response, Waves, charge_share
from emgfes.simulation.hand import Hand, VirtualMuscle
from emgfes.stimulation import Movement, Pulse, State

CHANNELS = 8
_BAND_HZ = (30.0, 170.0)  # a broad peak near 60 Hz
_KERNEL_S = 0.1
_ACTIVATION_S = 0.04
# Round the forearm, in turns. Inputs 1 and 2 are on the flexors and the extensors, the rest in between.
_ELECTRODE_TURNS = np.array([0.0, 0.5, 0.125, 0.25, 0.375, 0.625, 0.75, 0.875])
# Where each further activity is strongest, in turns: extending the wrist, pinching, and then the other movements, which
# are bending the wrist and tilting it to each side.
_FURTHER_TURNS = np.array([0.375, 0.125, 0.875, 0.25, 0.7])
_FURTHER_FOCUS = 5  # these use fewer muscles than closing and opening do, so they fade sooner round the forearm
_OTHER_KINDS = len(_FURTHER_TURNS) - 2
_ACTIVITIES = len(Movement) + _OTHER_KINDS
_DRAWN_IN_ORDER = (*map(prime_mover, Movement), Muscle.THUMB_EXTENSORS, Muscle.TRICEPS)

Doing = State | Literal["other"]  # what the patient can be asked to do


class VirtualPatient:
    """The same seed and cues give the same samples, however they are taken."""

    def __init__(self, seed: int = 1, rate_hz: float = 250.0, spastic: bool = False) -> None:
        traits = np.random.default_rng([seed, 0])
        self.rate_hz = rate_hz
        self.mains_hz = 60 if seed % 2 else 50
        self.reaction_s = traits.uniform(0.18, 0.3)
        # The further movements draw on a generator of their own, so that closing and opening do not depend on them.
        further = np.random.default_rng([seed, 2])
        muscles = [*_two_muscles(traits), *_two_muscles(further), *_two_muscles(np.random.default_rng([seed, 5]))]
        self.hand = Hand(dict(zip(_DRAWN_IN_ORDER, muscles, strict=True)), spastic)
        self._crosstalk = traits.uniform(0.08, 0.18)
        self._peak_uv = np.concatenate([traits.uniform(150, 350, 2), further.uniform(120, 280, len(_FURTHER_TURNS))])
        self._peak_turns = np.array([0.0, 0.5, *_FURTHER_TURNS + further.uniform(-0.015, 0.015, len(_FURTHER_TURNS))])
        self._electrode_turns = _ELECTRODE_TURNS.copy()
        self._noise_uv = traits.uniform(3, 6, CHANNELS)
        self._offset_uv = traits.uniform(-20_000, 20_000, CHANNELS)
        self._hum_uv = traits.uniform(10, 40, CHANNELS)
        self.weakness = traits.uniform(0.2, 0.4)  # the affected arm's EMG, as a share of the sound arm's
        self.response = Response.draw(traits)
        self.leak_uv = 0.0  # of a full pulse, into the sound arm's channels
        self.wear(())
        self._echo_uv = np.zeros((0, CHANNELS))  # what the pulses so far will add to the next samples
        self._noise = np.random.default_rng([seed, 1])
        # White noise through a kernel with the wanted spectrum and unit power.
        taps = round(_KERNEL_S * rate_hz)
        hz = np.fft.rfftfreq(taps, 1 / rate_hz)
        kernel = np.roll(np.fft.irfft(hz / np.hypot(hz, _BAND_HZ[0]) / (1 + (hz / _BAND_HZ[1]) ** 2), taps), taps // 2)
        self._kernel = kernel / np.linalg.norm(kernel)
        self._white = self._noise.standard_normal((taps, CHANNELS))
        self._activation = np.zeros(_ACTIVITIES)
        self._aim = np.zeros(_ACTIVITIES)
        self._doing: Doing = State.REST
        self._others_begun = 0
        self._cues: deque[tuple[int, Floats]] = deque()
        self._taken = 0

    def wear(self, sites: Sequence[str]) -> None:
        """Move the first inputs to these sites. Call it again after changing a trait."""
        self._sites = sites
        nearness = (1 + np.cos(2 * np.pi * (self._electrode_turns - self._peak_turns[:, None]))) / 2
        reach = np.concatenate([nearness[:2] ** 2, nearness[2:] ** _FURTHER_FOCUS])
        sound_uv = self._peak_uv[:, None] * (self._crosstalk + (1 - self._crosstalk) * reach)
        self._full_uv, self._waves = sound_uv.copy(), Waves(self.response, self.rate_hz)
        self._spike_shares, self._m_wave_shares = np.zeros(CHANNELS), np.zeros((2, CHANNELS))
        for index, site in enumerate(sites):
            arm, _, muscle = site.rpartition("_")
            if muscle in ("flexor", "extensor"):
                self._full_uv[:, index] = sound_uv[:, int(muscle == "extensor")] * (self.weakness if arm else 1)
            if muscle == "partner":  # it joins in either movement, and is further from the pads
                self._full_uv[:, index], self._spike_shares[index] = sound_uv[:2].max() / 2, 0.2
            elif arm == "affected":
                self._m_wave_shares[:, index] = self._full_uv[:2, index] / self._full_uv[:2, index].max()
                self._spike_shares[index] = 1.0

    def turn_band(self, electrodes: float) -> None:
        """Turn the ring round the forearm by so many of its eight spacings, as when it is put on again."""
        self._electrode_turns += electrodes / CHANNELS
        self.wear(self._sites)

    def swap_leads(self, first: int, second: int) -> None:
        """Plug each of two inputs, counted from 0, into the other's electrodes."""
        self._electrode_turns[[first, second]] = self._electrode_turns[[second, first]]
        self.wear(self._sites)

    def disturb(self, target: Muscle | Movement, pulse: Pulse, samples_ahead: float) -> None:
        """Add the artefact and M-wave of a pulse on a muscle, or a movement's, so many samples after the next one."""
        spikes_uv = np.where(self._spike_shares, self._spike_shares * self.response.spike_uv, self.leak_uv)
        first = math.ceil(samples_ahead)
        if not spikes_uv.any() or first > self.rate_hz:  # nothing is reading, or nothing would show
            return
        name = target if isinstance(target, Muscle) else prime_mover(target)
        muscle = self.hand.muscles[name]
        artefact, m_wave_uv = self._waves.after(
            self._taken + samples_ahead, charge_share(pulse, muscle.saturation_ma), muscle.recruitment(pulse)
        )
        echo_uv = artefact[:, None] * spikes_uv
        if name is not Muscle.TRICEPS:  # its M-wave does not reach the forearm
            echo_uv += m_wave_uv[:, None] * self._m_wave_shares[int(not name.is_flexor)]
        echo_uv, first = echo_uv[max(0, -first) :], max(0, first)
        self._lengthen_echo(first + len(echo_uv))
        self._echo_uv[first : first + len(echo_uv)] += echo_uv

    def cue(self, doing: Doing, effort: float = 1.0) -> None:
        """Ask for a movement. It begins one reaction time later. Each new `other` is the next of three kinds."""
        self._others_begun += doing == OTHER and self._doing != OTHER
        self._doing = doing
        kinds = [doing == OTHER and kind == (self._others_begun - 1) % _OTHER_KINDS for kind in range(_OTHER_KINDS)]
        aim = effort * np.array([*(doing == movement for movement in Movement), *kinds], dtype=np.float64)
        self._cues.append((self._taken + round(self.reaction_s * self.rate_hz), aim))

    def take(self, count: int) -> Floats:
        """The next samples of all eight inputs, in µV."""
        activation = np.empty((count, _ACTIVITIES))
        pull = -np.expm1(-1 / (_ACTIVATION_S * self.rate_hz))
        for row in range(count):
            while self._cues and self._cues[0][0] <= self._taken + row:
                self._aim = self._cues.popleft()[1]
            activation[row] = self._activation = self._activation + pull * (self._aim - self._activation)
        time_s = (self._taken + np.arange(count))[:, None] / self.rate_hz
        self._taken += count
        white = np.concatenate([self._white, self._noise.standard_normal((count, CHANNELS))])
        self._white = white[count:]
        shaped = sliding_window_view(white, len(self._kernel), axis=0)[1:] @ self._kernel
        level_uv = np.sqrt(self._noise_uv**2 + ((activation[:, :, None] * self._full_uv) ** 2).sum(axis=1))
        hum_uv = self._hum_uv * np.sin(2 * np.pi * self.mains_hz * time_s)
        uv: Floats = shaped * level_uv + hum_uv + self._offset_uv
        if len(self._echo_uv):
            self._lengthen_echo(count)
            uv, self._echo_uv = uv + self._echo_uv[:count], self._echo_uv[count:]
        return uv

    def _lengthen_echo(self, samples: int) -> None:
        if samples > len(self._echo_uv):
            self._echo_uv = np.concatenate([self._echo_uv, np.zeros((samples - len(self._echo_uv), CHANNELS))])


def _two_muscles(traits: np.random.Generator) -> list[VirtualMuscle]:
    thresholds_ma = 2 * traits.integers(3, 6, size=2)
    return [VirtualMuscle(float(ma), float(ma + 2 * traits.integers(6, 9))) for ma in thresholds_ma]
