import pytest

from emgfes.muscles import Muscle, muscle_of
from emgfes.stimulation import FLEXING, Movement


@pytest.mark.parametrize(
    ("name", "muscle"),
    [
        ("triceps", Muscle.TRICEPS),
        ("Finger-Flexors", Muscle.FINGER_FLEXORS),
        ("OPEN", Muscle.FINGER_EXTENSORS),
        ("extend", Muscle.WRIST_EXTENSORS),
        ("pinch", Muscle.THUMB_OPPOSITION),
        ("deltoid", None),
    ],
)
def test_a_name_finds_its_muscle(name, muscle):
    assert muscle_of(name) is muscle


def test_the_muscles_of_the_flexing_movements_are_the_flexors():
    assert {muscle_of(movement) for movement in FLEXING} == {muscle for muscle in Muscle if muscle.is_flexor}
    assert all(muscle_of(movement) for movement in Movement)
