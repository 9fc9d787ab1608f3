"""How hard the patient is trying: a map from the channels' power to the effort, for each movement."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from emgfes.pipeline.hops import HOP_S
from emgfes.samples import Floats, Span
from emgfes.schema import Schema

_LIGHT_EFFORT, _PLAIN_EFFORT = 0.3, 0.65
_KNOTS_OF_ONE_EFFORT = 3  # rest, that effort, and one far beyond it
_MOST_GAIN_SHIFT = 2 * math.log(1.5)
_GAIN_UP_S, _GAIN_DOWN_S = 30.0, 240.0


class EffortMap(Schema):
    """Turns the channels' power in µV² into the effort of one movement.

    `amplitude = √(weights · (power − resting power))` is 1 at full effort. The effort is interpolated from it, between
    the knots that `amplitudes` and `efforts` give.
    """

    weights: tuple[float, ...]
    amplitudes: tuple[float, ...] = Field(min_length=2)
    efforts: tuple[float, ...]

    @model_validator(mode="after")
    def _monotone(self) -> Self:
        rising = np.all(np.diff(self.amplitudes) >= 0) and np.all(np.diff(self.efforts) >= 0)
        if len(self.amplitudes) != len(self.efforts) or not rising:
            raise ValueError("the map from amplitude to effort must rise")
        return self


def fit_effort(repetitions: Mapping[Span, Floats], rest_uv2: Floats) -> EffortMap:
    """Return the map of one movement, from each of its repetitions' features."""
    kinds = [span.label.partition("_")[2] for span in repetitions]
    nominal = {"light": _LIGHT_EFFORT, "": _PLAIN_EFFORT if "full" in kinds else 1.0, "full": 1.0}
    efforts, powers = np.array([nominal[kind] for kind in kinds]), _powers_uv2(repetitions, len(rest_uv2))
    full = np.exp(np.log(powers[efforts == efforts.max()]).mean(axis=0))
    excess = np.maximum(full - rest_uv2, 1e-3 * full)
    lighter = np.exp(np.log(powers[efforts == efforts.min()]).mean(axis=0)) if np.ptp(efforts) else rest_uv2
    # Each channel is divided by its own power at full effort, and weighted by how much of that power distinguishes full
    # effort from a lighter one.
    weights = np.maximum(1 - np.maximum(lighter, rest_uv2) / full, 0.01) ** 2 / full
    weights /= weights @ excess
    amplitudes = np.sqrt(np.maximum(0, (powers - rest_uv2) @ weights))
    knots = [(0.0, 0.0), *monotone_knots(list(zip(amplitudes.tolist(), efforts.tolist(), strict=True)))]
    # Past the strongest repetition the effort goes on rising in proportion.
    knots.append((4 * knots[-1][0], 4 * knots[-1][1]))
    return EffortMap(
        weights=weights.tolist(), amplitudes=tuple(x for x, _ in knots), efforts=tuple(y for _, y in knots)
    )


def monotone_knots(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the (x, y) knots of a rising curve through the (x, y) points, by isotonic regression.

    Neighbours that do not rise are pooled, and each pool gives one knot at its centre.
    """
    pools: list[list[tuple[float, float]]] = []
    for point in sorted(points):
        pools.append([point])
        while len(pools) > 1 and np.mean(pools[-2], axis=0)[1] >= np.mean(pools[-1], axis=0)[1] - 1e-9:
            pools[-2:] = [pools[-2] + pools[-1]]
    return [(float(x), float(y)) for x, y in (np.mean(pool, axis=0) for pool in pools)]


def followed_gain(gain_shift: float, amplitude: float) -> float:
    """Return the gain's shift in log power after one more hop of a hold, whose amplitude is 1 at full effort.

    The strongest recent holds come to count as full effort. Gentle work changes the gain only slowly.
    """
    error = 2 * math.log(max(amplitude, 0.5))
    moved = gain_shift + error * HOP_S / (_GAIN_UP_S if error > 0 else _GAIN_DOWN_S)
    return min(_MOST_GAIN_SHIFT, max(-_MOST_GAIN_SHIFT, moved))


def carried_over(old: EffortMap, old_uv2: Floats, new_uv2: Floats, move: Floats, rests_uv2: Floats) -> EffortMap:
    """Return the map for electrodes that have moved, where the effort that gave `old_uv2` now gives `new_uv2`.

    `move` takes the channels' old values to their new ones. `rests_uv2` has the old and the new resting powers. Each
    place on the arm counts for as much as it did, and the curve is kept.
    """
    weights = move @ (np.array(old.weights) * old_uv2) / new_uv2
    before = np.maximum(old_uv2 - rests_uv2[0], 1e-3 * old_uv2) @ old.weights
    now = np.maximum(new_uv2 - rests_uv2[1], 1e-3 * new_uv2) @ weights
    return old.changed(weights=(weights * before / now).tolist())


def shown_amplitude(own: EffortMap, repetitions: Mapping[Span, Floats]) -> float | None:
    """Return the amplitude that this map's calibration had at the effort which these repetitions' labels name.

    It is None if they name none, though the calibration had several.
    """
    efforts = [{"light": _LIGHT_EFFORT, "full": 1.0}.get(span.label.partition("_")[2]) for span in repetitions]
    if None in efforts and len(own.efforts) > _KNOTS_OF_ONE_EFFORT:
        return None
    return float(
        np.exp(np.log(np.interp([effort or 1.0 for effort in efforts], own.efforts, own.amplitudes) + 1e-3).mean())
    )


def _powers_uv2(repetitions: Mapping[Span, Floats], channels: int) -> Floats:
    powers: Floats = np.exp([np.median(slow[:, :channels], axis=0) for slow in repetitions.values()])
    return powers
