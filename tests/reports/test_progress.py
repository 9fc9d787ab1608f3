import re
from datetime import UTC, datetime, timedelta

from emgfes.records.patients import Patient
from emgfes.records.sessions import Setup, Summary, begin_session, save_summary
from emgfes.reports.progress import write_progress_report
from emgfes.text import DISCLAIMER, set_language
from tests.records.many_outputs import AWKWARD_NAMES, EIGHT
from tests.support import SET, perform, record_session

MONDAY = datetime(2026, 3, 2, 9, tzinfo=UTC)


def add_sessions(store, profile, days, **fields):
    patient_id = store.save_patient(Patient(name="Núñez <b>", affected_side="right"))
    setup = Setup(exercise="blocks", profile=profile, amplifier="cyton", stimulator="x", simulated=False, start_s=0)
    for day in days:
        number = begin_session(store, patient_id, setup)
        store.rows("UPDATE sessions SET started = ? WHERE id = ?", (MONDAY + timedelta(day)).isoformat(), number)
        save_summary(store, number, Summary(duration_s=2640, active_s=600, repetitions=day, charge_mc=90, **fields))
    return patient_id


def test_the_dose_is_set_against_the_prescription(store, profile, pages):
    patient_id = add_sessions(store, profile, [0, 1, 15], finished=False, skin="irritated", notes="=1+1")
    text = " ".join(pages(write_progress_report, patient_id))
    for expected in (
        "44 min a session, 10 sessions a week",
        "Total time 132.0 min",
        "2026-03-02 2 / 10 88.0 / 440 20 %",
        "2026-03-09 0 / 10 0.0 / 440 0 %",
        "2026-03-17 09:00 Mirror, as published · Cued repetitions · Interrupted 44.0 10.0 15 90 –",
        "2026-03-03 09:00 Skin under the pads: Irritated or damaged =1+1",
        "Motor threshold (mA)",
    ):
        assert expected in text
    assert text.count(str(DISCLAIMER)) == 1
    assert "Simulated" not in text


def test_faults_and_simulated_sessions_are_told(store, profile, pages):
    record_session(store, profile, seconds=6)
    text = " ".join(pages(write_progress_report, 1))
    assert "Simulated sessions: 1 of 1" in text
    assert "Follow the line · Simulated" in text
    assert "Fault: EMG channel 1 is at the limit of its range" in text


def test_hundreds_of_sessions_are_all_listed(store, profile, pages):
    found = pages(write_progress_report, add_sessions(store, profile, range(300)))
    assert re.findall(r"44\.0 10\.0 (\d+) 90", " ".join(found)) == [str(day) for day in range(300)]
    assert all(page.startswith("Núñez <b>") for page in found)
    assert all("Date Exercise Minutes" in page for page in found if "Cued repetitions" in page)


def test_changes_are_readable_before_any_session(store, profile, pages):
    patient = Patient(name="A", affected_side="left", notes="$x$ <br/>")
    number = store.save_patient(patient)
    store.save_patient(patient.changed(open_ceiling_ma=30), number)
    store.save_preferences(clinic_ceiling_ma=70)
    for reached_ma in (4, 12, 10):
        store.log_trial(number, "close", reached_ma)
    calibration = store.add_calibration(
        number, profile.with_stimulation(SET.changed(set_by_person=False)), perform([("rest", 0, 1)])
    )
    store.save_currents(calibration, profile.with_stimulation(SET.changed(titrated_on="rehamove2")))
    text = " ".join(pages(write_progress_report, number))
    for expected in (
        "No sessions yet",
        "Most current for opening 40 mA 30 mA",
        "Most current for any patient 60 mA 70 mA",
        "Closing · Trial presses: 3 up to 12 mA",
        "Opening · Motor threshold – 8 mA",
        "Opening · Never on together with – Closing",
        "Notes $x$ <br/>",
    ):
        assert expected in text
    assert "_" not in text  # no setting is left under its field's name


def test_eight_outputs_are_in_the_trends_and_the_log_under_their_own_names(store, profile, pages):
    eight = profile.with_stimulation(EIGHT)
    number = add_sessions(store, eight, [0, 1], stop_cause="time-limit")
    store.save_currents(store.add_calibration(number, profile, perform([("rest", 0, 1)])), eight)
    text = " ".join(pages(write_progress_report, number))
    trends = text.partition("Trends")[2].partition("Settings at the last session")[0]
    assert all(trends.split().count(name) == 2 for name in AWKWARD_NAMES)
    assert text.count("time limit was reached") == 2
    assert "frequency_hz · Stimulator channel – 7" in text
    assert "Never to be stimulated – Triceps" in text
    set_language("es")
    assert "rest · Umbral motor – 4 mA" in " ".join(pages(write_progress_report, number))
