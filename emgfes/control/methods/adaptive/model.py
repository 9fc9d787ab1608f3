"""What calibration measures: a Gaussian for each state, and a map from amplitude to effort for each movement."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from emgfes.control.settings import Signal
from emgfes.errors import UserError
from emgfes.pipeline.features import FeatureWindow
from emgfes.pipeline.hops import HOP_S, Hopper, hop_samples
from emgfes.samples import OTHER, Floats, Recording, Span, spans
from emgfes.schema import Schema
from emgfes.stimulation import Movement

Matrix = tuple[tuple[float, ...], ...]

_REACTION_HOPS = round(0.5 / HOP_S)
_SLOW_HOPS = round(0.3 / HOP_S)
# Labels are cues, and people follow cues late, so some windows are mislabelled. These limits are shares of the way from
# the resting level to a movement's strong level. A movement's windows below the first have not begun, and a rest's
# windows above the second are not rest. Both are left out of the fit.
_BEGUN, _NO_LONGER_REST = 0.1, 0.7
_LIGHT_EFFORT, _PLAIN_EFFORT = 0.3, 0.65
_LEAST_ODD_DISTANCE = 1.2  # in log power, RMS over the channels


class Gaussian(Schema):
    """The Gaussian of one state: the mean and the covariance of its features, each averaged over 300 ms."""

    mean: tuple[Annotated[float, Field(ge=-100, le=100)], ...]  # log powers and correlations lie far inside this
    covariance: Matrix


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


class AdaptiveModel(Schema):
    """All that the adaptive method learns from a calibration."""

    patterns: tuple[Gaussian, ...]  # of rest, and then of each movement
    noise: Matrix  # the covariance of one 60 ms window's features about their 300 ms mean
    maps: tuple[EffortMap, ...]  # one for each movement


def fit_model(recording: Recording, signal: Signal, movements: Sequence[Movement]) -> AdaptiveModel:
    """Return the model of a labelled recording in µV, whose channels are those of `signal`.

    It raises `UserError` unless rest and each movement have a repetition long enough to measure.
    """
    channels = len(signal.channels)
    repetitions, noise = _repetitions(recording, signal)
    by_state = [[slow for span, slow in repetitions if span.movement == state] for state in ("rest", *movements)]
    if not all(by_state):
        raise UserError("The repetitions are too short to measure; hold each one for 3 s or more.")
    points = _trim([np.concatenate(own) for own in by_state], channels)
    rest_uv2 = np.exp(points[0].mean(axis=0)[:channels])
    patterns = tuple(Gaussian(mean=own.mean(axis=0).tolist(), covariance=_covariance(own)) for own in points)
    maps = tuple(
        _effort_map(
            [(span.label, slow[:, :channels]) for span, slow in repetitions if span.movement == state], rest_uv2
        )
        for state in movements
    )
    return AdaptiveModel(patterns=patterns, noise=_covariance(noise), maps=maps)


def odd_one_out(recording: Recording, signal: Signal) -> Span | None:
    """Return the repetition that is most plainly not what its label says, or None if there is no such repetition.

    A repetition is judged only if two or more others have its label. It is odd if it is much nearer to another movement
    than to its own, or, unless it is a rest, much further from its own than the others are from each other.
    """
    repetitions = _repetitions(recording, signal)[0]
    centres = np.array([np.median(slow[:, : len(signal.channels)], axis=0) for _, slow in repetitions])
    labels = np.array([span.label for span, _ in repetitions])
    movements = np.array([span.movement for span, _ in repetitions])
    distances = np.sqrt(((centres[:, None] - centres) ** 2).mean(axis=2))
    np.fill_diagonal(distances, np.inf)
    odd = {}
    for index, (span, _) in enumerate(repetitions):
        peers = (labels == span.label) & (np.arange(len(labels)) != index)
        if peers.sum() >= 2 and (movements != span.movement).any():
            own = distances[index, movements == span.movement].min()
            like_another = own > 2 * distances[index, movements != span.movement].min()
            like_nothing = span.movement != "rest" and own > 5 * distances[np.ix_(peers, peers)].min(axis=1).max()
            if own > _LEAST_ODD_DISTANCE and (like_another or like_nothing):
                odd[span] = own
    return max(odd, key=odd.__getitem__, default=None)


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


def _repetitions(recording: Recording, signal: Signal) -> tuple[list[tuple[Span, Floats]], Floats]:
    """Return each repetition's 300 ms means after the reaction time, and every window's deviation from its mean."""
    hop, window = hop_samples(signal.rate_hz), FeatureWindow(signal.rate_hz, signal.mains_hz, len(signal.channels))
    vectors = np.array([window.step(part.uv).vector for part in Hopper(hop).cut(recording.block)])
    found, deviations = [], [np.zeros((0, vectors.shape[1]))]
    for span in spans(recording.labels):
        own = vectors[span.start // hop : span.stop // hop]
        own = own[min(_REACTION_HOPS, len(own) // 3) :]
        if len(own) > _SLOW_HOPS and span.label != OTHER:
            slow = np.lib.stride_tricks.sliding_window_view(own, _SLOW_HOPS, axis=0).mean(axis=2)
            found.append((span, slow))
            deviations.append(own[_SLOW_HOPS // 2 :][: len(slow)] - slow)
    return found, np.concatenate(deviations)


def _trim(points: list[Floats], channels: int) -> list[Floats]:
    levels = [own[:, :channels].mean(axis=1) for own in points]
    rest = np.median(levels[0])
    rises = [max(0.1, float(np.percentile(level, 75) - rest)) for level in levels[1:]]
    kept = [levels[0] < rest + _NO_LONGER_REST * min(rises)]
    kept += [level > rest + _BEGUN * rise for level, rise in zip(levels[1:], rises, strict=True)]
    return [own[keep] if keep.sum() > _SLOW_HOPS else own for own, keep in zip(points, kept, strict=True)]


def _covariance(points: Floats) -> Matrix:
    centred = points - points.mean(axis=0)
    return tuple(tuple(row) for row in (centred.T @ centred / len(points)).tolist())


def _effort_map(repetitions: list[tuple[str, Floats]], rest_uv2: Floats) -> EffortMap:
    kinds = {label.partition("_")[2] for label, _ in repetitions}
    nominal = {"light": _LIGHT_EFFORT, "": _PLAIN_EFFORT if "full" in kinds else 1.0, "full": 1.0}
    efforts = np.array([nominal[label.partition("_")[2]] for label, _ in repetitions])
    powers = np.exp([np.median(slow, axis=0) for _, slow in repetitions])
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
