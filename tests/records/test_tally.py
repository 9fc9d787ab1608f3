import pytest

from emgfes.control.arrangement import usual_stimulation
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.methods.registry import layout_of
from emgfes.control.pattern import Pattern
from emgfes.records.profiles import load_profile
from emgfes.records.tally import Tally
from emgfes.stimulation import Drive, Pulse
from tests.records.earlier import RELEASE
from tests.support import EVERY_MOVEMENT, GRASP, perform

IDLE, FULL = Pulse(20, 50), Pulse(20, 300)


@pytest.mark.parametrize(("name", "repetitions"), [("ives-synergist", 3), ("fsm", 6)])
def test_synergists_count_once_and_idling_pulses_count_only_as_charge(name, repetitions):
    profile = load_profile(RELEASE / "profiles" / f"{name}.json")
    usual = profile.prescription.with_every_output(motor_threshold_ma=10, width_us=300, ceiling_us=None)
    tally = Tally(profile.with_prescription(usual.changed(frequency_hz=20)))
    for second, pulse in enumerate([IDLE, FULL] * 3):
        tally.advance(second, Drive(close=pulse, open=pulse))
    tally.advance(6)
    assert (tally.repetitions, tally.active_s) == (repetitions, 6)
    assert tally.charge_mc == pytest.approx(2 * 3 * 20 * (50 + 300) * 20 / 1e6)


def test_a_movement_whose_output_also_helps_another_is_counted_only_when_it_works_alone():
    names = {"close": ("close", "extend"), "extend": ("extend",)}
    options = {"movements": list(names)}
    stimulation = usual_stimulation(layout_of("adaptive", options), 30).changed(pattern=Pattern(movements=names))
    tally = Tally(calibrate(perform(EVERY_MOVEMENT[:6] * 2), "adaptive", stimulation, options=options))
    for second, (movement, outputs) in enumerate(names.items()):
        tally.advance(second, Drive(dict.fromkeys(outputs, FULL)))
        assert tally.moving == {movement}
    tally.advance(2)
    assert tally.repetitions == 2


def test_a_movement_on_three_outputs_is_one_repetition_with_the_charge_of_three(profile):
    tally = Tally(profile.with_stimulation(GRASP))
    tally.advance(0, Drive(dict.fromkeys(GRASP.pattern.of("close"), FULL)))
    tally.advance(2)
    assert (tally.repetitions, tally.active_s) == (1, 2)
    assert tally.charge_mc == pytest.approx(3 * 2 * 20 * 300 * 30 / 1e6)
