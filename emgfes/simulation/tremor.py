"""A seeded virtual limb, and the readings of an accelerometer strapped to it."""

import math
from collections import deque
from enum import StrEnum

import numpy as np

from emgfes.samples import OTHER, Floats
from emgfes.simulation.patient import Doing
from emgfes.stimulation import Pulse, State

STEP_G = 0.002  # the resolution of a LIS3DH at ±4 g
_NOISE_G = 0.0015
_ONSET_S = 0.08
_TURN_HZ = np.array([0.17, 0.31, 0.53])
_REACH_HZ = np.array([0.4, 0.9, 1.4])
_TWITCH_HZ = 18.0
_TWITCH_FADE_S = 0.03
_TWITCH_LASTS_S = 0.25
_USUAL_CHARGE = 20 * 300  # mA × µs


class Activity(StrEnum):
    """What the limb does: lie still, make ordinary slow movements, or shake with an attempt to move the hand."""

    STILL = "still"
    MOVING = "moving"
    VIBRATING = "vibrating"


def activity_for(doing: Doing) -> Activity:
    """Return what the limb does when this state is cued. Any attempt to move the hand makes it vibrate.

    Rest gives ordinary movement, which is stillness when the cue's effort is 0.
    """
    return Activity.MOVING if doing in (State.REST, OTHER) else Activity.VIBRATING


class VirtualLimb:
    """A limb whose traits come from `seed`.

    The same seed, cues and pulses give the same readings, however the readings are divided between calls.
    """

    def __init__(self, seed: int = 1) -> None:
        traits = np.random.default_rng([seed, 2])
        self.reaction_s = traits.uniform(0.18, 0.3)
        self.vibration_hz = traits.uniform(4.5, 6.0)
        self.vibration_g = traits.uniform(0.08, 0.25)
        self.twitch_g = traits.uniform(0.1, 0.3)  # from one pulse of 20 mA and 300 µs
        self._down, self._along, self._across = (_unit(vector) for vector in traits.standard_normal((3, 3)))
        self._phases = traits.uniform(0, 2 * np.pi, (3, 3))
        self._noise = np.random.default_rng([seed, 3])
        self._cues: deque[tuple[float, Floats]] = deque(maxlen=100)  # bounded, in case no readings are taken
        self._twitches: deque[tuple[float, float]] = deque()  # when, and how strong in g
        self._aim = np.zeros(2)  # the efforts of moving and of vibrating that `_level` approaches
        self._level = np.zeros(2)
        self._now_s = -math.inf

    def cue(self, activity: Activity, effort: float = 1.0) -> None:
        """Ask for an activity at an effort from 0 to 1. It begins one reaction time after the last reading."""
        aim = effort * np.array([activity is Activity.MOVING, activity is Activity.VIBRATING], dtype=np.float64)
        self._cues.append((self._now_s + self.reaction_s, aim))

    def stimulate(self, pulse: Pulse, time_s: float) -> None:
        """Add the twitch of one pulse given at `time_s`, in seconds. The twitch is in proportion to the charge."""
        self._forget_twitches(time_s - 60)
        self._twitches.append((time_s, self.twitch_g * pulse.current_ma * pulse.width_us / _USUAL_CHARGE))

    def take(self, times_s: Floats) -> Floats:
        """Return a row of X, Y and Z in g for each of these rising times, in seconds on the same clock as the pulses.

        Nothing filters the readings, so the twitches of fast pulses alias.
        """
        g = np.array([self._feel(time_s) for time_s in times_s]).reshape(-1, 3)
        return STEP_G * np.round((g + _NOISE_G * self._noise.standard_normal(g.shape)) / STEP_G)

    def _feel(self, time_s: float) -> Floats:
        while self._cues and self._cues[0][0] <= time_s:
            self._aim = self._cues.popleft()[1]
        self._level = self._aim + (self._level - self._aim) * math.exp(min(0, self._now_s - time_s) / _ONSET_S)
        self._now_s = time_s
        moving, vibrating = self._level
        turned = _unit(self._down + 0.4 * moving * np.sin(2 * np.pi * _TURN_HZ * time_s + self._phases[0]))
        reach_g = 0.12 * moving * np.sin(2 * np.pi * _REACH_HZ * time_s + self._phases[1])
        g: Floats = turned + reach_g + vibrating * self._vibration(time_s) + self._twitch(time_s) * self._across
        return g

    def _vibration(self, time_s: float) -> Floats:
        """Return the shaking in g. It traces an ellipse, and its pace and strength wander."""
        wander = np.sin(2 * np.pi * _TURN_HZ * time_s + self._phases[2])
        phase = 2 * np.pi * self.vibration_hz * time_s + 1.5 * wander[0]
        path = (math.sin(phase) + 0.2 * math.sin(2 * phase)) * self._along + 0.3 * math.cos(phase) * self._across
        g: Floats = self.vibration_g * (1 + 0.25 * wander[1]) * path
        return g

    def _twitch(self, time_s: float) -> float:
        self._forget_twitches(time_s - _TWITCH_LASTS_S)
        ages = ((time_s - at_s, g) for at_s, g in self._twitches if at_s <= time_s)
        return sum(g * math.exp(-s / _TWITCH_FADE_S) * math.sin(2 * math.pi * _TWITCH_HZ * s) for s, g in ages)

    def _forget_twitches(self, before_s: float) -> None:
        while self._twitches and self._twitches[0][0] < before_s:
            self._twitches.popleft()


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)
