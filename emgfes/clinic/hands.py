"""Saying which hand a cue is for. Many patients neglect one side, so no cue leaves it to be guessed."""

from emgfes.control.methods.base import Layout
from emgfes.records.patients import Patient
from emgfes.text import Text

BOTH_HANDS = Text("Both hands")


def hand_title(side: str) -> Text:
    """The hand on the side "left" or "right"."""
    return Text("Left hand") if side == "left" else Text("Right hand")


def naming(hand: Text, prompt: Text) -> Text:
    """A prompt with its hand."""
    return Text("{hand}: {what}", hand=hand, what=prompt)


def calibrating_hand(layout: Layout, patient: Patient) -> Text:
    """The hand whose signal a calibration learns from."""
    affected = [site.startswith(("affected", "accelerometer")) for site in layout.sites]
    if all(affected):
        return hand_title(patient.affected_side)
    return BOTH_HANDS if any(affected) else hand_title(patient.sound_side)


def practising_hand(layout: Layout, patient: Patient) -> Text:
    """The hand that a session's cues are for. Where the sound one leads, the affected one tries along with it."""
    hand = calibrating_hand(layout, patient)
    return hand if hand == hand_title(patient.affected_side) else BOTH_HANDS
