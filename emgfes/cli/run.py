"""`emgfes run`."""

import math
import shutil
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from emgfes.cli.options import ClinicCeilingOption, ProfileOption, SeedOption, check_not_input, warn
from emgfes.cli.reading import RateOption
from emgfes.clock import SystemClock
from emgfes.clinic.cautions import artefact_cautions, cautions, check_currents_set, poor_calibration
from emgfes.control.chain import Decision
from emgfes.safety.permit import Phase
from emgfes.safety.limits import CLINIC_CEILING_MA, limits_for
from emgfes.control.methods.base import Intent
from emgfes.control.profile import Profile, Verdict
from emgfes.devices import accelerometer
from emgfes.engine.checks import FIRST_SAMPLES_S, NO_STIMULATOR, NO_STREAM
from emgfes.engine.device_choice import PLAYBACK, SIMULATED, Device, DeviceChoice
from emgfes.engine.messages import Arm, CuePatient, Load, Status
from emgfes.engine.process import DIED, EngineProcess
from emgfes.engine.signals import on_stop_signal
from emgfes.errors import UserError
from emgfes.pipeline.fatigue import TIRED
from emgfes.pipeline.quality import Defect
from emgfes.records.background import in_background
from emgfes.records.profiles import load_profile
from emgfes.records.traces import writing_trace
from emgfes.samples import Sensor
from emgfes.simulation.sources import EXERCISE_EFFORT, SHAKING_CUE_S, exercise_at
from emgfes.stimulation import State
from emgfes.text import DISCLAIMER, Text

_POLL_S = 0.01


def run(
    profile: ProfileOption,
    amplifier: Annotated[
        str | None,
        typer.Option(help="cyton:PORT, another BrainFlow board, ads1299:PORT|FILE, playback:FILE or simulated."),
    ] = None,
    stimulator: Annotated[
        str, typer.Option(help="rehamove2:PORT, rehamove3:PORT, p24:PORT or simulated[:MODEL].")
    ] = SIMULATED,
    duration: Annotated[float | None, typer.Option(min=0, metavar="S", help="Stop this long after arming.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Arm without asking, and acknowledge the warnings.")] = False,
    host_timed: Annotated[bool, typer.Option("--host-timed", help="Send every pulse from the computer.")] = False,
    trace: Annotated[Path | None, typer.Option(help="Write the decisions, as `replay` does.")] = None,
    clinic_ceiling_ma: ClinicCeilingOption = CLINIC_CEILING_MA,
    rate: RateOption = None,
    seed: SeedOption = 1,
) -> None:
    """Stimulate live. Ctrl-C stops at once."""
    loaded = load_profile(profile)
    named = Device.parse(amplifier or SIMULATED), Device.parse(stimulator)
    devices = DeviceChoice(
        *named, host_timed=host_timed, clinic_ceiling_ma=clinic_ceiling_ma, file_rate_hz=rate, seed=seed
    )
    if loaded.signal.sensor is Sensor.ACCELEROMETER and devices.amplifier.kind != PLAYBACK:
        loaded = loaded.for_rate(accelerometer.RATE_HZ)
    devices = devices.for_profile(loaded)
    devices.check_timing(loaded)
    limits_for(loaded.stimulation, devices.stimulator_model.range, clinic_ceiling_ma)
    if not devices.stimulator.simulated:
        check_currents_set(loaded, devices.stimulator.kind)
        if amplifier is None and devices.sensor is not Sensor.NONE:
            raise UserError("A real stimulator was given no amplifier; add --amplifier cyton:PORT.")
    with ExitStack() as stack:
        if trace is not None:
            check_not_input(trace, profile, Path(devices.amplifier.address))
        write = stack.enter_context(in_background(stack.enter_context(writing_trace(trace)))) if trace else None
        session = _Session(loaded, write)
        stack.enter_context(on_stop_signal(session.interrupt))
        with closing(EngineProcess(devices)) as engine, suppress(KeyboardInterrupt):
            session.conduct(engine, yes, math.inf if duration is None else duration)
        if not engine.status.armed_s and engine.status.alarm:  # it never began, so leave no trace file
            raise UserError(engine.status.alarm)
    session.conclude(engine.status)


def warnings(profile: Profile, devices: DeviceChoice) -> list[Text]:
    """The checks that `run` leaves to the operator."""
    if devices.stimulator.simulated:
        return []
    found = [
        Text(
            "Contraindications were not checked: an active implant, pregnancy, an unhealed fracture, and near the "
            "pads cancer, infection, swelling, broken skin, vein disease or new metal."
        ),
        Text("The currents were not confirmed with the pads as they sit today."),
        Text("Nothing checks that the hardware stop is in the patient's reach, or that the amplifier is on battery."),
    ]
    if devices.sensor is Sensor.EMG:
        found.append(Text("Electrode impedance and the amplifier's test signal were not checked."))
    if profile.layout.same_arm:
        found.append(Text("It was not checked, with a stimulated rest, that the pulses cannot pass for effort."))
    found += [*cautions(profile.layout), *artefact_cautions(profile), *profile.start_method().concerns]
    if caution := devices.stimulator_model.caution:
        found.append(caution)
    if devices.sensor is not Sensor.NONE and not devices.amplifier_is_live:
        found.append(Text("The signal is not live, so the current will not follow the person."))
    if profile.separation.verdict is Verdict.POOR:
        found.append(poor_calibration(profile.layout))
    return found


