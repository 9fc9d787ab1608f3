"""`emgfes bench-check`."""

from contextlib import closing
from typing import Annotated, NamedTuple

import typer

from emgfes.clock import SystemClock
from emgfes.control.settings import Stimulation
from emgfes.control.titration import Trial
from emgfes.engine.messages import Press, Stop
from emgfes.engine.process import EngineProcess
from emgfes.engine.wiring import Device, Wiring
from emgfes.errors import UserError
from emgfes.stimulation import Output

_TOP_MA = 10.0
_RAMP_S = 2.0


class _Step(NamedTuple):
    output: Output
    before: str
    question: str
    must_fault: bool = False
    needs_switch: bool = False


_SHAPE = "steps up from zero to ±10 V, two equal phases of 300 µs, 33.5 ms apart, and then nothing"
_STEPS = (
    _Step(Output.CLOSE, "Put the probe across the load on channel 1.", f"Did you see {_SHAPE}?"),
    _Step(Output.OPEN, "Put the probe across the load on channel 2.", f"Did you see {_SHAPE}?"),
    _Step(Output.CLOSE, "Leave the probe on channel 2; channel 1 will be driven.", "Did channel 2 stay flat?"),
    _Step(Output.OPEN, "When the pulses are steady, take the load off channel 2.", "Did the pulses end at once?", True),
    _Step(
        Output.OPEN,
        "Put the load back. When the pulses are steady, press the emergency switch.",
        "Did they end at once?",
        True,
        True,
    ),
    _Step(
        Output.OPEN,
        "Restore everything. When the pulses are steady, pull the USB cable.",
        "Did they end within 2 s?",
        True,
    ),
)


def bench_check(
    stimulator: Annotated[str, typer.Option(help="As for `run`.")],
    seconds: Annotated[float, typer.Option(min=0, max=15, help="How long each step holds its current.")] = 8,
) -> None:
    """A guided check into 1 kΩ loads and an oscilloscope, before any person is connected."""
    wiring = Wiring(stimulator=Device.parse(stimulator))
    typer.confirm("Are channels 1 and 2 each on a 1 kΩ load, with NO PERSON connected?", abort=True)
    steps = [step for step in _STEPS if wiring.stimulator_model.has_emergency_switch or not step.needs_switch]
    for number, step in enumerate(steps, 1):
        typer.confirm(f"\n{number} of {len(steps)}. {step.before} Start?", default=True, abort=True)
        noticed = _drive(wiring, step.output, seconds)
        print(f"The program reports: {noticed or 'no fault'}")
        if bool(noticed) != step.must_fault or not typer.confirm(step.question):
            raise UserError("Step {n} of the bench check failed; connect nobody until it passes.", n=number)
    print("\nEvery step passed.")


def _drive(wiring: Wiring, output: Output, seconds: float) -> str:
    """One press, through the gate like any other, on a fresh connection. Returns the fault, if any."""
    clock = SystemClock()
    with closing(EngineProcess(wiring)) as engine:
        while not engine.status.stimulator_ready:
            clock.sleep(0.02)
            engine.poll()
            if engine.status.fault is not None:
                raise UserError(engine.status.fault)
        engine.send(Press(Trial(output, Stimulation(), _TOP_MA, known_ma=_TOP_MA)))
        end_s = clock.now() + _RAMP_S + seconds
        while clock.now() < end_s and engine.status.alarm is None:
            clock.sleep(0.02)
            for refusal in (refusal for report in engine.poll() for refusal in report.refusals):
                raise UserError(refusal)
        engine.send(Stop())
    return str(engine.status.alarm or "")
