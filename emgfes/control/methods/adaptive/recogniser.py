"""From features to a state, in two questions: is the hand moving, and which way?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emgfes.control.methods.adaptive.model import AdaptiveModel
from emgfes.pipeline.hops import HOP_S
from emgfes.samples import Floats
from emgfes.stimulation import Movement

REST = 0  # the movements are numbered from 1


@dataclass(frozen=True)
class Tuning:
    """The recogniser's constants, which are the same for every patient.

    Each spread is a standard deviation of log power, which is added to the variation that calibration saw.
    """

    rest_spread: float = 0.55
    rest_gain_spread: float = 0.15
    channel_spread: float = 0.2
    direction_spread: float = 0.33
    gain_spread: float = 0.4
    pooling: float = 0.6  # the share of each movement's covariance that is the mean of all
    memory_s: float = 0.14  # how long a departure from a state's mean is expected to last
    # The weight of one hop's log likelihood, for two channels. It is lowered for more channels, because they are not
    # independent.
    evidence: float = 1.05
    start_chance: float = 0.02  # the prior chance, at each hop, that a movement starts
    end_chance: float = 0.01
    start_doubt: float = 0.05  # a movement starts once the chance of rest is below this
    end_doubt: float = 0.15  # a movement ends once its chance is below this
    direction_hops: int = 30
    first_margin: float = 1.8  # the log odds needed to choose a direction, fading to 0 over `patience_hops`
    patience_hops: int = 25
    change_margin: float = 4.0  # the log odds needed to give up a direction once it is chosen
    confirming_hops: int = 2


_TAILS = 30.0  # degrees of freedom of Student's t
_REVERSAL_CHANCE = 1e-6
# Limits on the mean squared distance from a movement's pattern, at whichever strength fits best. Beyond the first, the
# movement cannot start. Beyond the second, it cannot go on.
_STRANGE, _ALIEN = 2.5, 9.0
_FREE_GAIN_SPREAD = 0.7
_REVERSAL_DISTANCE, _REVERSAL_HOPS = 20.0, 3


class Recogniser:
    """Decides at each hop between `REST` and the movements, using two sets of Gaussians.

    The first (rest and each movement) says whether the hand is moving. The second (each movement, and closing and
    opening at once) says which way. Each is rotated so that the noise of one window is white with unit variance, and
    its own covariance is diagonal.
    """

    _reversing: int

    def __init__(self, model: AdaptiveModel, channels: int, tuning: Tuning, movements: Sequence[Movement]) -> None:
        self._tuning = tuning
        self._states = states = len(model.patterns)  # also the number of closing and opening at once
        means = np.array([pattern.mean for pattern in model.patterns])[[*range(states), *range(1, states), 1]]
        opponents = means[1 : min(3, states)]
        means[-1, channels:] = opponents.mean(axis=0)[channels:]
        means[-1, :channels] = opponents.max(axis=0)[:channels]
        self._size = size = means.shape[1]
        self._is_power = power = (np.arange(size) < channels).astype(float)
        noise = np.array(model.noise)
        whiten = np.linalg.inv(np.linalg.cholesky((noise + np.diag(np.diag(noise))) / 2 + 1e-6 * np.eye(size)))
        variances, axes = np.linalg.eigh(whiten @ _covariances(model, power, tuning) @ whiten.T)
        self._rotations: Floats = axes.transpose(0, 2, 1) @ whiten
        self._variances: Floats = np.maximum(variances, 1e-6)
        self._means = means
        self._gain_axes: Floats = _FREE_GAIN_SPREAD * self._rotations[states:] @ power
        self._evidence = tuning.evidence * (2 / channels) ** 0.2
        self._persistence = math.exp(-HOP_S / tuning.memory_s)
        self._fresh_gain = self._variances[:states] / (self._variances[:states] + 1)
        self._fresh_precision = 1 - self._fresh_gain
        self._fresh_log_spread = np.log1p(self._variances[:states]).sum(axis=1).tolist()
        self._renewal = (1 - self._persistence**2) * self._variances[:states] + 1
        self._ones = np.ones(size)  # a dot product with this sums short rows three times faster than `sum`
        self.shift(np.zeros(channels), 0.0)
        # Where co-contraction would look like one of the movements, it cannot be told from it and is not looked for.
        both = (self._rotations @ means[-1] - self._centres)[states:]
        distinct = min(self._misfits(both, 0.0)[1][:-1]) > _STRANGE
        self._directions = states if distinct and {Movement.CLOSE, Movement.OPEN} <= set(movements) else states - 1
        self.restart()

    def shift(self, rest_shift: Floats, gain_shift: float) -> None:
        """Set how far the signal has drifted since calibration, in log power. A call replaces the last call's shifts.

        `rest_shift` moves each channel's resting level, and `gain_shift` moves the level of the movements on all
        channels.
        """
        means = self._means.copy()
        means[REST, : len(rest_shift)] += rest_shift
        means[REST + 1 :] += gain_shift * self._is_power
        self._centres = np.einsum("kij,kj->ki", self._rotations, means)

    def restart(self) -> None:
        """Return to rest and forget the recent signal. The shifts are kept."""
        self.state = REST
        self.moving = False  # true while the hand is not at rest, even if no direction has been chosen
        self.chances = [1.0] + [0.0] * (self._states - 1)
        self._departures = np.zeros((self._states, self._size))
        self._doubts = self._variances[: self._states].copy()
        self._begin_movement()

    def follow(self, vector: Floats) -> None:
        """Take one hop's `Features.vector`, and update `moving` and `chances`. Call `decide` next."""
        points = self._rotations.dot(vector) - self._centres
        distances = self._track(points[: self._states])
        rest_chance = self.chances[REST]
        self.moving = (
            1 - rest_chance >= self._tuning.end_doubt if self.moving else rest_chance < self._tuning.start_doubt
        )
        other_is_far_nearer = self.state and distances[self.state] - min(distances[1:]) > _REVERSAL_DISTANCE
        self._reversing = self._reversing + 1 if other_is_far_nearer else 0
        if not self.moving or self._reversing >= _REVERSAL_HOPS:
            self._begin_movement()
        self._points = points

    def decide(self, may_start: bool) -> int:
        """Return the state for the hop that `follow` was given: `REST`, or a movement's number.

        While `may_start` is false, a movement can go on or end, but cannot begin.
        """
        if self.moving:
            self._choose(self._points[self._states :], may_start)
        return self.state

    def _begin_movement(self) -> None:
        self.state = REST
        self._hops = self._familiar = self._reversing = 0
        self._average: Floats | float = 0.0

    def _track(self, points: Floats) -> list[float]:
        """Update `chances` with a switching Kalman filter, and return the squared distance from each state.

        Each state either goes on, near where it just was, or is entered afresh. So a steady hold that differs from the
        calibration counts as evidence once, not again at every hop.
        """
        tuning, keep, (rest, *moves) = self._tuning, self._persistence, self.chances
        expected = keep * self._departures
        spread = keep * keep * self._doubts + self._renewal
        surprise = points - expected
        precision, ones = 1 / spread, self._ones
        distances: list[float] = (points * points * self._fresh_precision).dot(ones).tolist()
        squares = (surprise * surprise * precision).dot(ones).tolist() + distances
        misfits = [
            log_spread + (_TAILS + self._size) * math.log1p(square / _TAILS)
            for log_spread, square in zip(
                np.log(spread).dot(ones).tolist() + self._fresh_log_spread, squares, strict=True
            )
        ]
        start, moving, states = tuning.start_chance * rest, sum(moves), self._states
        entering = (start + _REVERSAL_CHANCE * (moving - own) for own in moves)
        priors = rest, *moves, tuning.end_chance * moving, *entering
        least, scale = min(misfits), -self._evidence / 2
        weights = [prior * math.exp(scale * (misfit - least)) for prior, misfit in zip(priors, misfits, strict=True)]
        total = sum(weights)
        weights = [weight / total + 1e-30 for weight in weights]
        self.chances = [weights[n] + weights[n + states] for n in range(states)]
        going_on, gain = np.array([[weights[n] / self.chances[n]] for n in range(states)]), 1 - precision
        fresh = self._fresh_gain * points
        self._departures = fresh + going_on * (expected + gain * surprise - fresh)
        self._doubts = self._fresh_gain + going_on * (gain - self._fresh_gain)
        return distances

    def _choose(self, points: Floats, may_start: bool) -> None:
        """Choose a direction from the average of the features since the movement began, which grows surer with time.

        A chosen direction is kept until the evidence is strongly against it.
        """
        tuning = self._tuning
        self._hops += 1
        weight = max(1 / tuning.direction_hops, 2 / (self._hops + 1))
        self._average = average = self._average + weight * (points - self._average)
        misfits, strangeness = self._misfits(average, min(1.0, 2.25 * weight))  # windows overlap, so noise falls slowly
        ranked = sorted((misfit, number) for number, misfit in enumerate(misfits[: self._directions], 1))
        (least, best), (second, _), *_ = *ranked, (math.inf, REST)
        margin = ((misfits[self.state - 1] if self.state else second) - least) / 2
        if self.state == REST:
            self._familiar = (
                self._familiar + 1 if may_start and best < self._states and strangeness[best - 1] < _STRANGE else 0
            )
            needed = tuning.first_margin * (1 - self._hops / tuning.patience_hops)
            if self._familiar >= tuning.confirming_hops and margin > needed:
                self.state = best
        elif strangeness[self.state - 1] > _ALIEN or margin > tuning.change_margin:
            self.state, self._familiar = REST, 0

    def _misfits(self, points: Floats, noise: float) -> tuple[list[float], list[float]]:
        """Return, for each direction, twice the negative log likelihood and the mean squared distance.

        The distance is taken at whichever strength of the movement fits best.
        """
        precision, ones = 1 / (self._variances[self._states :] + noise), self._ones
        distances = (points * points * precision).dot(ones)
        along_gain = self._gain_axes * precision
        explained = (points * along_gain).dot(ones) ** 2 / ((self._gain_axes * along_gain).dot(ones) + 1)
        return (distances - np.log(precision).dot(ones)).tolist(), ((distances - explained) / self._size).tolist()


def _covariances(model: AdaptiveModel, power: Floats, tuning: Tuning) -> Floats:
    rest, *moves = (np.array(pattern.covariance) for pattern in model.patterns)
    each, together = np.diag(power), np.outer(power, power)
    shared = tuning.pooling * np.mean(moves, axis=0) + tuning.gain_spread**2 * together
    movements = [
        (1 - tuning.pooling) * own + shared + spread**2 * each
        for spread in (tuning.channel_spread, tuning.direction_spread)
        for own in moves
    ]
    return np.array(
        [
            rest + tuning.rest_spread**2 * each + tuning.rest_gain_spread**2 * together,
            *movements,
            np.mean(movements[len(moves) :][:2], axis=0),
        ]
    )
