import math

import numpy as np
import pytest
from pydantic import ValidationError

from emgfes.clinic.simulated_run import SimulatedRun
from emgfes.control.pattern import Part
from emgfes.control.settings import USUAL_PRESCRIPTION
from emgfes.control.titration import MovementTrial, Titration, Trial
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.messages import Press, Stop
from emgfes.errors import UserError
from emgfes.safety.conditions import OnTime
from emgfes.safety.gate import Gate
from emgfes.safety.prescription import Output
from emgfes.simulation.cyton import AmplifierFault
from tests.engine.cycling import Cycling, press
from tests.support import GRASP

USUAL = {"prescription": USUAL_PRESCRIPTION, "output": "open", "top_ma": 13}


@pytest.mark.parametrize(("known_ma", "climb_s"), [(0, 5.5), (12, 1.5)])  # five steps, each a dwell and 0.1 s of ramp
def test_every_press_climbs_from_zero_a_step_at_a_time_with_no_emg(known_ma, climb_s):
    simulated_run = SimulatedRun(DeviceChoice())
    simulated_run.bench.amplifier.faults.add(AmplifierFault.SILENCE)
    for _ in range(2):
        simulated_run.pulses.clear()
        simulated_run.engine.obey(Press(Trial(**USUAL, known_ma=known_ma)))
        assert simulated_run.wait(8).status.reached_ma == 12
        simulated_run.engine.obey(Stop())
        assert set(np.diff([0, *(pulse.current_ma for pulse in simulated_run.pulses)])) == {0, 2}
        at_top_s = next(pulse.time_s for pulse in simulated_run.pulses if pulse.current_ma == 12)
        assert climb_s <= at_top_s - simulated_run.pulses[0].time_s < climb_s + 0.15


def test_a_step_counts_only_once_acknowledged_and_the_last_known_one_is_held_for_the_slow_dwell():
    trial = Trial(**USUAL, known_ma=2)
    gate = Gate(trial.narrowed(RANGE.step_ma), RANGE)
    titration, currents = Titration(trial, gate), []
    gate.arm()
    for tick in range(300):
        titration.step(tick / 100, settled=not 31 <= tick < 100)
        currents.append((titration.reached_ma, gate.drive.of("open").current_ma))
    assert (currents[99], currents[100], currents[205], currents[215]) == ((0, 2), (2, 2), (2, 2), (4, 4))


def test_a_press_is_no_sign_that_the_hand_has_rested():
    trial = Trial(**USUAL)
    gate = Gate(trial.narrowed(RANGE.step_ma), RANGE, inherited={"open": OnTime(0, 0, 0, 2, overrun=True)})
    titration = Titration(trial, gate)
    for now_s in (0, 1, 2, 3):
        titration.step(now_s, settled=True)
    assert gate.on_times["open"].overrun


def test_the_gate_is_given_that_one_output_up_to_the_top_with_its_own_pads_and_times():
    own = {"pad_cm2": 9, "width_us": 200, "on_time_s": 7, "rest_time_s": 8}
    prescription = USUAL_PRESCRIPTION.with_output("open", ceiling_ma=50, ceiling_us=400, ramp_down_s=2, **own)
    trial = Trial(prescription=prescription, output="open", top_ma=42)
    climbing = Output(name="open", channel=2, motor_threshold_ma=2, functional_threshold_ma=42, ramp_up_s=2, **own)
    assert (trial.narrowed(2).outputs, trial.known_ma) == ((climbing,), 0)
    assert trial.changed(top_ma=50).top_ma == 50
    assert trial.changed(top_ma=1).narrowed(2).outputs[0].ramp_up_s == 0.1


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"top_ma": 20.5}, "patient's ceiling of 20"),
        ({"top_ma": 60}, "patient's ceiling of 20"),
        ({"top_ma": math.nan}, "finite number"),
        ({"top_ma": 0}, "greater than 0"),
        ({"known_ma": -1}, "greater than or equal to 0"),
        ({"output": "thumb"}, "no output called"),
        ({"prescription": USUAL_PRESCRIPTION.with_output("open", enabled=False).changed(forbidden=["open"])}, "off"),
    ],
)
def test_a_trial_past_the_prescription_cannot_be_made_and_the_engine_refuses_a_smuggled_one(fields, words):
    with pytest.raises((UserError, ValidationError), match=words):
        Trial(**USUAL | fields)
    room = Cycling()
    with pytest.raises(UserError, match=words):
        room.run(1, Press(Trial.model_construct(**USUAL | fields)))
    assert not room.pulses


@pytest.mark.parametrize(
    ("top_ma", "fields", "words"), [(62, {}, "clinic's ceiling"), (16, {"pad_cm2": 1}, "larger pads"), (1, {}, "range")]
)
def test_the_clinic_the_pads_and_the_device_bind_titration_too(top_ma, fields, words):
    room = Cycling()
    with pytest.raises(UserError, match=words):
        room.run(1, press(top_ma, USUAL_PRESCRIPTION.with_output("close", ceiling_ma=100, **fields)))
    assert not room.pulses


def test_a_movements_outputs_climb_in_proportion_after_their_delays_and_stop_at_their_full_currents():
    prescription = GRASP.prescription.with_every_output(ceiling_ma=40)
    trial = MovementTrial(
        prescription=prescription, parts={"finger_flexors": Part(), "thumb_opposition": Part(delay_s=1)}
    )
    gate = Gate(trial.narrowed(RANGE.step_ma), RANGE)
    titration, reached = Titration(trial, gate), {}
    gate.arm()
    for tick in range(700):
        titration.step(tick / 50, settled=True)
        reached[tick / 50] = tuple(titration.reached.values())
    assert (reached[1], reached[6], reached[13.98], gate.fault) == ((2, 0), (12, 6), (20, 12), None)


@pytest.mark.parametrize(
    ("names", "words"),
    [(["close", "open"], "are opposed"), (["thumb"], "no output called"), ([], "at least 1")],
)
def test_the_engine_refuses_a_smuggled_movement_that_the_prescription_does_not_allow(names, words):
    room, parts = Cycling(), dict.fromkeys(names, Part())
    with pytest.raises(UserError, match=words):
        room.run(1, Press(MovementTrial.model_construct(prescription=USUAL_PRESCRIPTION, parts=parts)))
    assert not room.pulses
