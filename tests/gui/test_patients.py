from PySide6.QtCore import Qt
from PySide6.QtTest import QTest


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
