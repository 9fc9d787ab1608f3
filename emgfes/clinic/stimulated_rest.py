"""Whether a relaxed patient still reads as relaxed under the full current. If not, the loop could feed itself."""

from collections.abc import Iterable

from emgfes.control.chain import Decision
from emgfes.findings import Finding
from emgfes.pipeline.artefact.published import Removal
from emgfes.pipeline.hops import HOP_S
from emgfes.stimulation import State
from emgfes.text import Text

HOLD_S = 2.0
_MOST_MISREAD_HOPS = 5  # less than the 0.16 s that start a timed cycle

PASSED = Text("The pulses are not taken for effort.")
NOT_RELAXED = Text("The muscle was active before any current; let the patient relax fully, and hold again.")
_USE_ADAPTIVE = Text("choose the adaptive artefact removal")
_MOVE = Text("move the EMG electrodes away from the pads, or lower the frequency or the current")


class StimulatedRest:
    """One press. The climb is judged as well as the hold, because a changing current is the harder to remove."""

    def __init__(self, top_ma: float, removal: Removal) -> None:
        self.finding: Finding | None = None  # until it is known
        self._top_ma, self._remedy = top_ma, _MOVE if removal is Removal.ADAPTIVE else _USE_ADAPTIVE
        self._held = self._misread = 0
        self.highest_ma = 0.0

    @property
    def progress(self) -> float:
        return min(1.0, self._held * HOP_S / HOLD_S)

    def take(self, decisions: Iterable[Decision], current_ma: float) -> None:
        """Decisions of the disarmed controller, and the current that the stimulator was giving meanwhile."""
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
