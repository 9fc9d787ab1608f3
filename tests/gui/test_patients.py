from datetime import date

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from emgfes.records.patients import Checklist, screening


def test_a_contraindication_blocks_treatment_until_it_is_gone(therapist):
    therapist.admit()
    for may_start in (False, True):
        for step in ("Safety checklist", "Pregnancy", "I have gone through every item", "Save"):
            therapist.click(step)
        assert bool(therapist.find("Start treatment")) == may_start


def test_a_patient_needs_a_name_and_a_side(therapist):
    therapist.click("New patient")
    therapist.page.name.setText("A")
    therapist.click("Save")
    assert not therapist.store.patients()


def test_search_edit_and_archive(therapist):
    for name in ("Núñez <b>", "李"):
        therapist.admit(name)
    QTest.keyClicks(therapist.page.search, "nunez <")
    assert [therapist.page.list.item(n).text() for n in range(therapist.page.list.count())] == ["Núñez <b>"]
    therapist.click("Edit")
    therapist.page.notes.setPlainText("note")
    therapist.click("Save")
    QTest.keyClick(therapist.find("Archive"), Qt.Key.Key_Return)
    assert [(p.name, p.notes) for p in therapist.store.patients(archived=True).values()] == [("Núñez <b>", "note")]
    assert therapist.page.list.count() == 1


def test_the_language_can_be_switched(therapist):
    therapist.click("Settings")
    therapist.pick(therapist.page.language, "es")
    therapist.click("Done")
    assert therapist.page.heading.text() == "Pacientes"


def test_spasticity_and_muscles_never_to_stimulate_are_kept(therapist):
    therapist.admit()
    therapist.click("Edit")
    therapist.pick(therapist.page.spasticity, "marked")
    for step in ("Finger flexors", "Save", "Edit", "Triceps", "Save"):
        therapist.click(step)
    patient = therapist.store.patient(1)
    assert (patient.spasticity, patient.never_stimulate) == ("marked", ("finger_flexors", "triceps"))


def test_a_date_is_echoed_in_words_and_a_bad_one_loses_nothing(therapist):
    therapist.click("New patient")
    page = therapist.page
    page.name.setText("A")
    therapist.pick(page.side, "left")
    page.born.typed.setText("31/02/1958")
    therapist.click("Save")
    assert (therapist.page, "day/month/year" in page.remark.text()) == (page, True)
    page.born.typed.setText("04/03/1958")
    assert page.born.echo.text() == "4 March 1958"
    for step in ("Save", "Back", "Edit", "Save"):
        therapist.click(step)
    assert therapist.store.patient(1).born == date(1958, 3, 4)


def test_a_namesake_is_remarked_on_and_can_still_be_added(therapist):
    therapist.admit("María Núñez")
    therapist.click("New patient")
    therapist.page.name.setText("nunez maria")
    assert "Already in the records: María Núñez" in therapist.page.remark.text()
    therapist.pick(therapist.page.side, "left")
    therapist.click("Save")
    assert len(therapist.store.patients()) == 2


def test_an_earlier_tick_for_swelling_blocks_until_it_is_known_to_be_oedema_alone(therapist):
    therapist.admit()
    therapist.store.add_checklist(1, Checklist(checked_on=date(2026, 1, 5), present=("inflammation",)))
    assert "go through the safety checklist again" in str(screening(therapist.store.checklist(1)).text)
    for steps, may_start in (([], False), (["Infection or inflammation there"], True)):
        for step in ("Safety checklist", *steps, "I have gone through every item", "Save"):
            therapist.click(step)
        assert bool(therapist.find("Start treatment")) == may_start
    assert list(map(str, therapist.store.checklist(1).cautions)) == ["Oedema, with no infection"]
