"""Signals for an emulated amplifier that nobody cues."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from emgfes.devices.ads1299 import INPUTS
from emgfes.samples import Floats, Recording
from emgfes.simulation.cyton import RATE_HZ, Motion, Source
from emgfes.simulation.patient import Doing, VirtualPatient
from emgfes.simulation.tremor import VirtualLimb, activity_for
from emgfes.stimulation import State

_USUAL_TURNS = (State.CLOSE, State.OPEN)
CUE_S = 3.0
EXERCISE_EFFORT = 0.8
SHAKING_CUE_S = 7.0  # vibration takes over 3 s to recognise


def exercise_at(time_s: float, cue_s: float = CUE_S, turns: Sequence[Doing] = _USUAL_TURNS) -> Doing:
    """Each of `turns` after a rest, for ever."""
    turn, moving = divmod(int(time_s / cue_s), 2)
    return turns[turn % len(turns)] if moving else State.REST


def exercising(patient: VirtualPatient, turns: Sequence[Doing] = _USUAL_TURNS) -> Source:
    """A source of samples in µV from a patient who makes these movements in turn."""
    taken = 0

    def take(count: int) -> Floats:
        nonlocal taken
        patient.cue(exercise_at(taken / patient.rate_hz, turns=turns), EXERCISE_EFFORT)
        taken += count
        return patient.take(count)

    return take


def shaking(limb: VirtualLimb) -> Motion:
    """Ordinary movement and vibration in turn."""

    def take(times_s: Floats) -> Floats:
        limb.cue(activity_for(exercise_at(times_s[0], SHAKING_CUE_S)), EXERCISE_EFFORT)
        return limb.take(times_s)

    return take


def playing_motion(recording: Recording) -> Motion:
    """From the first reading on, again and again. Like the sensor, it takes samples and does not filter."""
    start_s: float | None = None

    def take(times_s: Floats) -> Floats:
        nonlocal start_s
        start_s = times_s[0] if start_s is None else start_s
        g: Floats = recording.block.uv[np.round((times_s - start_s) * recording.rate_hz).astype(int) % len(recording)]
        return g

    return take


def playing(recording: Recording) -> Source:
    """A recording on the first inputs, at the Cyton's rate, again and again."""
    uv = recording.block.uv[:, :INPUTS]
    if recording.rate_hz != RATE_HZ:
        from scipy.signal import resample_poly  # too heavy to load in the app

        ratio = Fraction(RATE_HZ / recording.rate_hz).limit_denominator(1000)
        uv = resample_poly(uv, ratio.numerator, ratio.denominator, axis=0, padtype="mean")
    uv = np.pad(uv, ((0, 0), (0, INPUTS - uv.shape[1])))
    taken = 0

    def take(count: int) -> Floats:
        nonlocal taken
        taken += count
        return uv[np.arange(taken - count, taken) % len(uv)]

    return take
