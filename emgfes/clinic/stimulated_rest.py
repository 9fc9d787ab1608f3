"""Whether a relaxed patient still reads as relaxed under the full current. If not, the loop could feed itself."""

from collections.abc import Iterable, Sequence

from emgfes.clinic.cautions import artefact_cautions
from emgfes.clinic.delivery import delivered_pulse
from emgfes.clinic.presses import Presses
from emgfes.clinic.visit import Clinic
from emgfes.control.chain import Decision
from emgfes.control.profile import Profile
from emgfes.control.titration import Trial
from emgfes.engine.messages import Load, Report
from emgfes.findings import Finding
from emgfes.pipeline.artefact.published import Removal
from emgfes.pipeline.hops import HOP_S
from emgfes.safety.limits import round_down
from emgfes.stimulation import OFF, State
from emgfes.stops import StopCause
from emgfes.text import Text

HOLD_S = 2.0
_MOST_MISREAD_HOPS = 5  # less than the 0.16 s that start a timed cycle

PASSED = Text("The pulses are not taken for effort.")
NOT_RELAXED = Text("The muscle was active before any current; let the patient relax fully, and hold again.")
_USE_ADAPTIVE = Text("choose the adaptive artefact removal")
_MOVE = Text("move the EMG electrodes away from the pads, or lower the frequency or the current")


def may_skip_rest(profile: Profile) -> bool:
    """Whether the check is only advised: the EMG is on the other arm, and any artefact there can be removed."""
    return not (profile.layout.same_arm or artefact_cautions(profile))


class StimulatedRest:
    """One press. The climb is judged as well as the hold, because a changing current is the harder to remove."""

    def __init__(self, top_ma: float, removal: Removal) -> None:
        self.finding: Finding | None = None  # until it is known
        self._top_ma, self._remedy = top_ma, _MOVE if removal is Removal.ADAPTIVE else _USE_ADAPTIVE
        self._held = self._misread = 0
        self.highest_ma = 0.0

    @property
    def progress(self) -> float:
        """The share of the hold at the top that has been done, from 0 to 1."""
        return min(1.0, self._held * HOP_S / HOLD_S)

    def take(self, decisions: Iterable[Decision], current_ma: float) -> None:
        """Judge decisions of the disarmed method, made while the stimulator was giving `current_ma`."""
        self.highest_ma = max(self.highest_ma, current_ma)
        for decision in decisions:
            self.finding = self.finding or self._judge(decision, current_ma)

    def _judge(self, decision: Decision, current_ma: float) -> Finding | None:
        if decision.signal_problem is not None:  # a signal that is not trusted reads as rest, and proves nothing
            return Finding(False, decision.signal_problem.text)
        self._misread += (decision.intent.seen or decision.intent.state) is not State.REST
        if self._misread > _MOST_MISREAD_HOPS:
            misread = Text(
                "At {ma:g} mA the pulses were taken for effort, so the current could keep itself going; "
                "if the patient was relaxed, {remedy}.",
                ma=self.highest_ma,
                remedy=self._remedy,
            )
            return Finding(False, misread if self.highest_ma else NOT_RELAXED)
        self._held = self._held + 1 if current_ma >= self._top_ma else 0
        return Finding(True, PASSED) if self.progress == 1 else None


class RestChecks:
    """The stimulated rest of each output that the visit has left. Call `follow` with every poll's reports.

    The profile is loaded but never armed, so the current comes from the held button alone.
    """

    def __init__(self, clinic: Clinic) -> None:
        self.presses = Presses(clinic)
        self.findings: dict[str, Finding | None] = dict.fromkeys(clinic.visit.rests_left)  # by output name
        self._visit, self._connection = clinic.visit, clinic.connection
        self._rest: StimulatedRest | None = None
        self.load()

    @property
    def output(self) -> str | None:
        """The name of the output whose turn it is, or None once all have passed."""
        return next(iter(self._visit.rests_left), None)

    @property
    def top_ma(self) -> float:
        """Where the climb of `output` stops: its functional threshold, on one of the device's steps."""
        own = self._visit.profile.prescription.of(self._visit.rests_left[0])
        return round_down(own.functional_threshold_ma, self._connection.devices.stimulator_model.range.step_ma)

    @property
    def progress(self) -> float:
        """The share of the present press's hold that has been done, from 0 to 1."""
        return self._rest.progress if self._rest and self.presses.held else 0.0

    @property
    def may_press(self) -> bool:
        """Whether a press would give current, and the EMG is there to judge it."""
        return self.output is not None and self.presses.allowed and self._connection.status.ready

    @property
    def may_go_on(self) -> bool:
        """Whether a session may follow."""
        return self.output is None or may_skip_rest(self._visit.profile)

    def load(self) -> None:
        """Have the engine read the EMG with today's profile. A new engine needs this again."""
        self._connection.send(Load(self._visit.profile, self._visit.learnt))

    def press(self) -> None:
        """Start the climb on `output`, within the profile's own ceilings. `presses.let_go` ends it early."""
        if self.may_press and (name := self.output):
            profile, top_ma = self._visit.profile, self.top_ma
            self._rest, self.findings[name] = StimulatedRest(top_ma, profile.stimulation.removal), None
            self.presses.press(Trial(prescription=profile.prescription, output=name, top_ma=top_ma, known_ma=top_ma))

    def follow(self, reports: Sequence[Report]) -> None:
        """Judge the press, and end its current as soon as it has passed or failed."""
        self.presses.follow(reports)
        if self._connection.up_to_date and any(report.decisions for report in reports):
            self._visit.note_leak(self._connection.status.learnt)
        rest, name = self._rest, self.output
        if rest is None or name is None or not self.presses.held:
            return
        for report in reports:
            pulse = delivered_pulse(report.status, name) or OFF
            rest.take(report.decisions, min(report.status.reached_ma, pulse.current_ma))
        if rest.finding is not None:
            self.presses.let_go(StopCause.COMPLETE)
            self.findings[name] = rest.finding
            if rest.finding.ok:
                self._visit.rests_left.remove(name)
