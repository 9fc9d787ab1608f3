"""A patient's sessions over time."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from emgfes.records.patients import Patient
from emgfes.records.sessions import RECOVERY_INDEX, StoredSession
from emgfes.records.wording import MOVEMENTS, PADS, outputs_in_use
from emgfes.text import Text


class Series(NamedTuple):
    title: Text | None  # where a trend has more than one
    output: str | None  # its name
    points: list[tuple[datetime, float]]


class Trend(NamedTuple):
    title: Text
    series: list[Series]


class Week(NamedTuple):
    monday: date
    sessions: int
    minutes: float
    prescribed_minutes: float


def trends(sessions: Sequence[StoredSession]) -> list[Trend]:
    """Those that have any value."""

    def series(
        value: Callable[[StoredSession], float | None], title: Text | None = None, output: str | None = None
    ) -> Series:
        return Series(title, output, [(s.started, number) for s in sessions if (number := value(s)) is not None])

    def threshold(output: str, name: str) -> Series:
        def value(session: StoredSession) -> float | None:
            profile = session.setup.profile
            own = [
                profile.prescription.of(each) for each, called in outputs_in_use(profile).items() if called == output
            ]
            return getattr(own[0], name) if own else None

        return series(value, MOVEMENTS[output], output)

    def thresholds(name: str) -> list[Series]:
        return [threshold(output, name) for output in PADS]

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
    """From the first session's to the last one's, weeks without any included, against today's prescription."""
    mondays = [session.started.date() - timedelta(days=session.started.weekday()) for session in sessions]
    found = []
    for number in range((max(mondays) - min(mondays)).days // 7 + 1 if sessions else 0):
        monday = min(mondays) + timedelta(weeks=number)
        own = [session.summary.duration_s / 60 for session, day in zip(sessions, mondays, strict=True) if day == monday]
        found.append(Week(monday, len(own), sum(own), patient.session_min * patient.sessions_a_week))
    return found
