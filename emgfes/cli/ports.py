"""`emgfes ports`."""

from emgfes.devices.ports import find_ports, latency_timer_ms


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
