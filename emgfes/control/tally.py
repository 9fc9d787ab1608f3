"""Counting what a stimulator acknowledged."""

from dataclasses import dataclass, field

from emgfes.stimulation import SILENT, Drive, Output

_SHORTEST_REPETITION_S = 0.5
_JOINING_GAP_S = 0.3


@dataclass
class Tally:
    """A repetition is half a second of one output; a flicker does not start another."""

    frequency_hz: float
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

    def advance(self, now_s: float, drive: Drive | None = None) -> None:
        """Count up to now; from now on `drive`, if given, is being delivered."""
        elapsed_s, self._now_s = max(0.0, now_s - self._now_s), max(now_s, self._now_s)
        for output in Output:
            current_ma, width_us = self._drive.of(output)
            if current_ma:
                self.repetitions += self._on_s[output] < _SHORTEST_REPETITION_S <= self._on_s[output] + elapsed_s
                self._on_s[output] += elapsed_s
                self._off_s[output] = 0.0
                self.charge_mc += current_ma * width_us * 1e-6 * self.frequency_hz * elapsed_s
            else:
                self._off_s[output] += elapsed_s
                if self._off_s[output] > _JOINING_GAP_S:
                    self._on_s[output] = 0.0
        self.active_s += elapsed_s * (self._drive != SILENT)
        self._drive = self._drive if drive is None else drive
