"""`emgfes calibrate`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from emgfes.cli.options import (
    ClinicCeilingOption,
    ControllerOption,
    check_not_input,
    print_separation,
    warn,
)
from emgfes.cli.reading import LabelColumnOption, LabelsOption, RateOption, channel_list, reporting
from emgfes.control.calibration import fitting
from emgfes.control.cautions import artefact_cautions, poor_calibration
from emgfes.control.limits import CLINIC_CEILING_MA, limits_for
from emgfes.control.methods.base import Layout
from emgfes.control.methods.registry import DEFAULT_METHOD, layout_of, method_named
from emgfes.control.profile import Verdict
from emgfes.control.settings import Stimulation
from emgfes.devices.stimulator import STIMULATORS
from emgfes.errors import UserError
from emgfes.importing.reader import read_recording
from emgfes.pipeline.artefact.published import Removal
from emgfes.pipeline.mains import MAINS_HZ
from emgfes.records.profiles import save_profile
from emgfes.samples import Sensor
from emgfes.schema import first_problem
from emgfes.stimulation import Output

_Currents = Annotated[str | None, typer.Option(metavar="MOTOR:FUNCTIONAL", help="Thresholds found on the patient.")]
_USUAL = Stimulation()


def calibrate(
    out: Annotated[Path, typer.Option(help="The profile to write.")],
    recording: Annotated[
        Path | None, typer.Argument(metavar="RECORDING", help="A labelled recording; cyclic needs none.")
    ] = None,
    controller: ControllerOption = DEFAULT_METHOD,
    channels: Annotated[
        str | None, typer.Option(metavar="A,B|all", help="By name or number; flexor,extensor unless given.")
    ] = None,
    mains: Annotated[int | None, typer.Option(metavar="50|60", help="Detected unless given.")] = None,
    close_ma: _Currents = None,
    open_ma: _Currents = None,
    frequency_hz: Annotated[float | None, typer.Option(help="Pulses a second; the method's own unless given.")] = None,
    width_us: Annotated[int, typer.Option(help="The width of one phase.")] = _USUAL.close.width_us,
    pad_cm2: Annotated[float, typer.Option(help="The area of the smallest pad.")] = _USUAL.pad_cm2,
    removal: Annotated[
        Removal, typer.Option("--artefact", help="How the pulses' artefact is removed.")
    ] = _USUAL.removal,
    blank_ms: Annotated[float, typer.Option(help="After each pulse, where --artefact blanks.")] = 1000 * _USUAL.blank_s,
    option: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="A controller's option.")] = None,
    clinic_ceiling_ma: ClinicCeilingOption = CLINIC_CEILING_MA,
    rate: RateOption = None,
    labels: LabelsOption = None,
    label_column: LabelColumnOption = None,
) -> None:
    """Make a profile from a labelled recording, and say how well the movements separate."""
    check_not_input(out, *[recording] if recording else [])
    if mains is not None and mains not in MAINS_HZ:
        raise UserError("Mains cannot be {hz} Hz; give 50 or 60.", hz=mains)
    options = {name: value for name, _, value in (item.partition("=") for item in option or [])}
    kind, layout = method_named(controller), layout_of(controller, options)
    currents = {Output.CLOSE: close_ma, Output.OPEN: open_ma}
    frequency_hz = kind.frequency_hz if frequency_hz is None else frequency_hz
    stimulation = _stimulation(
        currents, layout, width_us, frequency_hz=frequency_hz, pad_cm2=pad_cm2, removal=removal, blank_s=blank_ms / 1000
    )
    _check_some_model_can_give(stimulation, clinic_ceiling_ma)
    with reporting(rate, labels, label_column) as reading:
        wanted = layout.columns if channels is None else channel_list(channels)
        samples = read_recording(recording, wanted, True, reading) if recording and layout.columns else None
        profile = fitting.calibrate(samples, controller, stimulation, mains, options)
        save_profile(profile, out)
    signal = profile.signal
    source = f" on {', '.join(signal.names)} at {signal.rate_hz:g} Hz" if signal.channels else ""
    mains_note = f", mains {signal.mains_hz} Hz" if signal.sensor is Sensor.EMG else ""
    print(f"Wrote {out}: {controller}{source}{mains_note}.")
    print_separation(profile.separation)
    for concern in (*profile.start_method().concerns, *artefact_cautions(profile)):
        warn(concern)
    if profile.separation.verdict is Verdict.POOR:
        warn(poor_calibration(layout))
    if not stimulation.set_by_person:
        for output in set(Output) - set(layout.outputs):
            if currents[output]:
                print(f"--{output}-ma is not used; to stimulate that output, add --option output={output}.")
        flags = " and ".join(f"--{output}-ma" for output in layout.outputs)
        print(f"The currents are not set: a real stimulator needs {flags}.")


def _check_some_model_can_give(stimulation: Stimulation, clinic_ceiling_ma: float) -> None:
    """A profile is for any stimulator. Whatever uses it checks the range of its own."""
    refusals = []
    for model in STIMULATORS.values():
        try:
            limits_for(stimulation, model.range, clinic_ceiling_ma)
        except UserError as refusal:
            refusals.append(refusal)
    if len(refusals) == len(STIMULATORS):
        raise refusals[0]
    if refusals:
        warn(refusals[0].text)


def _stimulation(currents: dict[Output, str | None], layout: Layout, width_us: int, **shared: object) -> Stimulation:
    fields: dict[str, Any] = {**shared, "set_by_person": all(currents[output] for output in layout.outputs)}
    for output, text in currents.items():
        fields[output] = {"channel": _USUAL.of(output).channel, "width_us": width_us, **_thresholds(output, text)}
    try:
        return layout.arranged(Stimulation.model_validate(fields))
    except ValidationError as error:
        raise UserError("A setting is wrong ({problem}); correct it.", problem=first_problem(error)) from error


def _thresholds(output: Output, text: str | None) -> dict[str, float]:
    if text is None:
        return {}
    try:
        motor_ma, functional_ma = (float(part) for part in text.split(":"))
    except ValueError:
        motor_ma = functional_ma = math.nan
    if not 0 < motor_ma <= functional_ma < math.inf:
        raise UserError(
            "--{output}-ma {text} is not two currents; give the motor and then the functional threshold, as in 8:20.",
            output=output.value,
            text=text,
        )
    return {"motor_threshold_ma": motor_ma, "functional_threshold_ma": functional_ma}
