"""`emgfes inspect`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from emgfes.cli.options import RecordingArgument, check_not_input
from emgfes.cli.reading import RateOption, channel_list, reporting
from emgfes.errors import UserError
from emgfes.importing.inspection import Inspection, inspect_recording
from emgfes.text import Text, tr


def inspect(
    recording: RecordingArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    rate: RateOption = None,
    channels: Annotated[str, typer.Option(metavar="A,B|all", help="By name, or by number from 1.")] = "all",
    plot: Annotated[Path | None, typer.Option(help="Save the signals and their spectra as PNG, PDF or SVG.")] = None,
) -> None:
    """Say what a recording holds, and whether each channel is sound."""
    if plot is not None:
        from emgfes.reports import plots  # matplotlib is slow to import

        check_not_input(plot, recording)
        plots.check_plot_name(plot)
    notices: list[Text] = []
    with reporting(rate, notices=notices) as options:
        found = inspect_recording(recording, channel_list(channels), options)
        if plot is not None:
            if not found.channels:
                raise UserError("{path} has no column of EMG; export it with its channels.", path=str(recording))
            plots.save_figure(plots.inspection_figure(found), plot)
    print(_json(found, notices) if as_json else _table(found))


def _json(found: Inspection, notices: list[Text]) -> str:
    fields = {
        "format": found.format,
        "rate_hz": found.rate_hz,
        "samples": found.samples,
        "lost_samples": found.lost_samples,
        "duration_s": round(found.duration_s, 6),
        "mains_hz": found.mains_hz,
        "channels": [asdict(channel) for channel in found.channels],
        "warnings": [str(notice) for notice in notices],
    }
    return json.dumps(fields, indent=2)


def _table(found: Inspection) -> str:
    lines = [
        tr("Format: {format}, at {rate:g} Hz", format=found.format, rate=found.rate_hz),
        tr(
            "Length: {s:.1f} s; {samples} samples, and {lost} lost",
            s=found.duration_s,
            samples=found.samples,
            lost=found.lost_samples,
        ),
        tr("Mains: {hz} Hz", hz=found.mains_hz) if found.mains_hz else tr("Mains: none shows"),
        "",
    ]
    rows = [
        ["#", tr("Channel"), tr("Status"), tr("Level (µV)"), tr("Strong (µV)"), tr("Mains (µV)"), tr("Offset (µV)")]
    ]
    for number, channel in enumerate(found.channels, 1):
        figures = (channel.level_uv, channel.strong_uv, channel.mains_uv, channel.offset_uv)
        rows.append([str(number), channel.name, channel.status, *(f"{uv:.1f}" for uv in figures)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        lines.append("  ".join(f"{cell:{'<' if n in (1, 2) else '>'}{widths[n]}}" for n, cell in enumerate(row)))
    return "\n".join(lines)
