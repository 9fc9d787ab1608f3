from datetime import date, datetime

from emgfes.records.patients import Patient
from emgfes.records.progress import trends, weeks
from emgfes.records.sessions import Setup, StoredSession, Summary
from tests.support import GRASP, SET


def test_weeks_include_the_empty_ones_and_trends_only_what_was_measured(profile):
    setup = Setup(exercise="free", profile=profile, amplifier="", stimulator="", simulated=True, start_s=0)
    summary = Summary(duration_s=1320, active_s=600, repetitions=50, charge_mc=90)
    sessions = [StoredSession(day, 1, datetime(2026, 3, day), setup, summary) for day in (2, 8, 16)]
    assert weeks(sessions, Patient(name="A", affected_side="left")) == [
        (date(2026, 3, 2), 2, 44, 440),
        (date(2026, 3, 9), 0, 0, 440),
        (date(2026, 3, 16), 1, 22, 440),
    ]
    last = {str(trend.title): trend.series[0].points[-1][1] for trend in trends(sessions)}
    assert (last["Time with current (min)"], last["Motor threshold (mA)"], "Tracking score" in last) == (10, 8, False)


def test_trends_follow_each_output_by_name(profile):
    moved = GRASP.with_output("thumb_opposition", channel=7, motor_threshold_ma=5)
    moved = moved.prescribing(outputs=moved.prescription.outputs[::-1])
    setup = Setup(exercise="free", profile=profile, amplifier="", stimulator="", simulated=True, start_s=0)
    summary = Summary(duration_s=60, active_s=6, repetitions=5, charge_mc=9)
    sessions = [
        StoredSession(day, 1, datetime(2026, 3, day), setup.changed(profile=profile.with_stimulation(own)), summary)
        for day, own in enumerate([GRASP, SET, moved], 1)
    ]
    [motor] = (trend for trend in trends(sessions) if str(trend.title) == "Motor threshold (mA)")
    points = {str(one.title): [(when.day, value) for when, value in one.points] for one in motor.series}
    assert (len(points), points["Closing"], points["Thumb opposition"]) == (7, [(2, 8)], [(1, 4), (3, 5)])
