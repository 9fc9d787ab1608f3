"""The affected hand: pulses recruit muscle, force lags, and the muscle tires."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from emgfes.pose import Pose
from emgfes.stimulation import Movement, Pulse

_FUSION_S = 0.07  # a twitch holds its force for about this long
_LAG_S = 0.15
_TIRING_S = 240.0
_RECOVERY_S = 300.0


@dataclass
class Muscle:
    """One muscle under its pads. Force and freshness run from 0 to 1."""

    threshold_ma: float  # first visible movement, at 300 µs
    saturation_ma: float
    force: float = 0.0
    freshness: float = 1.0
    _recruited: float = 0.0
    _pulsed_s: float = -math.inf

    def recruitment(self, pulse: Pulse) -> float:
        """The share of fibres that a pulse fires. A narrower pulse needs more current."""
        equivalent_ma = pulse.current_ma * (1 + 200 / 300) / (1 + 200 / pulse.width_us)
        share = min(
            1.0, max(0.0, (equivalent_ma - self.threshold_ma + 2) / (self.saturation_ma - self.threshold_ma + 2))
        )
        return round(share * share * (3 - 2 * share), 6)

    def stimulate(self, pulse: Pulse, now_s: float) -> None:
        """Take one pulse at the time `now_s`."""
        self._recruited, self._pulsed_s = self.recruitment(pulse), now_s

    def advance(self, now_s: float, elapsed_s: float) -> None:
        """Let force and fatigue follow over the `elapsed_s` seconds up to `now_s`."""
        active = self._recruited if now_s - self._pulsed_s < _FUSION_S else 0.0
        self.force += (active * self.freshness - self.force) * -math.expm1(-elapsed_s / _LAG_S)
        self.freshness += elapsed_s * ((1 - self.freshness) / _RECOVERY_S - active * self.freshness / _TIRING_S)


class Hand:
    """A muscle for each movement."""

    def __init__(self, muscles: Mapping[Movement, Muscle]) -> None:
        self.muscles = muscles
        self._now_s: float | None = None

    @property
    def aperture(self) -> float:
        """From −1, a fist, through 0, relaxed, to 1, wide open."""
        return self.muscles[Movement.OPEN].force - self.muscles[Movement.CLOSE].force

    @property
    def pose(self) -> Pose:
        """How the muscles' forces hold the hand."""
        return Pose(self.aperture, self.muscles[Movement.PINCH].force, self.muscles[Movement.EXTEND].force)

    def advance(self, now_s: float) -> None:
        """Move every muscle on to the time `now_s`."""
        elapsed_s = 0.0 if self._now_s is None else min(1.0, max(0.0, now_s - self._now_s))
        self._now_s = now_s
        for muscle in self.muscles.values():
            muscle.advance(now_s, elapsed_s)
