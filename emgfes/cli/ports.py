"""`emgfes ports` and `emgfes impedance`."""

import math
from contextlib import ExitStack, closing
from typing import Annotated

import typer

from emgfes.clock import SystemClock
from emgfes.devices.cyton import GOOD_CONTACT_OHM, Cyton
from emgfes.devices.ports import find_ports, latency_timer_ms, lock_port
from emgfes.engine.rig import open_amplifier
from emgfes.engine.wiring import SIMULATED, Device, Wiring
from emgfes.errors import UserError
from emgfes.simulation.bench import Bench


def ports() -> None:
    """List the USB serial ports, without writing to any."""
    found = find_ports()
    for port in found:
        notes = ["may be a Cyton's dongle"] * port.maybe_cyton
        if (latency_ms := latency_timer_ms(port.path) or 1) > 1:
            notes.append(f"latency timer {latency_ms} ms, should be 1")
        print(f"{port.path}  {port.description}" + (f"  ({'; '.join(notes)})" if notes else ""))
    if not found:
        print("No USB serial port was found; plug in the dongle and the stimulator.")


def impedance(
    amplifier: Annotated[str, typer.Option(help="cyton:PORT or simulated.")] = SIMULATED,
    inputs: Annotated[int, typer.Option(min=1, max=16, help="How many inputs are wired.")] = 2,
) -> None:
    """Measure the contact of a Cyton's electrodes."""
    wiring, clock = Wiring(Device.parse(amplifier), inputs=tuple(range(1, inputs + 1))), SystemClock()
    with ExitStack() as stack:
        for port in wiring.ports:
            stack.enter_context(lock_port(port))
        board = stack.enter_context(closing(open_amplifier(wiring, Bench(), clock)))
        if not isinstance(board, Cyton):
            raise UserError("Only a Cyton can measure impedance; give --amplifier cyton:PORT.")
        ohms = board.measure_impedance_ohm(clock)
    for number, ohm in enumerate(ohms, 1):
        verdict = "good" if ohm <= GOOD_CONTACT_OHM else "poor; clean the skin and use fresh electrodes"
        value = f"{ohm / 1000:.0f} kΩ" if ohm < math.inf else "no contact"
        print(f"{'SIMULATED input' if wiring.amplifier.simulated else 'Input'} {number}: {value}, {verdict}")
