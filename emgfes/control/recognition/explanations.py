"""Everything that could explain the signal, each as a Gaussian over the features. Only a movement may give current."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from emgfes.control.recognition.model import REST, HandModel
from emgfes.control.recognition.ring import for_features, turns
from emgfes.control.recognition.tuning import Tuning
from emgfes.samples import Floats
from emgfes.stimulation import Movement

# How far noise is expected to rise, in log power, as a mean and a standard deviation: on every channel, and on one.
_NOISE_RISE, _NOISE_RISE_SPREAD = 2.2, 0.8
_LEAD_RISE, _LEAD_RISE_SPREAD = 2.6, 0.9
_LOUD_RISE, _LOUD_COST = 4.2, 0.7  # noise on every channel that is as strong as an effort is rarer
# A light effort has a quarter of the amplitude, but stays clear of the noise that is likeliest. In log power.
_LIGHT_DROP, _LIGHT_SPREAD, _LEAST_LIGHT_RISE = 2.8, 0.6, 4.7
_GRADED_SPREAD = 1.0  # a calibration that varied this much has shown its own light efforts
# A pattern is not strange for being stronger or weaker, nor for the slower waves of a tiring muscle.
_FREE_GAIN_SPREAD, _FREE_COLOUR_SPREAD = 0.7, 0.15
_TAILS = 30.0  # degrees of freedom of Student's t


class Kind(Enum):
    """What an explanation says that the signal is."""

    MOVEMENT = auto()
    REST = auto()
    NOISE = auto()  # a resting arm, with more noise than at calibration
    OTHER = auto()  # activity that was recorded as `other`, or closing and opening at once
    UNKNOWN = auto()  # activity like none of those
    TURNED = auto()  # a movement, as it would look if the band had turned


class Explanation(NamedTuple):
    """One Gaussian, at the calibration's noise floor. `cost` is its negative log prior, where a movement's is 0."""

    kind: Kind
    mean: Floats
    covariance: Floats
    cost: float = 0.0
    turn: int = 0  # counted from 1, or 0 for a band that is in its place


class Gaussians:
    """Several Gaussians, each rotated so that one window's noise is white and its own covariance is diagonal."""

    def __init__(self, means: Floats, covariances: Floats, whiten: Floats, free: Floats) -> None:
        """`free` has two directions, each with a row for each Gaussian, along which features are not strange."""
        variances, axes = np.linalg.eigh(whiten @ covariances @ whiten.T)
        self.variances: Floats = np.maximum(variances, 1e-3)
        self._rotations: Floats = axes.transpose(0, 2, 1) @ whiten
        self._centres: Floats = np.einsum("kij,kj->ki", self._rotations, means)
        self._free_axes: Floats = np.einsum("kij,fkj->fki", self._rotations, free)
        self._ones = np.ones(means.shape[1])

    def offsets(self, vector: Floats) -> Floats:
        """Return where these features lie from each Gaussian's mean, along its own axes."""
        offsets: Floats = self._rotations.dot(vector) - self._centres
        return offsets

    def misfits(self, vector: Floats, noise: float, count: int) -> tuple[Floats, list[float]]:
        """Return each Gaussian's negative log likelihood, and how strange the features are for the first `count`.

        `noise` is the share of one window's noise that the features hold. The strangeness is the mean squared distance
        at whichever strength and tiredness fit best.
        """
        points, ones = self.offsets(vector), self._ones
        precision = 1 / (self.variances + noise)
        distances = (points * points * precision).dot(ones)
        misfits = ((_TAILS + len(ones)) * np.log1p(distances / _TAILS) - np.log(precision).dot(ones)) / 2
        axes = self._free_axes[:, :count]
        along = axes * precision[:count]
        free = (points[:count] * along).dot(ones) ** 2 / ((axes * along).dot(ones) + 1)
        return misfits, ((distances[:count] - free[0] - free[1]) / len(ones)).tolist()


