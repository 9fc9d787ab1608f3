"""Conducting one session from the parent's side: its timeline, its figures and its record."""

import math
import statistics
from collections.abc import Callable

from emgfes.clinic.cues import Cue
from emgfes.clinic.exercises import CueSchedule, Plan, practice_for
from emgfes.control.chain import Decision
from emgfes.control.gate import Phase
from emgfes.control.profile import Profile
from emgfes.engine.messages import Arm, Command, Load, Report, Stop, Trim, Unload
from emgfes.records.journal import Event, Kind
from emgfes.records.recorder import Recorder
from emgfes.records.sessions import Exercise, Summary
from emgfes.records.tally import Tally
from emgfes.stimulation import SILENT, Output
from emgfes.text import Text


class Session:
    """Its clock runs while the gate is armed, and through a break."""

    def __init__(
        self, plan: Plan, profile: Profile, recorder: Recorder, send: Callable[[Command], None], acknowledged: bool
    ) -> None:
        self.plan, self.profile = plan, profile
        self.practice = practice_for(profile)
        self.schedule = CueSchedule(plan, self.practice)
        self.tally = Tally(profile.stimulation)
        self.elapsed_s = self.armed_s = 0.0
        self.over = False
        self._recorder, self._send, self._acknowledged = recorder, send, acknowledged
        self.asleep = False  # as last asked
        self._loaded = False
        self._recording = False  # samples: from each load until the engine unloads
        self._now_s: float | None = None
        self._index = -1
        self._cued_s: float | None = None  # of a cue whose current has yet to come
        self._delays_s: list[float] = []
        self._miss = self._asked = 0.0
        self._deficit_sum, self._deficits = 0.0, 0
        self.load()

    @property
    def cue(self) -> Cue:
        return self.schedule.cues[max(0, self._index)]

    @property
    def cue_left_s(self) -> float:
        return self.schedule.start_s(max(0, self._index)) + self.cue.duration_s - self.elapsed_s

    @property
    def left_s(self) -> float:
        return max(0.0, self.schedule.duration_s - self.elapsed_s)

    @property
    def failure(self) -> Text | None:
        return self._recorder.failure

    @property
    def tracking_score(self) -> float | None:
        """100 less the RMS error as a percentage of the RMS target; doing nothing scores 0."""
        if self.plan.exercise is not Exercise.TRACKING or not self._asked:
            return None
        return 100 * max(0.0, 1 - math.sqrt(self._miss / self._asked))

    @property
    def cue_to_current_s(self) -> float | None:
        return statistics.median(self._delays_s) if self._delays_s else None

    @property
    def recovery_index(self) -> float | None:
        """The mean deficit against the sound hand, over the attempts. Lower is better."""
        return self._deficit_sum / self._deficits if self._deficits else None

    def load(self) -> None:
        """At the start, and for a new engine."""
        self._loaded = self._recording = False
        self.wake()

    def sleep(self) -> None:
        """No current, no decisions and no samples kept, until `wake`."""
        self.asleep = True
        self._send(Unload())

    def wake(self) -> None:
        """Read the signal again, disarmed. The new gate is given only the time that is left."""
        stimulation = self.profile.stimulation
        left = {"session_limit_min": max(0.001, stimulation.session_limit_min - self.armed_s / 60)}
        self.asleep = False
        self._send(Load(self.profile.with_stimulation(stimulation.model_copy(update=left))))

    def start(self) -> None:
        if not (self.over or self.asleep or self.cue.is_break):
            self._send(Arm(self._acknowledged))

    def pause(self) -> None:
        self._send(Stop())

    def trim(self, output: Output, functional_ma: float) -> None:
        self.profile = self.profile.with_stimulation(self.profile.stimulation.trimmed(output, functional_ma))
        self._send(Trim(output, functional_ma))

    def mark(self, note: str, now_s: float) -> None:
        self._recorder.add([Event(now_s, Kind.MARK, {"note": note})])

    def lose_engine(self, fault: Text, now_s: float) -> None:
        """A dead engine cannot record its own end."""
        events = [Event(now_s, Kind.FAULT, {"text": fault.to_json()}), Event(now_s, Kind.DELIVERED, {"drive": SILENT})]
        self.tally.advance(now_s, SILENT)
        self._recorder.add(events)

    def take(self, report: Report) -> None:
        journal: list[Decision | Event] = []
        for entry in report.journal:
            if isinstance(entry, Event) and entry.kind is Kind.LOAD:
                self._loaded, self._recording, self._now_s = True, True, None
            if self._loaded:
                journal.append(entry)
                if isinstance(entry, Decision):
                    journal += self._follow(entry)
                elif entry.kind is Kind.DELIVERED:
                    self._count(entry)
                elif entry.kind is Kind.UNLOAD:
                    self._record(journal, report, entry.detail["samples"])
                    journal, self._recording = [], False
        if self._loaded:
            self._record(journal, report, report.status.samples)
            self.tally.advance(report.status.now_s)
            ended = not self.left_s or self.failure or report.status.phase is Phase.FINISHED
            if (ended or report.status.input_finished) and not self.over:
                self.end()

    def end(self) -> None:
        self.over = True
        self._send(Stop())

    def close(self) -> Summary:
        self._recorder.close()
        return Summary(
            duration_s=self.armed_s,
            active_s=self.tally.active_s,
            repetitions=self.tally.repetitions,
            charge_mc=self.tally.charge_mc,
            tracking_score=self.tracking_score,
            cue_to_current_s=self.cue_to_current_s,
            recovery_index=self.recovery_index,
        )

    def _record(self, journal: list[Decision | Event], report: Report, end_sample: int) -> None:
        """With the report's samples up to `end_sample`."""
        block = report.block if self._recording else None
        kept = block and block[: max(0, len(block) - (report.status.samples - end_sample))]
        self._recorder.add(journal, kept, end_sample)

    def _follow(self, decision: Decision) -> list[Event]:
        step_s = 0.0 if self._now_s is None else decision.now_s - self._now_s
        self._now_s = decision.now_s
        if decision.intent.deficit is not None:
            self._deficit_sum, self._deficits = self._deficit_sum + decision.intent.deficit, self._deficits + 1
        if not decision.phase.armed:
            self._cued_s = None
            if not self.cue.is_break:
                return []
        else:
            self.armed_s += step_s
            target = self.schedule.target_at(self.elapsed_s)
            self._miss += step_s * (max(-1.0, min(1.0, self.practice.effort(decision.intent))) - target) ** 2
            self._asked += step_s * target**2
        self.elapsed_s += step_s
        index = self.schedule.index_at(self.elapsed_s)
        if index == self._index:
            return []
        self._index, self._cued_s = index, decision.now_s
        cue = self.cue
        if cue.is_break:
            self.pause()
        detail = {"label": cue.label, "effort": cue.effort, "duration_s": cue.duration_s, "ramp_s": cue.ramp_s}
        return [Event(decision.now_s, Kind.CUE, detail)]

    @property
    def _answering(self) -> bool:
        """Whether current is making the movement that is cued."""
        moving, label = self.tally.moving, self.cue.label
        return (bool(moving) and label == self.practice.helped) or label in moving

    def _count(self, delivery: Event) -> None:
        before = self._answering
        self.tally.advance(delivery.now_s, delivery.drive)
        if self._cued_s is not None and self._answering and not before:
            self._delays_s.append(delivery.now_s - self._cued_s)
            self._cued_s = None
