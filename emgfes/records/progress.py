"""A patient's sessions over time."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from emgfes.records.patients import Patient
from emgfes.records.sessions import RECOVERY_INDEX, StoredSession
from emgfes.records.wording import PADS, output_title, outputs_in_use
from emgfes.safety.prescription import Output
from emgfes.text import Text


class Series(NamedTuple):
    """One figure over time. Each point is a session's start and the figure's value, in the unit of its `Trend`."""

    title: Text | None  # None unless the series is of one output
    output: str | None  # what `output_name` calls that output
    points: list[tuple[datetime, float]]


class Trend(NamedTuple):
    """One kind of figure, with its unit in the title. A threshold has a series for each output."""

    title: Text
    series: list[Series]


class Week(NamedTuple):
    """The armed minutes in one week from Monday, beside the minutes prescribed for a week."""

    monday: date
    sessions: int
    minutes: float
    prescribed_minutes: float


def trends(sessions: Sequence[StoredSession]) -> list[Trend]:
    """Return the trends of these sessions, leaving out any series or trend that has no value.

    An output is followed by its name, whatever its channel or its place in the prescription.
    """

    def series(value: Callable[[StoredSession], float | None]) -> Series:
        return Series(None, None, [(s.started, number) for s in sessions if (number := value(s)) is not None])

    used: dict[str, list[tuple[datetime, Output]]] = {called: [] for called in PADS}
    for session in sessions:
        profile = session.setup.profile
        for name, called in outputs_in_use(profile).items():
            used.setdefault(called, []).append((session.started, profile.prescription.of(name)))

    def thresholds(field: str) -> list[Series]:
        return [
            Series(output_title(called), called, [(started, getattr(output, field)) for started, output in own])
            for called, own in used.items()
        ]

    every = [
        Trend(Text("Repetitions"), [series(lambda s: s.summary.repetitions)]),
        Trend(Text("Time with current (min)"), [series(lambda s: s.summary.active_s / 60)]),
        Trend(Text("Tracking score"), [series(lambda s: s.summary.tracking_score)]),
        Trend(Text("Motor threshold (mA)"), thresholds("motor_threshold_ma")),
        Trend(Text("Functional threshold (mA)"), thresholds("functional_threshold_ma")),
        Trend(Text("Charge (mC)"), [series(lambda s: s.summary.charge_mc)]),
        Trend(RECOVERY_INDEX, [series(lambda s: s.summary.recovery_index)]),
    ]
    return [Trend(title, kept) for title, own in every if (kept := [one for one in own if one.points])]


def weeks(sessions: Sequence[StoredSession], patient: Patient) -> list[Week]:
    """Return every week from the first session's to the last one's, including weeks with no session.

    Each week is set against the patient's present prescription.
    """
    mondays = [session.started.date() - timedelta(days=session.started.weekday()) for session in sessions]
    found = []
    for number in range((max(mondays) - min(mondays)).days // 7 + 1 if sessions else 0):
        monday = min(mondays) + timedelta(weeks=number)
        own = [session.summary.duration_s / 60 for session, day in zip(sessions, mondays, strict=True) if day == monday]
        found.append(Week(monday, len(own), sum(own), patient.session_min * patient.sessions_a_week))
    return found
