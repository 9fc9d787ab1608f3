"""The control loop, on any clock: amplifier, `Therapy`, stimulator."""

import math
from dataclasses import replace

from emgfes.clock import Clock
from emgfes.control.clearance import check_cleared
from emgfes.control.limits import limits_for
from emgfes.control.therapy import Decision, Therapy
from emgfes.devices.amplifier import SLOWEST_BURST_S, BurstMeter, slow_bursts
from emgfes.engine.messages import Arm, Command, CuePatient, Load, Report, Status, Stop
from emgfes.engine.rig import open_amplifier, open_stimulator
from emgfes.engine.wiring import Wiring
from emgfes.errors import UserError
from emgfes.samples import Block
from emgfes.simulation.bench import Bench
from emgfes.stimulation import SILENT
from emgfes.text import Text

STALL_S = 0.35
STALLED = Text("The computer paused during stimulation; close other programs, keep it awake, and arm again.")
_STOP_ACK_S = 0.5
_RATE_SLACK = 1.6  # boards' rates differ by factors of two; a catch-up burst can add a fifth


class Engine:
    """Owns both devices. Call `tick` about every millisecond, and `close` at the end."""

    def __init__(self, wiring: Wiring, clock: Clock, bench: Bench | None = None) -> None:
        self._wiring, self._clock = wiring, clock
        self.bench = bench or Bench(wiring.seed)
        # The stimulator first: finding it takes no write, whereas BrainFlow writes to any port that it is given.
        self._stimulator = open_stimulator(wiring, self.bench, clock)
        try:
            self._amplifier = open_amplifier(wiring, self.bench, clock)
        except BaseException:
            self._stimulator.close()
            raise
        self._therapy: Therapy | None = None
        self._driving = False
        self._stop_asked_s = math.inf  # of a stop that has yet to be confirmed
        self._bursts = BurstMeter()
        self._ticked_s = clock.now()
        self._samples = self._lost_samples = 0
        self._blocks: list[Block] = []
        self._decisions: list[Decision] = []
        self._refusals: list[Text] = []

    @property
    def armed(self) -> bool:
        """True from arming until the stop has been written."""
        return self._driving

    def obey(self, command: Command) -> None:
        try:
            match command:
                case Load(profile):
                    self._stop()
                    profile.check_rate(self._amplifier.rate_hz)
                    limits = limits_for(profile.stimulation, self._stimulator.range, self._wiring.clinic_ceiling_ma)
                    self._therapy = Therapy(profile, limits, self._amplifier.range_uv, self._samples)
                case Arm(acknowledged):
                    self._arm(acknowledged)
                case Stop():
                    self._stop()
                case CuePatient(state, effort):
                    self.bench.patient.cue(state, effort)
        except UserError as error:
            self._refusals.append(error.text)

    def trip(self, fault: Text) -> None:
        if self._therapy is not None and self._driving:
            self._therapy.gate.trip(fault)
            self._stop()

    def tick(self) -> None:
        now_s, stimulator = self._clock.now(), self._stimulator
        if now_s - self._ticked_s > STALL_S:
            self.trip(STALLED)
        self._ticked_s = now_s
        if fault := stimulator.listen(now_s):
            self.trip(fault)
        block = self._amplifier.read(now_s)
        if self._therapy is not None:
            self._decisions += self._therapy.step(block, now_s, stimulator.link.settled)
            if self._driving and (self._amplifier.finished or not self._therapy.gate.phase.armed):
                self._stop()
            stimulator.link.want(self._therapy.gate.drive)
        stimulator.speak(now_s)
        if stimulator.link.acknowledged == SILENT or self._driving:
            self._stop_asked_s = math.inf
        if len(block):
            self._bursts.arrived(len(block), now_s)
            self._blocks.append(block)
            self._samples += len(block)
            self._lost_samples += int(block.bridged.sum())
        self.bench.patient.hand.advance(now_s)

    def report(self) -> Report:
        block = Block.join(self._blocks) if self._blocks else None
        report = Report(self._status(), block, tuple(self._decisions), tuple(self._refusals))
        self._blocks, self._decisions, self._refusals = [], [], []
        return report

    def close(self) -> None:
        """Stop, see it acknowledged, and only then make the amplifier's call, which can block."""
        try:
            self._stop()
            deadline_s = self._clock.now() + _STOP_ACK_S
            while self._stimulator.ready and not self._stimulator.link.stopped and self._clock.now() < deadline_s:
                self._clock.sleep(0.002)
                self._stimulator.listen(self._clock.now())
                self._stimulator.speak(self._clock.now())
        finally:
            self._stimulator.close()
            self._amplifier.close()

    def _arm(self, acknowledged: bool) -> None:
        if self._therapy is None:
            raise UserError("No calibration is loaded; calibrate first.")
        if not self._wiring.stimulator.simulated:
            check_cleared(self._therapy.profile, acknowledged)
        if not self._status().ready:
            raise UserError("The devices are not ready; check that both are on, and reconnect.")
        if (burst_s := self._bursts.burst_s or 0.0) > SLOWEST_BURST_S:
            raise UserError(slow_bursts(burst_s, self._wiring.amplifier.address))
        if not 1 / _RATE_SLACK < self._bursts.rate_hz / self._amplifier.rate_hz < _RATE_SLACK:
            self._therapy.profile.check_rate(round(self._bursts.rate_hz))
        self._therapy.gate.arm()
        if self._therapy.gate.phase.armed and not self._driving:
            self._driving = True
            self._stimulator.link.prepare(self._therapy.profile.stimulation.train)

    def _stop(self) -> None:
        self._stimulator.stop(now_s := self._clock.now())
        self._stop_asked_s = min(self._stop_asked_s, now_s)
        self._driving = False
        if self._therapy is not None:
            self._therapy.gate.disarm()

    def _status(self) -> Status:
        status = Status(
            connected=True,
            stop_unconfirmed=self._stimulator.link.acknowledged != SILENT
            and (self._clock.now() - self._stop_asked_s >= _STOP_ACK_S or not self._stimulator.ready),
            stimulator_ready=self._stimulator.ready,
            rate_hz=self._amplifier.rate_hz,
            samples=self._samples,
            lost_samples=self._lost_samples,
            burst_s=self._bursts.burst_s,
            input_finished=self._amplifier.finished,
        )
        if self._therapy is None:
            return status
        gate = self._therapy.gate
        return replace(
            status,
            phase=gate.phase,
            fault=gate.fault,
            trouble=self._therapy.trouble,
            drive=gate.drive,
            resting=gate.resting,
            armed_s=gate.armed_s,
        )
