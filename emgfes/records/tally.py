"""Counting what a stimulator acknowledged."""

from dataclasses import dataclass, field

from emgfes.control.limits import equivalent_ma
from emgfes.control.settings import Stimulation
from emgfes.stimulation import SILENT, Drive, Output

_SHORTEST_REPETITION_S = 0.5
_JOINING_GAP_S = 0.3


@dataclass
class Tally:
    """A repetition is half a second of one movement's current; a flicker does not start another."""

    stimulation: Stimulation
    repetitions: int = 0
    active_s: float = 0.0
    charge_mc: float = 0.0  # of the stimulating phases
    _drive: Drive = SILENT
    _now_s: float = 0.0
    _on_s: dict[Output, float] = field(default_factory=lambda: dict.fromkeys(Output, 0.0))
    _off_s: dict[Output, float] = field(default_factory=lambda: dict.fromkeys(Output, 0.0))

    @property
    def silent(self) -> bool:
        return self._drive == SILENT

    @property
    def moving(self) -> set[Output]:
        """The outputs that are on, but not with pulses narrowed to below the motor threshold, as some idle with."""
        return {
            output
            for output, pulse in zip(Output, self._drive, strict=True)
            for own in [self.stimulation.of(output)]
            if pulse.current_ma
            and (pulse.width_us >= own.width_us or equivalent_ma(pulse, own.width_us) >= own.motor_threshold_ma)
        }

    def advance(self, now_s: float, drive: Drive | None = None) -> None:
        """Count up to now; from now on `drive`, if given, is being delivered."""
        elapsed_s, self._now_s = max(0.0, now_s - self._now_s), max(now_s, self._now_s)
        moving = self.moving
        if moving and self.stimulation.synergists:  # they make one movement, which is counted under one name
            moving = {Output.OPEN}
        for output, (current_ma, width_us) in zip(Output, self._drive, strict=True):
            self.charge_mc += current_ma * width_us * 1e-6 * self.stimulation.frequency_hz * elapsed_s
            if output in moving:
                self.repetitions += self._on_s[output] < _SHORTEST_REPETITION_S <= self._on_s[output] + elapsed_s
                self._on_s[output] += elapsed_s
                self._off_s[output] = 0.0
            else:
                self._off_s[output] += elapsed_s
                if self._off_s[output] > _JOINING_GAP_S:
                    self._on_s[output] = 0.0
        self.active_s += elapsed_s * (self._drive != SILENT)
        self._drive = self._drive if drive is None else drive
