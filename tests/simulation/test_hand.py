import numpy as np
import pytest

from emgfes.muscles import Muscle
from emgfes.pose import RELAXED
from emgfes.simulation.bench import Bench
from emgfes.simulation.hand import Hand, VirtualMuscle
from emgfes.simulation.stimulator import Delivered
from emgfes.stimulation import Movement, Pulse


def new_hand(spastic=False):
    return Hand({muscle: VirtualMuscle(8, 20) for muscle in Muscle}, spastic)


def poses(hand, muscles, seconds, current_ma=20, ramp_s=0.0, hz=30, start_s=0.0):
    """The pose at each pulse of a train that climbs from the motor threshold in the RehaMove 2's steps of 2 mA."""
    seen = []
    for time_s in np.arange(0, seconds, 1 / hz):
        level_ma = min(current_ma, 8 + 2 * int(6 * time_s / ramp_s)) if ramp_s else current_ma
        for muscle in muscles:
            hand.muscles[muscle].stimulate(Pulse(level_ma, 300), start_s + time_s)
        hand.advance(start_s + time_s)
        seen.append(hand.pose)
    return seen


def aperture_after(seconds, current_ma, hz=30):
    return poses(new_hand(), [Muscle.FINGER_EXTENSORS], seconds, current_ma, hz=hz)[-1].aperture


def test_the_hand_has_a_threshold_recruitment_lag_and_fatigue():
    assert aperture_after(1, 6) == 0
    assert 0 < aperture_after(1, 8) < aperture_after(1, 14) < aperture_after(1, 20) == pytest.approx(1, abs=0.02)
    assert aperture_after(0.1, 20) < 0.6
    assert aperture_after(120, 20) < 0.75


def test_a_long_hold_tires_sooner_at_a_high_frequency_and_a_rest_revives_it():
    hand = new_hand()
    tired = poses(hand, [Muscle.FINGER_EXTENSORS], 20)[-1].aperture
    assert aperture_after(20, 20, hz=60) < tired < 0.85
    poses(hand, [], 40, start_s=20)
    assert tired + 0.08 < poses(hand, [Muscle.FINGER_EXTENSORS], 1, start_s=60)[-1].aperture < 0.95


def test_the_wrist_extensors_alone_curl_the_fingers_and_with_a_grasp_they_hold_the_wrist_up():
    def held(*muscles):
        return poses(new_hand(), muscles, 1)[-1]

    alone = held(Muscle.WRIST_EXTENSORS)
    assert alone.lift > 0.9
    assert -0.6 < alone.aperture < -0.3
    assert held(Muscle.WRIST_EXTENSORS, Muscle.FINGER_EXTENSORS).aperture > 0.9
    assert held(Muscle.FINGER_FLEXORS).lift < -0.2 < 0.9 < held(Muscle.FINGER_FLEXORS, Muscle.WRIST_EXTENSORS).lift


def test_a_fast_ramp_makes_spastic_flexors_catch_and_a_slow_one_does_not():
    def opening(spastic, ramp_s):
        return np.array([p.aperture for p in poses(new_hand(spastic), [Muscle.FINGER_EXTENSORS], 2.5, ramp_s=ramp_s)])

    assert new_hand(spastic=True).aperture < -0.2
    assert opening(True, 0.3)[30] < 0.4 < 0.9 < opening(False, 0.3)[30]
    assert opening(True, 0.3)[-1] + 0.15 < opening(True, 2)[-1] > 0.75


def moved_by(channel, channels, movements):
    bench = Bench()
    bench.place_pads(channels, movements)
    for time_s in np.arange(0, 1, 1 / 30):
        bench.stimulator._on_pulse(Delivered(time_s, channel, 30, 300))
        bench.advance(time_s)
    return bench.patient.hand.pose


@pytest.mark.parametrize(
    ("name", "part", "sign"),
    [
        ("finger_flexors", "aperture", -1),
        ("Finger-Extensors", "aperture", 1),
        ("thumb_opposition", "thumb", -1),
        ("thumb_extensors", "thumb", 1),
        ("wrist_extensors", "lift", 1),
        ("triceps", "reach", 1),
        ("fingers", "aperture", 1),
    ],
)
def test_a_channel_moves_the_muscle_that_it_is_on(name, part, sign):
    assert sign * getattr(moved_by(1, {name: 1}, {Movement.OPEN: [name]}), part) > 0.9


def test_the_closing_output_does_not_close_the_hand_when_it_is_borrowed_to_help_opening():
    assert moved_by(1, {"close": 1, "open": 2}, {Movement.OPEN: ["open", "close"]}) == RELAXED
