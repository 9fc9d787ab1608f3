"""The report of a patient's sessions over time."""

import json
from collections.abc import Sequence
from datetime import date, datetime
from itertools import zip_longest
from pathlib import Path

import numpy as np
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Table

from emgfes.records.journal import Kind
from emgfes.records.patients import Patient
from emgfes.records.progress import Series, trends, weeks
from emgfes.records.sessions import StoredSession, sessions_of
from emgfes.records.store import Store
from emgfes.records.tolerance import Note, notes_of
from emgfes.reports.charts import Axis, Chart, Curve
from emgfes.reports.colours import output_colours
from emgfes.reports.document import write_document
from emgfes.reports.layout import NOTICE, WIDTH, entry, facts, line, prose, section, table
from emgfes.reports.settings import calibration, change_log, settings
from emgfes.stops import StopCause
from emgfes.text import Text, tr

_NEUTRAL = "#4A6572"  # blue and orange are kept for closing and opening
_USUAL_ENDS = (StopCause.COMPLETE, StopCause.ENDED)  # the table of sessions states only the other causes


def write_progress_report(store: Store, patient_id: int, path: Path) -> None:
    """Write a PDF of all of a patient's sessions and logged changes at `path`, in the language in use."""
    patient, sessions = store.patient(patient_id), sessions_of(store, patient_id)
    prescription = tr(
        "Prescribed now: {min:g} min a session, {n} sessions a week.",
        min=patient.session_min,
        n=patient.sessions_a_week,
    )
    parts: list[Flowable] = []
    if simulated := sum(session.setup.simulated for session in sessions):
        notice = tr(
            "Simulated sessions: {n} of {total}. They count in these figures.", n=simulated, total=len(sessions)
        )
        parts.append(line(notice, NOTICE))
    parts += section(tr("Dose"), [line(prescription), *_dose(sessions, patient)])
    noted = [part for note in notes_of(store, patient_id) for part in _remarks(store, note)]
    remarks = section(tr("Faults, discomfort and notes"), noted)
    if sessions:
        latest = sessions[-1].setup
        parts += [
            *section(tr("Trends"), _trends(sessions), room=65 * mm),
            *section(tr("Sessions"), [_sessions(sessions)]),
            *remarks,
            *section(tr("Settings at the last session"), settings(latest), room=100 * mm),
            *section(tr("Calibration"), calibration(latest.profile)),
        ]
    else:
        parts += remarks
    parts += section(tr("Changes of limits and currents"), change_log(store.changes(patient_id)))
    parts += section(tr("Notes"), prose(patient.notes))
    write_document(path, tr("Progress report"), patient, date.today().isoformat(), parts)


def _dose(sessions: Sequence[StoredSession], patient: Patient) -> list[Flowable]:
    if not sessions:
        return [line(tr("No sessions yet"))]
    every, summaries = weeks(sessions, patient), [session.summary for session in sessions]
    totals = [
        (tr("First session"), f"{sessions[0].started:%Y-%m-%d}"),
        (tr("Last session"), f"{sessions[-1].started:%Y-%m-%d}"),
        (tr("Sessions"), len(sessions)),
        (tr("Total time"), f"{sum(s.duration_s for s in summaries) / 60:.1f} min"),
        (tr("Time with current"), f"{sum(s.active_s for s in summaries) / 60:.1f} min"),
        (tr("Repetitions"), sum(s.repetitions for s in summaries)),
    ]
    ticks = [(float(n), every[n].monday.isoformat()) for n in range(0, len(every), -(-len(every) // 7))]
    axis = Axis(-0.5, len(every) - 0.5, ticks, tr("Week beginning"))
    prescribed = np.full(2, every[0].prescribed_minutes)
    curves = [
        Curve(tr("Given"), _NEUTRAL, np.arange(len(every), dtype=float), np.array([w.minutes for w in every]), "bars"),
        Curve(tr("Prescribed"), "#000000", np.array([axis.low, axis.high]), prescribed, "dashes"),
    ]
    rows = [
        [
            week.monday,
            f"{week.sessions} / {patient.sessions_a_week}",
            f"{week.minutes:.1f} / {week.prescribed_minutes:g}",
            f"{100 * week.minutes / week.prescribed_minutes:.0f} %",
        ]
        for week in every
    ]
    titles = [tr("Week beginning"), tr("Sessions"), tr("Minutes"), tr("Of the prescription")]
    return [facts(totals), Chart(tr("Minutes a week"), axis, curves), table(titles, rows, (1, 1, 1, 1), (1, 2, 3))]


def _day(moment: datetime) -> float:
    return moment.toordinal() + (moment.hour + moment.minute / 60) / 24


def _trends(sessions: Sequence[StoredSession]) -> list[Flowable]:
    days = [session.started.toordinal() for session in sessions]
    first, last = min(days), max(days)
    ticks = [(day + 0.5, date.fromordinal(day).isoformat()) for day in sorted({first, (first + last) // 2, last})]
    axis, every = Axis(first, last + 1, ticks), trends(sessions)
    colours = output_colours(dict.fromkeys(one.output for trend in every for one in trend.series if one.output))

    def curve(series: Series) -> Curve:
        x, y = np.array([(_day(moment), value) for moment, value in series.points]).T
        return Curve(str(series.title or ""), colours[series.output] if series.output else _NEUTRAL, x, y, "dots")

    charts = [Chart(str(t.title), axis, [curve(one) for one in t.series], width=WIDTH / 2) for t in every]
    tight = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    pairs = zip_longest(charts[::2], charts[1::2], fillvalue="")
    return [Table([pair], [WIDTH / 2] * 2, style=tight) for pair in pairs]


def _sessions(sessions: Sequence[StoredSession]) -> Table:
    rows = []
    for _, _, started, setup, summary in sessions:
        labels = [str(setup.method), str(setup.title)]
        labels += [tr("Simulated")] if setup.simulated else []
        labels += [] if summary.finished else [tr("Interrupted")]
        labels += [str(cause.text)] if (cause := summary.stop_cause) and cause not in _USUAL_ENDS else []
        rows.append(
            [
                f"{started:%Y-%m-%d %H:%M}",
                " · ".join(labels),
                f"{summary.duration_s / 60:.1f}",
                f"{summary.active_s / 60:.1f}",
                summary.repetitions,
                f"{summary.charge_mc:.0f}",
                "–" if summary.tracking_score is None else f"{summary.tracking_score:.0f}",
            ]
        )
    titles = [
        tr("Date"),
        tr("Exercise"),
        tr("Minutes"),
        tr("Time with current (min)"),
        tr("Repetitions"),
        tr("Charge (mC)"),
        tr("Tracking score"),
    ]
    return table(titles, rows, (82, 138, 43, 72, 62, 40, 56), numbers=range(2, 7))


def _remarks(store: Store, note: Note) -> list[Flowable]:
    faults = [] if note.session_id is None else _faults(store, note.session_id)
    lines = [tr("Fault: {cause}", cause=fault) for fault in faults]
    text = "\n".join([*lines, *map(str, note.tolerance.complaints), note.tolerance.notes])
    return entry(f"{note.made:%Y-%m-%d %H:%M}", text, indent=33 * mm) if text.strip() else []


def _faults(store: Store, session_id: int) -> list[Text]:
    """Return a session's faults, without reading its many thousand other events."""
    rows = store.rows("SELECT detail FROM events WHERE session = ? AND kind = ? ORDER BY id", session_id, Kind.FAULT)
    return [Text.from_json(json.loads(detail)["text"]) for (detail,) in rows]
