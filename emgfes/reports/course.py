"""A session's envelopes and currents over time."""

from collections.abc import Mapping, Sequence

import numpy as np
from reportlab.platypus import Flowable

from emgfes.control.profile import Profile
from emgfes.records.journal import Event, Kind
from emgfes.records.sessions import SessionData
from emgfes.records.wording import MOVEMENTS, SIGNALS, channel_hue, output_title, outputs_in_use, tuned_widths_us
from emgfes.reports.charts import Axis, Chart, Curve, Moments
from emgfes.reports.colours import COLOURS, output_colours, series_colour
from emgfes.reports.layout import SMALL, line, section
from emgfes.stimulation import SILENT, Movement
from emgfes.text import tr

Timed = Sequence[tuple[float, Event]]
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600)
_CROWDED_S = 300  # beyond this repetitions merge, and one curve would hide another
_DETAIL_S = 60


def clock(time_s: float) -> str:
    """Return a time as minutes and whole seconds, such as `12:05`."""
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes}:{seconds:02}"


def course(data: SessionData, events: Timed) -> list[Flowable]:
    """Return the charts of a session's envelopes and currents. `events` are the session's `timed_events`.

    A session of over five minutes gets a chart for each curve, and a close look at one minute.
    """
    if not len(data.decisions):
        return [line(tr("No signal was recorded."))]
    time_s = np.maximum(data.decisions["sample"], 0) / data.rate_hz
    end_s = max(1.0, float(time_s.max()))
    profile = data.session.setup.profile
    levels_uv = data.decisions["envelope_uv"].astype(float)
    envelopes = [
        Curve(name, COLOURS.get(channel_hue(name, n), series_colour(n)), time_s, levels_uv[:, n])
        for n, name in enumerate(profile.signal.names)
    ]
    groups = [(str(SIGNALS[profile.signal.sensor].envelope), envelopes)] if envelopes else []
    outputs = outputs_in_use(profile)
    groups += _by_movement(tr("Current (mA)"), currents(events, end_s, outputs), profile)
    if tuned_widths_us(profile):
        groups += _by_movement(tr("Pulse width (µs)"), currents(events, end_s, outputs, "width_us"), profile)
    note = line(tr("Currents and charge are as the stimulator acknowledged them, not measured."), SMALL)
    if end_s <= _CROWDED_S:
        return [*(_chart(title, curves, events, 0, end_s) for title, curves in groups if curves), note]
    whole = [_chart(title, [curve], events, 0, end_s) for title, curves in groups for curve in curves]
    # The minute starts at the middle delivery, because the middle of the time is often the break between two blocks.
    busy_s = [s for s, event in events if event.kind is Kind.DELIVERED and event.drive != SILENT] or [end_s / 2]
    start_s = min(busy_s[len(busy_s) // 2], end_s - _DETAIL_S) // 10 * 10
    detail = [_chart(title, curves, events, start_s, start_s + _DETAIL_S) for title, curves in groups if curves]
    return [*whole, note, *section(tr("One minute in detail"), detail, room=detail[0].height + 40)]


def currents(events: Timed, end_s: float, outputs: Mapping[str, str], field: str = "current_ma") -> dict[str, Curve]:
    """Return a curve for each output, by name, on which each delivery holds until the next or until `end_s`.

    `outputs` is what `outputs_in_use` returns. `field` is `current_ma` or `width_us`.
    """
    deliveries = [(time_s, event.drive) for time_s, event in events if event.kind is Kind.DELIVERED]
    edges_s = np.repeat([0.0, *(time_s for time_s, _ in deliveries), end_s], 2)[1:-1]
    curves, colours = {}, output_colours(outputs.values())
    for name, called in outputs.items():
        values = np.repeat([0.0, *(getattr(drive.of(name), field) for _, drive in deliveries)], 2)
        curves[name] = Curve(str(output_title(called)), colours[called], edges_s, values)
    return curves


def _by_movement(title: str, curves: Mapping[str, Curve], profile: Profile) -> list[tuple[str, list[Curve]]]:
    """Return each chart's title and curves. More than two outputs are split by the movements that they serve."""
    if len(curves) <= 2:
        return [(title, list(curves.values()))]
    groups: dict[tuple[Movement, ...], list[Curve]] = {}
    for name, curve in curves.items():
        groups.setdefault(profile.pattern.served_by(name), []).append(curve)
    return [(f"{title} · {', '.join(str(MOVEMENTS[m]) for m in served)}", own) for served, own in groups.items()]


def _chart(title: str, curves: Sequence[Curve], events: Timed, start_s: float, stop_s: float) -> Chart:
    def shown(curve: Curve) -> Curve:
        # One point either side is kept, so that a level which holds across an edge reaches it.
        first, last = np.searchsorted(curve.x, start_s), np.searchsorted(curve.x, stop_s, "right")
        inside = slice(max(0, int(first) - 1), int(last) + 1)
        return curve._replace(x=curve.x[inside].clip(start_s, stop_s), y=curve.y[inside])

    moments = []
    for kind, label, colour, dashes in (
        (Kind.FAULT, tr("Faults"), "#B3261E", (5, 2)),
        (Kind.MARK, tr("Marks"), "#5A6570", (1, 2)),
    ):
        if times_s := [s for s, event in events if event.kind is kind and start_s <= s <= stop_s]:
            moments.append(Moments(label, colour, times_s, dashes))
    step_s = next((step for step in _TICK_STEPS_S if (stop_s - start_s) / step <= 10), 7200)
    ticks = [(float(s), clock(s)) for s in range(int(start_s), int(stop_s) + 1, step_s)]
    return Chart(title, Axis(start_s, stop_s, ticks, tr("Time (min:s)")), [shown(curve) for curve in curves], moments)
