import pytest

from emgfes.clinic.hands import calibrating_hand, practising_hand
from emgfes.control.methods.registry import layout_of
from emgfes.records.patients import Patient


@pytest.mark.parametrize(
    ("method", "options", "hands"),
    [
        ("adaptive", {}, ["Left hand", "Both hands"]),
        ("mecfes", {}, ["Right hand", "Right hand"]),
        ("bias", {"reference": "second"}, ["Both hands", "Both hands"]),
        ("vibration", {}, ["Right hand", "Right hand"]),
        ("cyclic", {}, ["Right hand", "Right hand"]),
    ],
)
def test_the_hand_that_calibrates_and_the_hand_that_practises(method, options, hands):
    layout, patient = layout_of(method, options), Patient(name="Simulated patient", affected_side="right")
    assert [str(which(layout, patient)) for which in (calibrating_hand, practising_hand)] == hands
