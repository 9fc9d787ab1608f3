"""Removing what no muscle makes: the electrodes' offset, a corrupt sample, a sudden step."""

import numpy as np

from emgfes.samples import Floats

_LEAST_LIMIT_UV = 1000.0
_LIMIT_OVER_USUAL = 5.0


def jump_limits_uv(uv: Floats) -> Floats:
    """Return, for each channel, the change in µV between two samples beyond which it cannot be this person's EMG.

    `uv` is a raw recording that includes their strongest efforts, with a column a channel.
    """
    usual = np.percentile(np.abs(np.diff(uv, axis=0)), 99.5, axis=0)
    limits: Floats = np.maximum(_LEAST_LIMIT_UV, _LIMIT_OVER_USUAL * usual)
    return limits


class JumpRemover:
    """Subtracts a baseline from each channel, and moves that baseline by every jump beyond the channel's limit.

    Cyton packets have no checksum, and one flipped bit would ring in the filters for most of a second, like a
    contraction. The baseline starts at the first sample, so that the filters start without a transient.
    """

    def __init__(self, limits_uv: Floats) -> None:
        self._limits_uv = limits_uv
        self._last_uv: Floats | None = None
        self._baseline_uv = np.zeros(len(limits_uv))

    def step(self, uv: Floats) -> Floats:
        """Take one or more raw samples in µV, a column a channel, and return them without their offset and jumps."""
        if self._last_uv is None:
            self._last_uv = uv[:1]
            self._baseline_uv = uv[0]
        change = uv - np.concatenate([self._last_uv, uv[:-1]])
        self._last_uv = uv[-1:]
        jumps = np.abs(change) > self._limits_uv
        if not np.count_nonzero(jumps):
            return uv - self._baseline_uv
        baseline: Floats = self._baseline_uv + np.cumsum(change * jumps, axis=0)
        self._baseline_uv = baseline[-1]
        return uv - baseline
