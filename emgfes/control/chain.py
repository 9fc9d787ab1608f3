"""The one way through: samples and the time in, what to stimulate out. Live, replayed or simulated."""

from typing import NamedTuple

from emgfes.control.conditioning import conditioner_for
from emgfes.control.gate import Conditions, Gate, Phase
from emgfes.control.limits import Limits
from emgfes.control.methods.base import Intent
from emgfes.control.profile import Profile
from emgfes.control.settings import Stimulation
from emgfes.pipeline.hops import HOP_S, Hopper, hop_samples
from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.samples import ADS1299_RANGE_UV, Block
from emgfes.stimulation import SILENT, Drive, State
from emgfes.text import Text

STALE_S = 0.14  # longer than a radio's 100 ms catch-up; short enough for the current to be gone by 200 ms


class Decision(NamedTuple):
    sample: int  # the index of the newest sample used
    intent: Intent
    drive: Drive  # after the gate
    phase: Phase
    signal_problem: SignalProblem | None
    now_s: float = 0.0  # with `confirmed`, what the gate was told, so that a session can be replayed exactly
    confirmed: bool = True


class ControlChain:
    """Quality check, cleaning, controller and gate, a hop at a time."""

    def __init__(
        self, profile: Profile, limits: Limits, range_uv: float = ADS1299_RANGE_UV, first_sample: int = 0
    ) -> None:
        signal = profile.signal
        self.profile = profile
        self.gate = Gate(limits)
        self.controller = profile.start_method()
        self.signal_problem: SignalProblem | None = None
        self.hop = hop_samples(signal.rate_hz)
        self._hopper = Hopper(self.hop)
        self._conditioner = conditioner_for(signal, profile.stimulation, profile.layout.same_arm, range_uv)
        self._interrupted = False
        self._samples = first_sample
        self._heard_s: float | None = None
        self._decided_s = 0.0

    def step(self, block: Block, now_s: float, settled: bool = True) -> list[Decision]:
        """Take whatever has arrived, perhaps nothing. Afterwards `gate.drive` is what to deliver.

        `settled` says that the stimulator has acknowledged the `gate.drive` of the last call. While no
        samples come, the decisions go on, each with the last sample's index.
        """
        sent = self.gate.drive
        decisions = [self._decide(hop, now_s, settled and self.gate.drive == sent) for hop in self._hopper.cut(block)]
        if decisions or self._heard_s is None:
            self._heard_s = self._decided_s = now_s
        elif now_s - self._heard_s > STALE_S and now_s - self._decided_s >= HOP_S:
            self._decided_s = now_s
            self.signal_problem = SignalProblem(Defect.STALE, age_s=now_s - self._heard_s)
            return [self._pass_gate(Intent(), now_s, settled)]
        return decisions

    def retune(self, stimulation: Stimulation, limits: Limits) -> None:
        """Change the currents in mid-session. The gate keeps its history."""
        self.profile = self.profile.with_stimulation(stimulation)
        self.controller.stimulation, self.gate.limits = stimulation, limits

    def _decide(self, hop: Block, now_s: float, confirmed: bool) -> Decision:
        self._samples += len(hop)
        try:
            intent = self._read(hop)
        except Exception as error:  # whatever a controller does wrong, the current must end
            self.gate.trip(
                Text("The controller failed ({error}); calibrate again, and report this.", error=repr(error))
            )
            intent, self._interrupted = Intent(), True
        return self._pass_gate(intent, now_s, confirmed)

    def _pass_gate(self, intent: Intent, now_s: float, confirmed: bool) -> Decision:
        at_rest = intent.state is State.REST and not intent.unsure
        drive = self.gate.step(intent.drive, now_s, Conditions(at_rest, self.signal_problem, confirmed))
        return Decision(self._samples - 1, intent, drive, self.gate.phase, self.signal_problem, now_s, confirmed)

    def _read(self, hop: Block) -> Intent:
        self.signal_problem = self._conditioner.inspect(hop)
        if self.signal_problem is not None:
            self._interrupted = True
            return Intent()
        if self._interrupted:
            self._conditioner.restart()
        hop = self._conditioner.clean(hop, self.gate.drive != SILENT)
        if self._interrupted or self._conditioner.renewed:  # what was learnt from a bad signal could pass for rest
            self.controller.restart()
        self._interrupted = False
        self.controller.permitted = self.gate.phase is Phase.ACTIVE
        intent = self.controller.step(hop)
        return intent if self._conditioner.ready else Intent(unsure=True)