class Explanations:
    """`states` are rest and the movements, for noticing activity. `rivals` are the movements, the same made far
    more lightly, and then all else.
    """

    def __init__(
        self, model: HandModel, movements: Sequence[Movement], channels: int, white_colour: float, tuning: Tuning
    ) -> None:
        """`white_colour` is the colour feature of white noise, where the features include colour."""
        self._model, self._channels, self._tuning = model, channels, tuning
        self._rest, noise = model.means[REST], np.array(model.noise)
        self._is_power = power = (np.arange(len(noise)) < channels).astype(float)
        self._each, self._together, self._colours = np.diag(power), np.outer(power, power), np.diag(1 - power)
        self._whiten = np.linalg.inv(
            np.linalg.cholesky((noise + np.diag(np.diag(noise))) / 2 + 1e-6 * np.eye(len(noise)))
        )
        rest, *own = model.covariances
        pooled = np.mean(own, axis=0)
        own = [(1 - tuning.pooling) * covariance + tuning.pooling * pooled for covariance in own]
        rest = Explanation(Kind.REST, self._rest, rest + self._spread(tuning.rest_spread, tuning.rest_gain_spread))
        pairs = list(zip(model.means[1:], own, strict=True))
        active = self._spread(tuning.channel_spread, tuning.gain_spread)
        self.states = [rest, *(Explanation(Kind.MOVEMENT, mean, covariance + active) for mean, covariance in pairs)]
        moving = [Explanation(Kind.MOVEMENT, mean, self._for_direction(covariance)) for mean, covariance in pairs]
        self.rivals = [
            *moving,
            *map(self._lighter, moving, model.covariances[1:]),
            rest._replace(cost=tuning.rest_cost),
            *self._noises(white_colour),
            *self._others(moving, movements, self._for_direction(pooled)),
            self._unknown(self._for_direction(pooled)),
            *self._turned(moving),
        ]

    def over(self, floor: Floats, explanations: list[Explanation]) -> Gaussians:
        """Return these explanations' Gaussians as they are when a resting arm has the features `floor`.

        Noise adds its power to the muscles'. Where it makes up most of a channel's power, that channel hardly varies.
        """
        channels, tuning = self._channels, self._tuning
        means = np.array([own.mean for own in explanations])
        added_uv2 = np.maximum(0, np.exp(floor[:channels]) - np.exp(self._rest[:channels]))
        added_uv2 = np.outer([own.kind is not Kind.NOISE for own in explanations], added_uv2)
        own_share = 1 / (1 + added_uv2 * np.exp(-means[:, :channels]))
        shares = np.tile(own_share, len(floor) // channels)
        means = np.where(self._is_power, means - np.log(shares), shares * means + (1 - shares) * floor)
        means[[own.kind is Kind.REST for own in explanations]] = floor
        scales = 1 - tuning.steadiness * (1 - shares)
        covariances = np.array([own.covariance for own in explanations]) * scales[:, :, None] * scales[:, None]
        covariances += self._each * (tuning.floor_spread * (1 - scales[:, :, None])) ** 2
        free = np.array([_FREE_GAIN_SPREAD * self._is_power, _FREE_COLOUR_SPREAD * (1 - self._is_power)])
        return Gaussians(means, covariances, self._whiten, free[:, None] * scales)

    def _spread(self, each: float, together: float) -> Floats:
        """The covariance of log powers that vary by `each` on their own, and by `together` all alike."""
        covariance: Floats = each**2 * self._each + together**2 * self._together
        return covariance

    def _for_direction(self, covariance: Floats) -> Floats:
        """The covariance between holds. A 300 ms mean still has some of the windows' noise, which is taken out."""
        tuning = self._tuning
        added = self._spread(tuning.direction_spread, tuning.direction_gain_spread)
        added += tuning.colour_spread**2 * self._colours - tuning.sampling * np.array(self._model.noise)
        return tuning.trust * covariance + added

    def _lighter(self, movement: Explanation, calibrated: Floats) -> Explanation:
        """A movement at well under the calibration's effort, where its fainter channels sink into the resting noise."""
        channels = self._channels
        rises = (movement.mean - self._rest)[:channels]
        drop = min(_LIGHT_DROP, float(rises.max()) - _LEAST_LIGHT_RISE)
        if drop <= 0 or calibrated.diagonal()[rises.argmax()] > _GRADED_SPREAD**2:
            return movement
        power_uv2 = np.exp(movement.mean[:channels])
        rest_uv2 = np.minimum(power_uv2, np.exp(self._rest[:channels]))
        light_uv2 = rest_uv2 + (power_uv2 - rest_uv2) * np.exp(-drop)
        shares = np.tile(1 - rest_uv2 / light_uv2, len(self._rest) // channels)
        mean = shares * movement.mean + (1 - shares) * self._rest
        mean[:channels], gains = np.log(light_uv2), _LIGHT_SPREAD * shares * self._is_power
        return Explanation(Kind.MOVEMENT, mean, movement.covariance + np.outer(gains, gains), self._tuning.light_cost)

    def _noises(self, white_colour: float) -> list[Explanation]:
        """White noise on every channel, and then on each alone."""
        tuning, channels = self._tuning, self._channels
        covariance = tuning.noise_trust * self._model.covariances[REST] * self._together
        covariance += tuning.noise_spread**2 * self._each + tuning.noise_colour_spread**2 * self._colours

        def raised(on: Floats, rise: float, spread: float, cost: float) -> Explanation:
            on = np.tile(on, len(self._rest) // channels)
            powers = on * self._is_power
            mean = np.where(on > powers, white_colour, self._rest + rise * powers)
            return Explanation(Kind.NOISE, mean, covariance + spread**2 * np.outer(powers, powers), cost)

        everywhere = raised(np.ones(channels), _NOISE_RISE, _NOISE_RISE_SPREAD, tuning.noise_cost)
        loud = raised(np.ones(channels), _LOUD_RISE, _NOISE_RISE_SPREAD, tuning.noise_cost + _LOUD_COST)
        return [
            everywhere,
            loud,
            *(raised(on, _LEAD_RISE, _LEAD_RISE_SPREAD, tuning.lead_cost) for on in np.eye(channels)),
        ]

    def _others(self, moving: list[Explanation], movements: Sequence[Movement], spread: Floats) -> list[Explanation]:
        tuning = self._tuning
        others = [Explanation(Kind.OTHER, np.array(mean), spread, tuning.other_cost) for mean in self._model.others]
        opponents = [own.mean for own, name in zip(moving, movements, strict=True) if name in ("close", "open")]
        both = np.where(self._is_power, np.max(opponents, axis=0), np.mean(opponents, axis=0)) if opponents else None
        # Where co-contraction would look like one of the movements, it cannot be told from it and is not looked for.
        if both is not None and min(self.over(self._rest, moving).misfits(both, 0.05, len(moving))[1]) > tuning.strange:
            others.append(Explanation(Kind.OTHER, both, spread, tuning.both_cost))
        return others

    def _unknown(self, spread: Floats) -> Explanation:
        """A broad Gaussian over all the activities that were recorded. It wins in the gaps between them."""
        tuning, others = self._tuning, self._model.others
        means = np.array([*self._model.means[1:], *others])
        centred = means - means.mean(axis=0)
        covariance = spread + centred.T @ centred / len(means) + tuning.unknown_spread**2 * self._each
        cost = tuning.wary_unknown_cost if others else tuning.unknown_cost
        return Explanation(Kind.UNKNOWN, means.mean(axis=0), covariance, cost)

    def _turned(self, moving: list[Explanation]) -> list[Explanation]:
        matrices = [for_features(turn, len(self._rest)) for turn in turns(self._model.ring_of(self._channels))]
        return [
            Explanation(Kind.TURNED, matrix @ own.mean, matrix @ own.covariance @ matrix.T, turn=number)
            for number, matrix in enumerate(matrices, 1)
            for own in moving
        ]
