"""The table of commands."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from emgfes.cli import calibrate, demo, emulate, offline, ports, run
from emgfes.errors import UserError
from emgfes.text import DISCLAIMER

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None, epilog=str(DISCLAIMER))
for command in (
    demo.demo,
    calibrate.calibrate,
    offline.replay,
    offline.evaluate,
    run.run,
    ports.ports,
    ports.impedance,
):
    app.command()(command)
app.add_typer(emulate.app, name="emulate")


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context, show: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """EMG-controlled electrical stimulation for hand rehabilitation after stroke."""
    if show:
        print(version("emgfes"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def run_app(arguments: list[str]) -> int:
    """Run a command line and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console has no µ
    try:
        app(arguments, prog_name="emgfes")
    except UserError as error:
        print(error, file=sys.stderr)
        return 1
    except SystemExit as leaving:
        return int(leaving.code or 0)
    return 0
