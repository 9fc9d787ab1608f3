"""EMG-triggered stimulation: an effort past a threshold starts one timed contraction."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import Field
from typing_extensions import override

from emgfes.control.methods.base import Intent, Layout, Pacing
from emgfes.control.methods.cycle import Timing
from emgfes.control.methods.muscle.base import MuscleMethod, MuscleModel, MuscleOptions
from emgfes.control.settings import Signal
from emgfes.pipeline.effort import Reading
from emgfes.samples import Block, Recording
from emgfes.stimulation import State
from emgfes.text import Text

_HELD_S = 0.16  # over the threshold: longer than one disturbed period can last
_RELAXED_S = 0.3
_FAILED_S = 0.5  # of trying, for a miss to count
_STEP = 0.05  # of the full effort
_HIGHEST = 0.8


class TriggeredOptions(Timing, MuscleOptions):
    """The cycle's times, and the effort that starts one."""

    off_s: float = Field(default=3, ge=1, le=120, title="Rest", json_schema_extra={"step": 1, "unit": "s"})
    threshold_percent: float = Field(
        default=25, ge=5, le=80, title="Effort that starts a cycle", json_schema_extra={"step": 5, "unit": "%"}
    )
    follow_success: bool = Field(default=False, title="Raise it after a success, lower it after a miss")


class Triggered(MuscleMethod[TriggeredOptions, MuscleModel]):
    """Gives one timed contraction for each fresh effort."""

    title = Text("Effort starts a timed cycle")
    suits = Text(
        "For a hand with a flicker of activity that cannot be held: the patient begins the movement, and a timed "
        "contraction completes it. The next can start only after a rest, and once the muscle has relaxed."
    )
    timed = True
    options_type = TriggeredOptions
    model_type = MuscleModel
    _cycle_s: float

    def __init__(self, options: TriggeredOptions, model: MuscleModel, signal: Signal, pacing: Pacing) -> None:
        self._threshold = options.threshold_percent / 100  # these two outlive a restart
        self._rest_left_s = 0.0
        super().__init__(options, model, signal, pacing)

    @classmethod
    @override
    def layout(cls, options: TriggeredOptions) -> Layout:
        return super().layout(options)._replace(timed=cls.timed)

    @classmethod
    @override
    def check(cls, options: TriggeredOptions, signal: Signal, pacing: Pacing) -> None:
        options.check(pacing)

    @classmethod
    @override
    def fit(cls, recording: Recording, signal: Signal, options: TriggeredOptions) -> MuscleModel:
        return cls.measure(recording, signal, options)

    @property
    @override
    def thresholds_uv(self) -> tuple[float, ...]:
        return (max(self.attempt_uv, self._threshold * self.full_uv),)

    @override
    def steer(self, options: TriggeredOptions, pacing: Pacing) -> None:
        if options.threshold_percent != self.options.threshold_percent:
            self._threshold = options.threshold_percent / 100
        if self._cycle_s >= self.options.stimulating_s:  # or a longer cycle would take up one that is over
            self._cycle_s = math.inf
        super().steer(options, pacing)

    @override
    def learnt(self) -> dict[str, Any]:
        return {"threshold": self._threshold, "rest_left_s": self._rest_left_s}

    @override
    def recall(self, learnt: Mapping[str, Any]) -> None:
        self._threshold, self._rest_left_s = learnt["threshold"], learnt["rest_left_s"]

    @override
    def begin(self) -> None:
        self._cycle_s = math.inf  # since the last one began
        self._ready = False
        self._over_s = self._relaxed_s = self._tried_s = 0.0

    @override
    def step(self, hop: Block) -> Intent:
        if not self.unread:
            return super().step(hop)
        # Only the timers run. The next cycle needs a relaxed muscle and a fresh effort, both read after the pulses.
        self._ready, self._over_s, self._relaxed_s = False, 0.0, 0.0
        self._keep_time(len(hop) / self.signal.rate_hz)
        if self._cycle_s >= self.options.stimulating_s:
            return Intent(envelope_uv=(0.0,), unsure=True)
        return Intent(State.ASSIST, self.movement, self.options.strength_at(self._cycle_s), envelope_uv=(0.0,))

    @override
    def respond(self, hop: Block, reading: Reading) -> Intent:
        timing, hop_s = self.options, len(hop) / self.signal.rate_hz
        over = self.attempting and reading.steady_uv > self._threshold * self.full_uv
        self._over_s = self._over_s + hop_s if over else 0.0
        self._relaxed_s = 0.0 if self.attempting else self._relaxed_s + hop_s
        self._keep_time(hop_s)
        if self._cycle_s >= timing.stimulating_s:
            self._await_effort(hop_s)
        seen = State.ASSIST if self._over_s >= _HELD_S else State.REST
        intent = Intent(
            effort=self.effort(reading.steady_uv) * self.attempting, envelope_uv=(reading.steady_uv,), seen=seen
        )
        if self._cycle_s >= timing.stimulating_s:
            # An effort past the threshold is no rest for the gate to wait for, even before it has been held.
            unsure = over and seen is State.REST
            return intent if self.permitted else intent._replace(state=seen, unsure=unsure)
        return intent._replace(state=State.ASSIST, movement=self.movement, strength=timing.strength_at(self._cycle_s))

    def _keep_time(self, hop_s: float) -> None:
        timing = self.options
        self._cycle_s = self._cycle_s + hop_s if self.permitted else math.inf
        self._rest_left_s = timing.off_s if self._cycle_s < timing.stimulating_s else self._rest_left_s - hop_s

    def _await_effort(self, hop_s: float) -> None:
        """Only a fresh effort counts, so neither a spasm nor the last cycle can start the next."""
        if self._rest_left_s > 0 or not self.permitted:
            self._ready, self._tried_s = self._relaxed_s >= _RELAXED_S, 0.0
        elif self._relaxed_s >= _RELAXED_S:
            if self._tried_s >= _FAILED_S:
                self._follow(-_STEP)
            self._ready, self._tried_s = True, 0.0
        elif self._ready and self._over_s >= _HELD_S:
            self._cycle_s, self._ready, self._tried_s = 0.0, False, 0.0
            self._follow(_STEP)
        elif self._ready and self.attempting:
            self._tried_s += hop_s

    def _follow(self, change: float) -> None:
        if self.options.follow_success:
            self._threshold = min(_HIGHEST, max(_STEP, self._threshold + change))
