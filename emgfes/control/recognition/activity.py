"""Whether the hand is moving at all: a switching Kalman filter over rest and the movements.

Each state either goes on, near where it just was, or is entered afresh. So a steady hold that differs from the
calibration counts as evidence once, not again at every hop.
"""

import math

import numpy as np

from emgfes.control.recognition.explanations import Gaussians
from emgfes.control.recognition.model import REST
from emgfes.control.recognition.tuning import Tuning
from emgfes.pipeline.hops import HOP_S
from emgfes.samples import Floats

_TAILS = 30.0  # degrees of freedom of Student's t
_START_CHANCE = 0.02  # the prior chance, at each hop, that a movement starts
_REVERSAL_CHANCE = 1e-6  # that one follows another with no rest


class Activity:
    """`moving` says that the signal is not rest. `chances` and `distances` have a value for each state."""

    def __init__(self, states: Gaussians, channels: int, tuning: Tuning) -> None:
        self._tuning = tuning
        self._evidence = tuning.evidence * (2 / channels) ** 0.2
        self._persistence = math.exp(-HOP_S / tuning.memory_s)
        self._ones = np.ones(states.variances.shape[1])  # a dot product with this sums short rows faster than `sum`
        self.expect(states)
        self.restart()

    def expect(self, states: Gaussians) -> None:
        """Carry on with new Gaussians for the same states."""
        self._states = states
        self._fresh_gain = states.variances / (states.variances + 1)
        self._fresh_precision = 1 - self._fresh_gain
        self._fresh_log_spread = np.log1p(states.variances).sum(axis=1).tolist()
        self._renewal = (1 - self._persistence**2) * states.variances + 1

    def restart(self) -> None:
        """Return to rest and forget the recent signal."""
        self.moving = False
        self.chances = [1.0] + [0.0] * (len(self._fresh_gain) - 1)
        self.distances = [0.0] * len(self.chances)  # squared, of the latest hop from each state
        self._departures = np.zeros_like(self._fresh_gain)
        self._doubts = self._states.variances.copy()

    def follow(self, vector: Floats) -> None:
        """Take one hop's features."""
        keep, points, ones = self._persistence, self._states.offsets(vector), self._ones
        expected = keep * self._departures
        spread = keep * keep * self._doubts + self._renewal
        surprise, precision = points - expected, 1 / spread
        self.distances = (points * points * self._fresh_precision).dot(ones).tolist()
        squares = (surprise * surprise * precision).dot(ones).tolist() + self.distances
        log_spreads = np.log(spread).dot(ones).tolist() + self._fresh_log_spread
        going_on = self._weigh(
            [
                log_spread + (_TAILS + len(ones)) * math.log1p(square / _TAILS)
                for log_spread, square in zip(log_spreads, squares, strict=True)
            ]
        )
        gain, fresh = 1 - precision, self._fresh_gain * points
        self._departures = fresh + going_on * (expected + gain * surprise - fresh)
        self._doubts = self._fresh_gain + going_on * (gain - self._fresh_gain)
        rest, tuning = self.chances[REST], self._tuning
        self.moving = 1 - rest >= tuning.end_doubt if self.moving else rest < tuning.start_doubt

    def _weigh(self, misfits: list[float]) -> Floats:
        """Update `chances` from the misfit of each state going on, and then of each being entered.

        Returns, as a column, the share of each state's chance that comes from its going on.
        """
        rest, *movements = self.chances
        moving = sum(movements)
        entering = [_START_CHANCE * rest + _REVERSAL_CHANCE * (moving - own) for own in movements]
        priors = [*self.chances, self._tuning.end_chance * moving, *entering]
        least, scale = min(misfits), -self._evidence / 2
        weights = [prior * math.exp(scale * (misfit - least)) for prior, misfit in zip(priors, misfits, strict=True)]
        total, states = sum(weights), len(self.chances)
        weights = [weight / total + 1e-30 for weight in weights]
        self.chances = [weights[n] + weights[n + states] for n in range(states)]
        return np.array([[weights[n] / self.chances[n]] for n in range(states)])
