"""What calibration learns of the hand: a Gaussian for rest and for each movement, and examples of other activity."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from emgfes.control.recognition.repetitions import SLOW_HOPS, Repetitions
from emgfes.control.recognition.ring import customary_ring, ring_order
from emgfes.errors import UserError
from emgfes.pipeline.features import feature_count
from emgfes.pipeline.hops import HOP_S
from emgfes.samples import OTHER, UNLEARNT, Floats
from emgfes.schema import Schema
from emgfes.stimulation import Movement

Matrix = tuple[tuple[float, ...], ...]
Mean = tuple[Annotated[float, Field(ge=-100, le=100)], ...]  # log powers and correlations lie far inside this
REST = 0  # the movements are numbered from 1
MOST_OTHERS = 24

# Labels are cues, and people follow cues late, so some windows are mislabelled. These limits are shares of the way from
# the resting level to a movement's strong level. A movement's windows below the first have not begun, and a rest's
# windows above the second are not rest. Both are left out of the fit.
_BEGUN, _NO_LONGER_REST = 0.1, 0.7
_PIECE_HOPS = round(0.8 / HOP_S)  # other activity may change within a repetition, so it is learnt piece by piece
_ALIKE = 0.6  # in log power, RMS over the channels: pieces closer than this make one example
_TWIN = 0.5  # the same, whatever the strength: a movement this close to another cannot be told from it


class Gaussian(Schema):
    """The Gaussian of one state: the mean and the covariance of its features, each averaged over 300 ms."""

    mean: Mean
    covariance: Matrix

    @classmethod
    def of(cls, mean: Floats, covariance: Floats) -> Self:
        """The Gaussian with these arrays' values."""
        return cls(mean=mean.tolist(), covariance=covariance.tolist())


class HandModel(Schema):
    """All that is needed to recognise one person's movements."""

    patterns: tuple[Gaussian, ...]  # of rest, and then of each movement
    noise: Matrix  # the covariance of one 60 ms window's features about their 300 ms mean
    others: tuple[Mean, ...] = Field(default=(), max_length=MOST_OTHERS)  # the features of activity to ignore
    ring: tuple[int, ...] = ()  # the channels, from 0, in their order round the arm, if calibration could tell

    @property
    def means(self) -> Floats:
        """The mean features, with a row for each state."""
        return np.array([pattern.mean for pattern in self.patterns])

    @property
    def covariances(self) -> Floats:
        """Each state's covariance."""
        return np.array([pattern.covariance for pattern in self.patterns])

    def ring_of(self, channels: int) -> tuple[int, ...]:
        """The channels in their order round the arm, as far as it is known."""
        return self.ring or customary_ring(self.means[:, :channels])

    def check(self, channels: int, movements: int) -> None:
        """Raise a `ValueError` unless the model is of so many channels and movements."""
        if len(self.patterns) != 1 + movements:
            raise ValueError("the model does not match the movements")
        matrices = [self.noise, *(pattern.covariance for pattern in self.patterns)]
        vectors = [*(pattern.mean for pattern in self.patterns), *self.others, *(row for m in matrices for row in m)]
        sizes = {len(part) for part in (*matrices, *vectors)}
        if sizes != {feature_count(channels)} or sorted(self.ring) not in ([], list(range(channels))):
            raise ValueError("the model does not match the channels")


def fit_hand(repetitions: Repetitions, movements: Sequence[Movement]) -> HandModel:
    """Fit the model. It raises `UserError` unless rest and each movement have a repetition long enough to measure."""
    channels = repetitions.filtered_uv.shape[1]
    by_state = [list(repetitions.of(state).values()) for state in ("rest", *movements)]
    if not all(by_state):
        raise UserError("The repetitions are too short to measure; hold each one for 3 s or more.")
    points = _trim([np.concatenate(own) for own in by_state], channels)
    means = np.array([own.mean(axis=0) for own in points])
    return HandModel(
        patterns=tuple(Gaussian.of(mean, _covariance(own)) for mean, own in zip(means, points, strict=True)),
        noise=_covariance(repetitions.deviations).tolist(),
        others=examples(_other_pieces(repetitions, means[1:, :channels]), channels),
        ring=ring_order(repetitions.filtered_uv),
    )


def examples(points: Sequence[Floats], channels: int) -> Matrix:
    """Return at most `MOST_OTHERS` means of these points, by joining the nearest two groups again and again."""
    centres, counts = np.array(points), np.ones(len(points))
    while len(centres) > 1:
        distances = np.sqrt(((centres[:, None, :channels] - centres[:, :channels]) ** 2).mean(axis=2))
        np.fill_diagonal(distances, np.inf)
        pair = list(np.unravel_index(distances.argmin(), distances.shape))
        if distances.min() > _ALIKE and len(centres) <= MOST_OTHERS:
            break
        centres[pair[0]], counts[pair[0]] = np.average(centres[pair], 0, counts[pair]), counts[pair].sum()
        centres, counts = np.delete(centres, pair[1], axis=0), np.delete(counts, pair[1])
    return tuple(tuple(centre) for centre in centres.tolist())


def _other_pieces(repetitions: Repetitions, log_powers: Floats) -> list[Floats]:
    """The mean features of each piece of other activity. `log_powers` has a row for each movement that is learnt."""
    pieces = []
    for span, slow in repetitions.of(OTHER).items():
        for piece in (part.mean(axis=0) for part in np.array_split(slow, max(1, len(slow) // _PIECE_HOPS))):
            # A movement is dropped so that its twin can be used. Learning to ignore it would silence the twin too.
            is_twin = (piece[: log_powers.shape[1]] - log_powers).std(axis=1).min() < _TWIN
            if not (span.label == UNLEARNT and is_twin):
                pieces.append(piece)
    # Grouping costs the cube of their number, so a very long recording is thinned.
    return pieces[:: 1 + len(pieces) // (8 * MOST_OTHERS)]


def _trim(points: list[Floats], channels: int) -> list[Floats]:
    levels = [own[:, :channels].mean(axis=1) for own in points]
    rest = np.median(levels[0])
    rises = [max(0.1, float(np.percentile(level, 75) - rest)) for level in levels[1:]]
    kept = [levels[0] < rest + _NO_LONGER_REST * min(rises)]
    kept += [level > rest + _BEGUN * rise for level, rise in zip(levels[1:], rises, strict=True)]
    return [own[keep] if keep.sum() > SLOW_HOPS else own for own, keep in zip(points, kept, strict=True)]


def _covariance(points: Floats) -> Floats:
    centred = points - points.mean(axis=0)
    covariance: Floats = centred.T @ centred / len(points)
    return covariance
