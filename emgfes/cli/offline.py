"""`emgfes replay` and `emgfes evaluate`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from emgfes.cli.options import (
    ClinicCeilingOption,
    ProfileOption,
    RecordingArgument,
    check_not_input,
    print_score,
    warn,
    warn_of_gaps,
)
from emgfes.control import replay as replaying
from emgfes.control.gate import Phase
from emgfes.control.limits import CLINIC_CEILING_MA, limits_for
from emgfes.control.scoring import score
from emgfes.control.therapy import Therapy
from emgfes.devices.stimulator import DEFAULT_STIMULATOR, stimulator_named
from emgfes.errors import UserError
from emgfes.records.importing.reader import read_parts, read_recording
from emgfes.records.profiles import load_profile
from emgfes.records.traces import writing_trace
from emgfes.samples import Recording, spans
from emgfes.text import Text

_Stimulator = Annotated[str, typer.Option(help="The model whose range and step apply.")]


def replay(
    recording: RecordingArgument,
    profile: ProfileOption,
    out: Annotated[Path, typer.Option(help="The trace to write.")],
    stimulator: _Stimulator = DEFAULT_STIMULATOR,
    clinic_ceiling_ma: ClinicCeilingOption = CLINIC_CEILING_MA,
) -> None:
    """Run a recording through the controller and the gate, and write a row for each decision."""
    check_not_input(out, recording, profile)
    therapy = _therapy(profile, stimulator, clinic_ceiling_ma)
    bridged_samples = 0

    def parts() -> Iterator[Recording]:
        nonlocal bridged_samples
        for part in read_parts(recording, therapy.profile.signal.names):
            bridged_samples += int(part.block.bridged.sum())
            yield part

    with writing_trace(out) as write:
        for time_s, decision in replaying.replay(therapy, parts()):
            write(time_s, decision)
    warn_of_gaps(bridged_samples)
    _warn_if_ended(therapy)


def evaluate(
    recording: RecordingArgument,
    profile: ProfileOption,
    plot: Annotated[Path | None, typer.Option(help="Save envelopes, labels and currents as PNG, PDF or SVG.")] = None,
    stimulator: _Stimulator = DEFAULT_STIMULATOR,
    clinic_ceiling_ma: ClinicCeilingOption = CLINIC_CEILING_MA,
) -> None:
    """Compare a profile's decisions with a recording's labels."""
    therapy = _therapy(profile, stimulator, clinic_ceiling_ma)
    samples = read_recording(recording, therapy.profile.signal.names, labelled=True)
    decisions = [decision for _, decision in replaying.replay(therapy, [samples])]
    if not (decisions and spans(samples.labels)):
        raise UserError("{path} has no labelled samples; fill in its label column, or use replay.", path=str(recording))
    if plot is not None:
        from emgfes.records.plots import evaluation_figure, save_figure  # matplotlib is slow to import

        save_figure(evaluation_figure(samples, decisions), plot)
    print_score(score(samples, decisions))
    warn_of_gaps(int(samples.block.bridged.sum()))
    _warn_if_ended(therapy)


def _therapy(path: Path, stimulator: str, clinic_ceiling_ma: float) -> Therapy:
    profile = load_profile(path)
    return Therapy(profile, limits_for(profile.stimulation, stimulator_named(stimulator).range, clinic_ceiling_ma))


def _warn_if_ended(therapy: Therapy) -> None:
    gate = therapy.gate
    if gate.fault is not None:
        warn(Text("A fault ended the current {s:.1f} s in. {fault}", s=gate.armed_s, fault=gate.fault))
    elif gate.phase is Phase.FINISHED:
        warn(Text("The session's time limit ended the current {min:g} minutes in.", min=gate.limits.session_s / 60))
