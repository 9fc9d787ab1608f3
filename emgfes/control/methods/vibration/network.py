"""A network of one sigmoid hidden layer and one sigmoid output: Marzetti's equations 2 to 5."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from emgfes.samples import Flags, Floats
from emgfes.schema import Schema

_SEED = 0
_FIRST_SPREAD = 0.3
_MOST_STEPS = 200


class Weights(Schema):
    """A network's weights and biases, as a profile stores them. They apply to inputs that have not been scaled."""

    hidden: tuple[tuple[float, ...], ...] = Field(min_length=1)  # a row a unit, a column an input
    hidden_bias: tuple[float, ...]
    output: tuple[float, ...]
    output_bias: float

    @property
    def inputs(self) -> int:
        """The number of features that the network takes."""
        return len(self.hidden[0])

    @model_validator(mode="after")
    def _whole(self) -> Self:
        rows_alike = all(len(row) == self.inputs for row in self.hidden)
        if not (rows_alike and len(self.hidden) == len(self.hidden_bias) == len(self.output)):
            raise ValueError("the network's layers do not fit together")
        return self


class Network:
    """Evaluates stored `Weights`."""

    def __init__(self, weights: Weights) -> None:
        self._hidden, self._hidden_bias = np.array(weights.hidden), np.array(weights.hidden_bias)
        self._output, self._output_bias = np.array(weights.output), weights.output_bias

    def probability(self, inputs: Floats) -> float:
        """Take the features of one window, and return the probability, from 0 to 1, that it is vibration."""
        return float(_sigmoid(self._output @ _sigmoid(self._hidden @ inputs + self._hidden_bias) + self._output_bias))


def train(inputs: Floats, wanted: Flags, units: int, decay: float) -> Weights:
    """Return the weights of a network with `units` hidden units that best predicts `wanted` from the rows of `inputs`.

    Training minimises the cross-entropy, in which both classes weigh the same, plus `decay` times half the sum of the
    squared weights. It is seeded, so the same examples give the same weights.
    """
    from scipy.optimize import minimize  # too heavy to load where nothing is fitted

    centre, scale = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 1e-6)
    scaled = (inputs - centre) / scale
    shares = np.where(wanted, 0.5 / wanted.sum(), 0.5 / (~wanted).sum())

    def unpack(flat: Floats) -> tuple[Floats, Floats, Floats]:
        return flat[2 * units : -1].reshape(units, -1), flat[:units], flat[units : 2 * units]

    def cost(flat: Floats) -> tuple[float, Floats]:
        hidden, bias, output = unpack(flat)
        active = _sigmoid(scaled @ hidden.T + bias)
        logit = active @ output + flat[-1]
        error = shares * (_sigmoid(logit) - wanted)
        blame = np.outer(error, output) * active * (1 - active)
        loss = shares @ (np.logaddexp(0, logit) - wanted * logit) + decay / 2 * ((hidden**2).sum() + output @ output)
        slopes = [blame.sum(axis=0), error @ active + decay * output, blame.T @ scaled + decay * hidden, error.sum()]
        return float(loss), np.concatenate([np.ravel(slope) for slope in slopes])

    first = np.random.default_rng(_SEED).normal(0, _FIRST_SPREAD, units * (inputs.shape[1] + 2) + 1)
    flat = minimize(cost, first, jac=True, method="L-BFGS-B", options={"maxiter": _MOST_STEPS}).x
    hidden, bias, output = unpack(flat)
    hidden = hidden / scale  # so that the stored network takes its inputs as they are measured
    return Weights(
        hidden=hidden.tolist(),
        hidden_bias=(bias - hidden @ centre).tolist(),
        output=output.tolist(),
        output_bias=flat[-1],
    )


def _sigmoid(z: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(z / 2)  # cannot overflow
