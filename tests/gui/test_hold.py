"""Titration by mouse, and with the focus really taken by another window."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QWidget

from emgfes.clinic.calibration import reuse_calibration
from emgfes.gui.pages.currents import TitrationPage


@pytest.mark.parametrize("end", ["let go", "slide off", "another window"])
def test_titration_by_mouse_ends_with_the_hold(known_patient, therapist, qtbot, end):
    therapist.connect()
    reuse_calibration(therapist.clinic)
    therapist.clinic.visit.cut_off_in_reach = True
    therapist.window.go(TitrationPage)
    hold = therapist.page.hold
    therapist.until(hold.isEnabled)
    qtbot.waitUntil(therapist.window.isActiveWindow)
    QTest.mousePress(hold, Qt.MouseButton.LeftButton)
    therapist.until(lambda: len(therapist.pulses) > 5)
    if end == "let go":
        QTest.mouseRelease(hold, Qt.MouseButton.LeftButton)
    elif end == "slide off":
        QTest.mouseMove(hold, hold.rect().topLeft() - hold.rect().center())
    else:
        qtbot.addWidget(other := QWidget())
        other.show()
        other.activateWindow()
        qtbot.waitUntil(other.isActiveWindow)
    count = len(therapist.pulses)
    therapist.wait(0.5)
    QTest.mouseRelease(hold, Qt.MouseButton.LeftButton)
    assert len(therapist.pulses) == count
