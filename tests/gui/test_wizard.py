import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from emgfes.control.settings import Stimulation
from emgfes.gui.forearm import ForearmView
from emgfes.gui.pages.currents import TitrationPage
from emgfes.simulation.stimulator import StimulatorFault
from tests.gui.driver import IN_REACH
from tests.support import SESSION, perform


def to_confirmation(therapist):
    therapist.connect()
    therapist.to_confirmation()


def test_an_unplugged_emergency_switch_is_found_before_anything_else(known_patient, therapist):
    therapist.click("Start treatment")
    therapist.bench.stimulator.faults.add(StimulatorFault.EMERGENCY_SWITCH)
    therapist.until(lambda: any("unplugged" in line.text() for line in therapist.page._lines))
    therapist.wait(1)
    assert (therapist.find("Continue"), therapist.pulses) == (None, [])


def test_the_drawing_is_mirrored_for_the_side_and_one_repetition_can_be_redone(therapist):
    thumbs = []
    therapist._look = lambda name, widget: thumbs.extend(
        (v.arm, v.hand_on_right, v.thumb_up) for v in widget.findChildren(ForearmView)
    )
    therapist.admit()
    therapist.connect()
    therapist.calibrate()
    assert thumbs == [
        ("affected", True, True),
        ("affected", True, False),
        ("sound", False, True),
        ("sound", False, False),
    ]
    before = therapist.clinic.visit.cued_recording.recording().block.uv
    therapist.pick(therapist.page.repetition, 3)
    therapist.click("Redo this one")
    therapist.until(lambda: therapist.find("Redo all") and therapist.find("Continue"))
    changed = (therapist.clinic.visit.cued_recording.recording().block.uv != before).any(axis=1).nonzero()[0]
    assert (changed[0], changed[-1]) == (5 * 250, 10 * 250 - 1)
    assert (len(therapist.store.calibrations(1)), therapist.pulses) == (2, [])


def test_no_current_until_the_cut_off_is_confirmed(known_patient, therapist):
    to_confirmation(therapist)
    therapist.click(IN_REACH)  # which takes back what the placement's button affirmed
    therapist.frame()
    QTest.mousePress(therapist.page.hold, Qt.MouseButton.LeftButton)
    therapist.wait(2)
    assert not therapist.pulses


@pytest.mark.parametrize(
    "end",
    [
        lambda hold: QTest.keyRelease(hold, Qt.Key.Key_Return),
        lambda hold: QTest.keyClick(hold, Qt.Key.Key_Escape),
        lambda hold: QApplication.sendEvent(hold, QEvent(QEvent.Type.WindowDeactivate)),
        lambda hold: hold.clearFocus(),
    ],
)
def test_current_flows_only_while_the_button_is_held(known_patient, therapist, end):
    to_confirmation(therapist)
    therapist.wait(0.1)
    therapist.page.hold.setFocus()
    QTest.keyPress(therapist.page.hold, Qt.Key.Key_Return)
    therapist.wait(3)
    assert list(dict.fromkeys(pulse.current_ma for pulse in therapist.pulses)) == [2, 4, 6]
    end(therapist.page.hold)
    count = len(therapist.pulses)
    therapist.wait(1)
    assert len(therapist.pulses) == count


def test_a_movement_seen_sooner_lowers_the_currents_and_is_logged(known_patient, therapist):
    therapist.confirm(10)
    own = therapist.store.calibrations(1)[-1].profile.prescription.of("open")
    assert (own.motor_threshold_ma, own.functional_threshold_ma, own.ceiling_ma) == (4, 10, 12)
    assert ("open.functional_threshold_ma", 20, 10) in [change[1:] for change in therapist.store.changes(1)]


def test_changing_the_pulses_asks_for_the_thresholds_again(known_patient, therapist):
    therapist.confirm(20)
    therapist.click("Find the currents again")
    therapist.page.frequency.set(40)
    therapist.click("Continue")
    assert (type(therapist.page), therapist.page.currents.marks_ma, therapist.find("Continue")) == (
        TitrationPage,
        [],
        None,
    )


def test_titration_never_passes_a_marked_comfort_ceiling_and_every_press_is_logged(known_patient, therapist):
    to_confirmation(therapist)
    for step in ("Find the currents again", "Continue"):
        therapist.click(step)
    for level_ma in (4, 6, 8):
        therapist.hold_until(level_ma)
        therapist.click("Mark")
    QTest.mousePress(therapist.page.hold, Qt.MouseButton.LeftButton)
    therapist.wait(6)
    assert max(pulse.current_ma for pulse in therapist.pulses) == 8
    assert [change.new for change in therapist.store.changes(1) if change.setting == "open.trial_ma"] == [4, 6, 8]


def test_a_slip_of_the_finger_cannot_confirm_a_current(known_patient, therapist):
    to_confirmation(therapist)
    therapist.hold_movement("close", 20)
    therapist.hold_movement("open", 2)
    therapist.wait(0.5)
    assert not any(map(therapist.find, ("I saw each full movement", "I saw each in full; skip the rest check")))


def test_a_calibration_is_reused_only_if_finished_and_for_the_same_arm(known_patient, therapist, profile):
    store = therapist.store
    store.add_calibration(1, profile.with_stimulation(Stimulation()), perform(SESSION))
    assert store.calibration_in_use(1).id == 1
    store.save_patient(store.patient(1).changed(affected_side="right"), 1)
    assert store.calibration_in_use(1) is None


def test_an_amplifier_lost_while_unarmed_is_told_and_can_be_reconnected(known_patient, therapist):
    therapist.connect()
    therapist.pick(therapist.window._simulator, "silence")
    therapist.click("Reconnect")
    therapist.until(lambda: therapist.status.ready)
    assert not therapist.window.message.text()


def test_a_ring_of_eight_is_offered_and_used(therapist):
    therapist.admit()
    therapist.connect()
    therapist.page.ring.setChecked(True)
    therapist.calibrate()
    profile = therapist.store.calibrations(1)[-1].profile
    assert (profile.controller, profile.signal.inputs) == ("adaptive", tuple(range(1, 9)))


def test_choosing_a_stimulator_without_an_emergency_switch_says_so(known_patient, therapist):
    therapist.clinic.demo = False
    therapist.click("Start treatment")
    for model, warned in (("p24", True), ("rehamove2", False)):
        therapist.pick(therapist.page.stimulator[0], model)
        therapist.frame()
        assert ("no emergency switch" in therapist.page.caution.text()) == warned
