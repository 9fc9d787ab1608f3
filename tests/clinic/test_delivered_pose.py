from dataclasses import replace

import pytest

from emgfes.clinic.delivery import FIRST_VISIBLE, delivered_pose, held_in, movement_share
from emgfes.control.grading import BetweenThresholds, ByWidth, FromZero, WholeMilliamps
from emgfes.pose import Held
from emgfes.records.patterns import ready_made
from emgfes.safety.prescription import Output
from emgfes.stimulation import OFF, Drive, Movement, Pulse, State
from tests.clinic.attendance import Attendance
from tests.support import GRASP

# The motor threshold is most of the functional one, so a share counted from zero would be nearly a fist.
OUTPUT = Output(name="close", channel=1, motor_threshold_ma=18, functional_threshold_ma=22)


@pytest.mark.parametrize(
    ("law", "weakest"),
    [
        (BetweenThresholds(), FIRST_VISIBLE),
        (WholeMilliamps(), FIRST_VISIBLE),
        (FromZero(), 0),
        (ByWidth(0.9, 0.05, 20), 0),
    ],
)
def test_under_every_law_the_weakest_pulse_barely_moves_the_hand_and_the_strongest_moves_it_fully(law, weakest):
    shares = [movement_share(OUTPUT, law.pulse(OUTPUT, tenth / 10, Pulse(22, 300))) for tenth in range(11)]
    assert (shares[0], shares[-1]) == (pytest.approx(weakest, abs=1e-3), 1)
    assert shares == sorted(shares)


def test_thresholds_that_are_equal_give_all_or_nothing():
    output = OUTPUT.changed(motor_threshold_ma=22)
    assert [movement_share(output, pulse) for pulse in (OFF, Pulse(20, 300), Pulse(22, 300))] == [0, 0, 1]


def test_every_output_just_stirs_its_own_joint_at_the_motor_threshold(store, profile):
    room = Attendance(store, profile.with_stimulation(GRASP))
    room.confirm_all()
    room.rest_all()
    treatment = room.treat()
    room.move(treatment, State.REST, 0.1)
    parts = {"finger": "aperture", "thumb": "thumb", "wrist": "lift"}
    for own in GRASP.prescription.outputs:
        for current_ma, share in ((own.motor_threshold_ma, FIRST_VISIBLE), (own.functional_threshold_ma, 1)):
            status = replace(room.status, delivered=Drive({own.name: Pulse(current_ma, own.width_us)}))
            pose = delivered_pose(status, treatment.session)
            assert (
                abs(getattr(pose, parts[own.name.split("_")[0]]))
                == max(map(abs, pose))
                == pytest.approx(share, abs=1e-3)
            )
    room.end(treatment)


@pytest.mark.parametrize(
    ("name", "held"), [("cylinder", Held.CYLINDER), ("key-pinch", Held.KEY), ("open-and-close", None)]
)
def test_a_grasp_is_drawn_with_its_object_only_while_it_closes(name, held):
    pattern = ready_made(name).pattern
    assert (held_in(pattern, {Movement.CLOSE}), held_in(pattern, {Movement.OPEN})) == (held, None)