class _Session:
    def __init__(self, profile: Profile, write: Callable[[float, Decision], object] | None) -> None:
        self._profile, self._write = profile, write
        self._reads = profile.signal.sensor is not Sensor.NONE
        self._outputs = profile.layout.outputs
        self._clock = SystemClock()
        self._status = Status()
        self._intent = Intent()
        self._interrupted = self._prompting = self._line_open = False

    def interrupt(self) -> None:
        self._interrupted = True
        if self._prompting:
            raise KeyboardInterrupt

    def conduct(self, engine: EngineProcess, yes: bool, duration_s: float) -> None:
        amplifier = f"{engine.devices.amplifier} and " if self._reads else ""
        print(f"{DISCLAIMER}\nConnecting to {amplifier}{engine.devices.stimulator}…", flush=True)
        engine.send(Load(self._profile))
        self._wait_until_ready(engine)
        if self._interrupted or self._status.fault:
            return
        for warning in warnings(self._profile, engine.devices):
            warn(warning)
        if not yes:
            self._ask()
            self._wait_until_ready(engine)
        engine.send(Arm(acknowledged=True))
        while self._poll(engine) and self._status.phase is Phase.DISARMED and not self._status.input_finished:
            pass
        if self._status.phase.armed:
            burst = (self._status.burst_s or 0) * self._status.rate_hz
            arrival = f"; samples arrive {max(1, round(burst))} at a time" if self._reads else ""
            print(f"Armed{arrival}. Ctrl-C stops.", flush=True)
            self._watch(engine, duration_s)

    def conclude(self, status: Status) -> None:
        with suppress(OSError):  # the terminal may be gone
            print(end="\n" if self._line_open else "")
            if status.armed_s:
                why = "The session's time limit was reached. " if status.phase is Phase.FINISHED else ""
                print(f"{why}Stopped after {status.armed_s:.1f} s; {status.lost_samples} samples lost.", flush=True)
        if status.alarm is not None:
            raise UserError(status.alarm)
        if self._status.phase is Phase.DISARMED and not (self._interrupted or status.input_finished):
            raise UserError(DIED)

    def _poll(self, engine: EngineProcess) -> bool:
        """Returns whether to go on."""
        self._clock.sleep(_POLL_S)
        if self._interrupted:
            return False
        for report in engine.poll():
            for decision in report.decisions:
                self._intent = decision.intent
                if self._write is not None and not (
                    decision.signal_problem and decision.signal_problem.defect is Defect.STALE
                ):
                    self._write(decision.sample / report.status.rate_hz, decision)
            for refusal in report.refusals:
                raise UserError(refusal)
        self._status = engine.status
        return self._status.fault is None

    def _wait_until_ready(self, engine: EngineProcess) -> None:
        deadline_s = math.inf
        while self._poll(engine) and not self._status.ready:
            if self._status.connected:
                deadline_s = min(deadline_s, self._clock.now() + FIRST_SAMPLES_S)
            if self._clock.now() > deadline_s:
                raise UserError(NO_STREAM if self._status.stimulator_ready else NO_STIMULATOR)

    def _ask(self) -> None:
        self._prompting = True
        try:
            answer = input("Arm stimulation? [y/N] ")
        except EOFError:
            answer = ""
        finally:
            self._prompting = False
        if answer.strip().lower() not in ("y", "yes"):
            raise UserError("Stimulation was not armed; answer y at the prompt, or give --yes.")

    def _watch(self, engine: EngineProcess, duration_s: float) -> None:
        start_s, shown_s, cued = self._clock.now(), -math.inf, State.REST
        terminal = sys.stdout.isatty()
        while self._poll(engine) and self._status.phase.armed:
            elapsed_s = self._clock.now() - start_s
            if elapsed_s >= duration_s:
                return
            shaking = engine.devices.sensor is Sensor.ACCELEROMETER
            cue = exercise_at(elapsed_s, SHAKING_CUE_S) if shaking else exercise_at(elapsed_s)
            if engine.devices.amplifier.simulated and cue is not cued:
                engine.send(CuePatient(cued := cue, EXERCISE_EFFORT))
            if elapsed_s - shown_s >= (0.1 if terminal else 1.0):
                shown_s, line = elapsed_s, self._line(engine.devices, elapsed_s)
                width = shutil.get_terminal_size().columns - 1
                self._line_open = terminal
                try:
                    print(f"\r{line:<{width}.{width}}" if terminal else f"{line}\n", end="", flush=True)
                except OSError:  # nobody is watching any more
                    return

    def _line(self, devices: DeviceChoice, elapsed_s: float) -> str:
        status = self._status
        label = "SIMULATED " if devices.stimulator.simulated else "" if devices.amplifier_is_live else "REAL CURRENT "
        gate = "resting" if status.resting else "relax" if status.phase is Phase.WAITING else "armed"
        pulses = [(output, status.drive.of(output)) for output in self._outputs]
        currents = "  ".join(
            f"{output} {ma:2g} mA" + f" {us:3g} µs" * (len(pulses) == 1) for output, (ma, us) in pulses
        )
        sensor = "EMG" if devices.sensor is Sensor.EMG else "motion"
        signal = (
            f"  {sensor} {status.signal_problem.defect if status.signal_problem else 'ok'}  lost {status.lost_samples}"
        )
        return (
            f"{label}{elapsed_s:5.1f} s {gate:<7} {self._intent.state:<6} {currents}{signal * self._reads}"
            f"{'  tiring: take a break' if self._intent.fatigue > TIRED else ''}"
        )
