"""Whether a relaxed patient still reads as relaxed under the full current. If not, the loop could feed itself."""

from collections.abc import Iterable, Mapping, Sequence

from emgfes.clinic.cautions import artefact_cautions
from emgfes.clinic.delivery import delivered_pulse
from emgfes.clinic.presses import Presses, movement_trial
from emgfes.clinic.visit import Clinic
from emgfes.control.chain import Decision
from emgfes.control.profile import Profile
from emgfes.engine.messages import Load, Report
from emgfes.findings import Finding
from emgfes.pipeline.artefact.published import Removal
from emgfes.pipeline.hops import HOP_S
from emgfes.safety.limits import round_down
from emgfes.stimulation import OFF, Movement, State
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

    def __init__(self, tops_ma: Mapping[str, float], removal: Removal) -> None:
        """`tops_ma` gives the full current of each output of the movement, by name."""
        self.finding: Finding | None = None  # until it is known
        self._tops_ma, self._remedy = tops_ma, _MOVE if removal is Removal.ADAPTIVE else _USE_ADAPTIVE
        self._held = self._misread = 0
        self.highest_ma = 0.0

    @property
    def progress(self) -> float:
        """The share of the hold at the top that has been done, from 0 to 1."""
        return min(1.0, self._held * HOP_S / HOLD_S)

    def take(self, decisions: Iterable[Decision], currents_ma: Mapping[str, float]) -> None:
        """Judge decisions of the disarmed method, made while the stimulator was giving each output these currents."""
        self.highest_ma = max(self.highest_ma, *currents_ma.values())
        at_top = all(currents_ma[name] >= top_ma for name, top_ma in self._tops_ma.items())
        for decision in decisions:
            self.finding = self.finding or self._judge(decision, at_top)

    def follow(self, reports: Sequence[Report]) -> None:
        """Judge the decisions of these reports, each with the currents that had been acknowledged in this press."""
        for report in reports:
            status = report.status
            currents_ma = {
                name: min(status.reached.get(name, 0.0), (delivered_pulse(status, name) or OFF).current_ma)
                for name in self._tops_ma
            }
            self.take(report.decisions, currents_ma)

    def _judge(self, decision: Decision, at_top: bool) -> Finding | None:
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
        self._held = self._held + 1 if at_top else 0
        return Finding(True, PASSED) if self.progress == 1 else None


def tops_ma(clinic: Clinic, movement: Movement) -> dict[str, float]:
    """Where the climb of each output of a movement stops: its functional threshold, on one of the device's steps."""
    outputs = map(clinic.visit.profile.prescription.of, clinic.visit.movements[movement])
    return {own.name: round_down(own.functional_threshold_ma, clinic.device.step_ma) for own in outputs}


def load_disarmed(clinic: Clinic) -> None:
    """Have the engine read the signal with today's profile. It is never armed, so only a held button gives current."""
    clinic.connection.send(Load(clinic.visit.profile, clinic.visit.learnt))


def note_leak(clinic: Clinic, reports: Sequence[Report]) -> None:
    """Keep for the visit a leak that the engine has found since `load_disarmed`."""
    if clinic.connection.up_to_date and any(report.decisions for report in reports):
        clinic.visit.note_leak(clinic.connection.status.learnt)


class RestChecks:
    """The stimulated rest of each movement that the visit has left. Call `follow` with every poll's reports."""

    def __init__(self, clinic: Clinic) -> None:
        self.presses = Presses(clinic)
        self.findings: dict[Movement, Finding | None] = dict.fromkeys(clinic.visit.rests_left)
        self._clinic, self._visit = clinic, clinic.visit
        self._rest: StimulatedRest | None = None
        load_disarmed(clinic)

    @property
    def movement(self) -> Movement | None:
        """The movement whose turn it is, or None once all have passed."""
        return next(iter(self._visit.rests_left), None)

    @property
    def progress(self) -> float:
        """The share of the present press's hold that has been done, from 0 to 1."""
        return self._rest.progress if self._rest and self.presses.held else 0.0

    @property
    def may_press(self) -> bool:
        """Whether a press would give current, and the EMG is there to judge it."""
        return self.movement is not None and self.presses.allowed and self._clinic.connection.status.ready

    @property
    def may_go_on(self) -> bool:
        """Whether a session may follow."""
        return self.movement is None or may_skip_rest(self._visit.profile)

    def press(self) -> None:
        """Start the climb on all the outputs of `movement`. `presses.let_go` ends it early."""
        if self.may_press and (movement := self.movement):
            tops = tops_ma(self._clinic, movement)
            self._rest, self.findings[movement] = StimulatedRest(tops, self._visit.profile.stimulation.removal), None
            self.presses.press(movement_trial(self._visit, movement).changed(known_ma=tops))

    def follow(self, reports: Sequence[Report]) -> None:
        """Judge the press, and end its current as soon as it has passed or failed."""
        self.presses.follow(reports)
        note_leak(self._clinic, reports)
        rest, movement = self._rest, self.movement
        if rest is None or movement is None or not self.presses.held:
            return
        rest.follow(reports)
        if rest.finding is not None:
            self.presses.let_go(StopCause.COMPLETE)
            self.findings[movement] = rest.finding
            if rest.finding.ok:
                self._visit.rests_left.remove(movement)
