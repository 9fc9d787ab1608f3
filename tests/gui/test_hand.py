import itertools

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QTransform

from emgfes.clinic.delivery import FIRST_VISIBLE
from emgfes.gui.hand import HandView
from emgfes.gui.hand_art import skeleton
from emgfes.muscles import Muscle
from emgfes.pose import RELAXED, Held, Pose, pose_of, pose_under


def picture(pose, side="left", held=None):
    view = HandView(side)
    view.resize(120, 120)
    for _ in range(30):
        view.move_towards(pose, held)
    return view.grab().toImage()


def test_each_movement_and_grasp_has_a_picture_of_its_own(qtbot):
    names = "rest", "open", "close", "pinch", "extend", "bend", "tilt_to_thumb", "tilt_to_little_finger"
    pictures = [picture(pose_of(name, 1)) for name in names] + [picture(Pose(reach=1))]
    pictures += [picture(pose_of("close", 1), held=held) for held in Held]
    assert not any(one == other for one, other in itertools.combinations(pictures, 2))


def test_the_right_hand_is_the_left_ones_mirror_image(qtbot):
    def lightness(image):
        small = image.scaled(12, 12, mode=Qt.TransformationMode.SmoothTransformation)
        return [small.pixelColor(x, y).lightness() for x in range(12) for y in range(12)]

    left, right = picture(RELAXED), picture(RELAXED, "right")
    assert lightness(left.transformed(QTransform.fromScale(-1, 1))) == pytest.approx(lightness(right), abs=3)
    assert lightness(left) != pytest.approx(lightness(right), abs=3)


def test_at_the_motor_threshold_the_fingertips_stir_and_are_far_from_a_fist():
    slack, stirred, fist = (
        skeleton(pose_under({Muscle.FINGER_FLEXORS: force})).fingers[0][-1] for force in (0, FIRST_VISIBLE, 1)
    )
    assert 0.5 < abs(stirred - slack) < abs(fist - slack) / 5


def test_a_pinch_brings_the_thumb_to_the_tip_of_the_index_finger_and_a_key_pinch_to_its_side():
    tip, key = skeleton(pose_of("pinch", 1)), skeleton(pose_of("close", 1), Held.KEY)
    assert abs(tip.thumb[-1] - tip.fingers[0][-1]) < 2
    assert abs(key.thumb[-1] - (key.fingers[0][1] + key.fingers[0][2]) / 2) < 1.2
