"""The control loop, on any clock: amplifier, `ControlChain`, stimulator."""

from emgfes.clock import Clock
from emgfes.control.cautions import check_cleared
from emgfes.control.chain import ControlChain, Decision
from emgfes.control.gate import Gate, Phase
from emgfes.control.limits import Limits, limits_for
from emgfes.control.profile import Profile
from emgfes.control.settings import Stimulation
from emgfes.control.titration import Titration, Trial, trial_limits
from emgfes.devices.amplifier import SLOWEST_BURST_S, BurstMeter, slow_bursts
from emgfes.devices.stimulator import UNPLUGGED
from emgfes.engine.checks import run_check
from emgfes.engine.connecting import open_amplifier, open_stimulator
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.messages import (
    Arm,
    Check,
    Clear,
    Command,
    CuePatient,
    Load,
    Press,
    Report,
    Simulate,
    Status,
    Stop,
    Trim,
    Unload,
)
from emgfes.errors import UserError
from emgfes.findings import Finding
from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.records.journal import Event, Kind
from emgfes.samples import Block
from emgfes.simulation.bench import Bench
from emgfes.stimulation import SILENT, Delivery, Output, Train
from emgfes.text import Text

STALL_S = 0.35
STALLED = Text("The computer paused during stimulation; close other programs, keep it awake, and arm again.")
_NOT_READY = Text("The devices are not ready; check that both are on, and reconnect.")
_SILENT_S = 1.2
_RATE_SLACK = 1.6  # boards' rates differ by factors of two; a catch-up burst can add a fifth


