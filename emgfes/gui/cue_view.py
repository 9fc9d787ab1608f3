"""Showing a cue: its words, a moving hand, a countdown and, if wanted, a sound."""

import math

from PySide6.QtWidgets import QApplication, QWidget

from emgfes.clinic.cues import Cue, CuedRecording
from emgfes.clinic.hands import BOTH_HANDS, calibrating_hand, naming
from emgfes.clinic.visit import Clinic
from emgfes.gui.hand import HandView
from emgfes.gui.widgets import column, label, progress_bar
from emgfes.pose import RELAXED, pose_of
from emgfes.stimulation import State
from emgfes.text import tr


class Announcer:
    """Beeps at each new cue, and passes the cue on to the virtual patient."""

    def __init__(self, clinic: Clinic) -> None:
        self._clinic, self._sound = clinic, clinic.store.preferences().sound
        self._last: Cue | None = None

    def announce(self, cue: Cue | None, elapsed_s: float = 0.0) -> None:
        """Announce a cue that began so many seconds ago. None asks the virtual patient to relax."""
        if self._sound and cue is not None and cue != self._last:
            QApplication.beep()
        self._last = cue
        self._clinic.virtual_patient.cue(*((cue.doing, cue.effort_at(elapsed_s)) if cue else (State.REST, 0.0)))


class CueView(QWidget):
    """A cue's words, in the look that `role` names, above a hand that makes the movement."""

    def __init__(self, clinic: Clinic, role: str = "cue") -> None:
        super().__init__()
        patient = clinic.visit.patient
        arm_is_sound = all(site.arm == "sound" for site in clinic.protocol.electrodes)
        self._hand = HandView(patient.sound_side if arm_is_sound else patient.affected_side)
        self.prompt, self._countdown = label("", role, centred=True), label("", "heading", centred=True)
        self._progress, self._which = progress_bar(), calibrating_hand(clinic.visit.layout, patient)
        self._announcer = Announcer(clinic)
        self.setLayout(column(self.prompt, self._hand, self._countdown, self._progress, stretch=(0, 1)))

    def follow(self, recording: CuedRecording) -> None:
        """Show the cue that is being recorded."""
        cue, coming, left = recording.cue, recording.next_cue, math.ceil(recording.left_s)
        says_both = self._which == BOTH_HANDS  # the prompts of a method that reads both arms say so themselves
        self.prompt.setText(
            str(cue.prompt if cue.label == State.REST or says_both else naming(self._which, cue.prompt))
        )
        announce = cue.label == State.REST and coming is not None
        self._countdown.setText(tr("{what} in {n}", what=coming.prompt, n=left) if announce and coming else str(left))
        self._progress.setValue(round(1000 * recording.progress))
        self._hand.move_towards(pose_of(cue.picture or cue.state, cue.effort**0.5))
        self._announcer.announce(cue)

    def idle(self, text: str) -> None:
        """Show these words, and a relaxed hand."""
        self.prompt.setText(text)
        self._countdown.setText("")
        self._hand.move_towards(RELAXED)
        self._announcer.announce(None)