class Engine:
    """Owns both devices. Call `tick` about every millisecond, and `close` at the end."""

    def __init__(self, devices: DeviceChoice, clock: Clock, bench: Bench | None = None) -> None:
        self._devices, self._clock = devices, clock
        self.bench = bench or Bench(devices.seed, devices.stimulator_name)
        self.bench.patient.wear(devices.sites)
        # The stimulator first: finding it takes no write, whereas BrainFlow writes to any port that it is given.
        self._stimulator = open_stimulator(devices, self.bench, clock)
        try:
            self._amplifier = open_amplifier(devices, self.bench, clock)
        except BaseException:
            self._stimulator.close()
            raise
        self._chain: ControlChain | None = None
        self._titration: Titration | None = None
        self._gate: Gate | None = None  # the armed one: the therapy's or the titration's
        self._loaded_gate: Gate | None = None  # the latest therapy's, which outlives it
        self._fault: Text | None = None
        self._delivered = SILENT
        self._bursts = BurstMeter()
        self._ticked_s = self._heard_s = clock.now()
        self._samples = self._lost_samples = self._obeyed = 0
        self._blocks: list[Block] = []
        self._journal: list[Decision | Event] = []
        self._refusals: list[Text] = []
        self._checked: list[tuple[Check, list[Finding]]] = []

    @property
    def armed(self) -> bool:
        """True from arming until the stop has been written."""
        return self._gate is not None

    @property
    def may_stimulate(self) -> bool:
        """True from arming until the stimulator has confirmed that it is silent."""
        return self.armed or self._stimulator.delivery is not Delivery.SILENT

    def obey(self, command: Command) -> None:
        self._obeyed += 1
        try:
            match command:
                case Load(profile):
                    self._load(profile)
                case Unload():
                    self._unload()
                case Arm(acknowledged):
                    self._arm(acknowledged)
                case Press(trial):
                    self._press(trial)
                case Stop():
                    self.stop()
                case Clear():
                    self._clear()
                case Trim(output, functional_ma):
                    self._trim(output, functional_ma)
                case Check():
                    self._check(command)
                case CuePatient(state, effort):
                    self.bench.cue(state, effort)
                case Simulate(faults):
                    self.bench.set_faults(faults)
        except UserError as error:
            self._refusals.append(error.text)

    def trip(self, fault: Text) -> None:
        if self._gate is not None:
            self._gate.trip(fault)
            self.stop()

    def tick(self) -> None:
        now_s, stimulator = self._clock.now(), self._stimulator
        if not 0 <= now_s - self._ticked_s <= STALL_S:
            self.trip(STALLED)
        self._ticked_s = now_s
        if fault := stimulator.listen(now_s):
            self.trip(fault)
        self._note_delivery()
        block = self._amplifier.read(now_s)
        if self._chain is not None:
            self._journal += self._chain.step(block, now_s, stimulator.settled)
        if self._titration is not None:
            self._titration.step(now_s, stimulator.settled)
        if self._gate is not None and (self._amplifier.finished or not self._gate.phase.armed):
            self.stop()
        if self._clock.now() - now_s > STALL_S:  # a stale update would restart a stimulator that has timed out
            self.trip(STALLED)
        stimulator.want(SILENT if self._gate is None else self._gate.drive)
        stimulator.speak(now_s)
        if len(block):
            self._bursts.arrived(len(block), now_s)
            self._heard_s = now_s
            self._blocks.append(block)
            self._samples += len(block)
            self._lost_samples += int(block.bridged.sum())
        self.bench.patient.hand.advance(now_s)

    def report(self) -> Report:
        block = Block.join(self._blocks) if self._blocks else None
        report = Report(self._status(), block, tuple(self._journal), tuple(self._refusals), tuple(self._checked))
        self._blocks, self._journal, self._refusals, self._checked = [], [], [], []
        return report

    def close(self) -> None:
        try:
            self._halt()
        finally:
            self._stimulator.close()
            self._amplifier.close()

    def _load(self, profile: Profile) -> None:
        self.stop()
        self._chain = None
        if profile.signal.sensor is not self._devices.sensor:
            raise UserError("The devices were connected for another kind of signal; connect them again.")
        profile.check_rate(self._amplifier.rate_hz)
        self._devices.check_timing(profile)
        self.bench.synergist = profile.layout.outputs[1] if profile.layout.synergists else None
        range_uv = self._amplifier.range_uv
        self._chain = ControlChain(profile, self._limits(profile.stimulation), range_uv, self._samples)
        now_s, earlier, self._loaded_gate = self._clock.now(), self._loaded_gate, self._chain.gate
        self._loaded_gate.inherit(strains := earlier.strains(now_s) if earlier else [], now_s)
        detail = {"first_sample": self._samples, "range_uv": range_uv, "strains": [list(own) for own in strains]}
        self._journal.append(Event(now_s, Kind.LOAD, {"profile": profile.model_dump(mode="json"), **detail}))

    def _unload(self) -> None:
        self.stop()
        if self._chain is not None:
            self._chain = None
            self._note(Kind.UNLOAD, samples=self._samples)

    def _arm(self, acknowledged: bool) -> None:
        if self._chain is None:
            raise UserError("No calibration is loaded; calibrate first.")
        profile = self._chain.profile
        if not self._devices.stimulator.simulated:
            check_cleared(profile, self._devices.stimulator.kind, acknowledged)
        if (burst_s := self._bursts.burst_s) is None:
            raise UserError(_NOT_READY)
        if burst_s > SLOWEST_BURST_S:
            raise UserError(slow_bursts(burst_s, self._devices.amplifier.address))
        if not 1 / _RATE_SLACK < self._bursts.rate_hz / self._amplifier.rate_hz < _RATE_SLACK:
            profile.check_rate(round(self._bursts.rate_hz))
        self._engage(self._chain.gate, profile.stimulation.train)

    def _press(self, trial: Trial) -> None:
        self.stop()
        limits = trial_limits(trial, self._stimulator.range, self._devices.clinic_ceiling_ma)
        self._titration = self._titration or Titration(trial, limits)
        self._titration.press(trial, limits)
        self._engage(self._titration.gate, trial.stimulation.train)

    def _engage(self, gate: Gate, train: Train) -> None:
        if self._fault is not None:
            raise UserError("A fault is latched; mend its cause and clear it first.")
        if not self._stimulator.ready:
            raise UserError(_NOT_READY)
        if self._gate is None:
            gate.arm()
            self._gate = gate
            self._stimulator.prepare(train)
            self._note(Kind.ARM)

    def stop(self) -> None:
        self._stimulator.stop(self._clock.now())
        gate, self._gate = self._gate, None
        if gate is not None:
            gate.disarm()
            self._fault = gate.fault
            if gate.fault is not None:
                self._note(Kind.FAULT, text=gate.fault.to_json())
            self._note(Kind.STOP)

    def _halt(self) -> None:
        """Stop and see it acknowledged, before an amplifier call that can block."""
        self.stop()
        self._stimulator.stop_until_confirmed(self._clock)
        self._note_delivery()

    def _clear(self) -> None:
        for source in (self._chain, self._titration):
            if source is not None:
                source.gate.clear()
        self._fault = None
        self._note(Kind.CLEAR)

    def _trim(self, output: Output, functional_ma: float) -> None:
        if self._chain is not None:
            stimulation = self._chain.profile.stimulation.trimmed(output, functional_ma)
            self._chain.retune(stimulation, self._limits(stimulation))
            self._note(Kind.TRIM, output=output.value, functional_ma=stimulation.of(output).functional_threshold_ma)

    def _check(self, check: Check) -> None:
        self._halt()
        try:
            findings = run_check(check, self._amplifier, self._stimulator, self._clock)
        except UserError as error:
            findings = [Finding(False, error.text)]
        self._checked.append((check, findings))
        self._bursts, self._heard_s = BurstMeter(), self._clock.now()

    def _limits(self, stimulation: Stimulation) -> Limits:
        return limits_for(stimulation, self._stimulator.range, self._devices.clinic_ceiling_ma)

    def _note(self, kind: Kind, **detail: object) -> None:
        self._journal.append(Event(self._clock.now(), kind, detail))

    def _note_delivery(self) -> None:
        if self._stimulator.delivered != self._delivered:
            self._delivered = self._stimulator.delivered
            self._note(Kind.DELIVERED, drive=self._delivered)

    def _status(self) -> Status:
        now_s, chain, stimulator = self._clock.now(), self._chain, self._stimulator
        gate = self._gate or (chain.gate if chain else None)
        silent = now_s - self._heard_s > _SILENT_S and not self._amplifier.finished
        return Status(
            connected=True,
            now_s=now_s,
            obeyed=self._obeyed,
            phase=Phase.FAULT if self._fault else gate.phase if gate else Phase.DISARMED,
            fault=self._fault,
            stop_unconfirmed=stimulator.unconfirmed_stop(now_s) is not None,
            delivery=stimulator.delivery,
            lost_device=UNPLUGGED
            if not stimulator.plugged_in
            else SignalProblem(Defect.STALE).text
            if silent
            else None,
            signal_problem=chain.signal_problem if chain else None,
            drive=gate.drive if gate else SILENT,
            resting=gate.resting if gate else False,
            reached_ma=self._titration.reached_ma if self._titration else 0.0,
            stimulator_ready=stimulator.ready,
            rate_hz=self._amplifier.rate_hz,
            range_uv=self._amplifier.range_uv,
            samples=self._samples,
            lost_samples=self._lost_samples,
            burst_s=self._bursts.burst_s,
            input_finished=self._amplifier.finished,
            armed_s=chain.gate.armed_s if chain else 0.0,
            simulated_aperture=self.bench.patient.hand.aperture,
        )
