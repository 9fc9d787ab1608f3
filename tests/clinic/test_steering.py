"""Changing settings while a session runs, on the real engine and emulators."""

import itertools
import math

import pytest

from emgfes.clinic.confirming import ConfirmingCurrents
from emgfes.clinic.dials import Dial
from emgfes.clinic.exercises import Plan
from emgfes.clinic.session_replay import rerun_table
from emgfes.clinic.task_practice import advances_for, with_task
from emgfes.clinic.visit import Step
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.steering import Change, Setting, checked, steered
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.engine.messages import CuePatient, Steer, Stop
from emgfes.errors import UserError
from emgfes.records.change_words import change_text
from emgfes.records.journal import Kind
from emgfes.records.sessions import Exercise, load_data
from emgfes.safety.permit import Phase
from emgfes.stimulation import Drive, Movement, Pulse, State
from tests.clinic.attendance import Attendance
from tests.engine.cycling import Cycling, cycles
from tests.support import CALIBRATION, GRASP, SET, Room, adjusted, chain_for, perform


def change(setting, value, output=None):
    return Change.model_construct(setting=Setting(setting), value=value, output=output)


def steer(*fields):
    return Steer(change(*fields))


def test_a_width_changes_without_a_break_and_widens_no_faster_than_the_ramp():
    room = Cycling()
    room.start(cycles(ceiling_us=500, ramp_up_s=0.6), seconds=2.1)
    assert room.run(0.2, steer("width_us", 150, "close")).delivered == Drive(close=Pulse(20, 150))
    assert room.run(1.4, steer("width_us", 400, "close")).delivered == Drive(close=Pulse(20, 400))
    pairs = list(itertools.pairwise(room.pulses))
    assert max(after.time_s - before.time_s for before, after in pairs) < 0.04
    assert max(after.width_us - before.width_us for before, after in pairs) <= 30


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (("width_us", 301, "close"), "widest pulse"),
        (("width_us", 10, "close"), "narrower than 20"),
        (("width_us", math.nan, "close"), "finite"),
        (("width_us", 200, "thumb"), "no output called"),
        (("frequency_hz", 60), "more than the RehaMove"),
        (("ramp_up_s", 0.01), "ramp_up_s"),
        (("ramp_down_s", 3), "ramp_down_s"),
        (("hold_s", 25), "on-time limit"),
        (("threshold_percent", 30), "threshold_percent"),
        (("on", 1, "open"), "was off when the session began"),
        (("on", 0, "close"), "last output"),
    ],
)
def test_the_engine_refuses_a_change_past_a_limit_and_goes_on_as_it_was(fields, words):
    room = Cycling()
    room.start()
    with pytest.raises(UserError, match=words):
        room.run(0, steer(*fields))
    assert (room.run(0.2).delivered, room.kinds()) == (Drive(close=Pulse(20, 300)), "load arm")


@pytest.mark.parametrize("fields", [("frequency_hz", 50), ("width_us", 500, "close")])
def test_the_pads_limit_the_frequency_and_the_width(fields):
    room = Cycling()
    room.start(cycles(pad_cm2=1.5, ceiling_us=500))
    with pytest.raises(UserError, match=r"pads of 1\.5"):
        room.run(0, steer(*fields))


def test_a_new_frequency_starts_from_the_first_pulse_and_keeps_the_on_time():
    room = Cycling()
    used_s = room.start(seconds=3).on_times["close"].used_s
    status, count = room.run(0.1, steer("frequency_hz", 20)), len(room.pulses)
    assert (status.phase, status.on_times["close"].used_s > used_s - 0.25 > 1) == (Phase.WAITING, True)
    room.run(5)
    first, second, *_ = room.pulses[count:]
    assert (first.current_ma, round(second.time_s - first.time_s, 3)) == (8, 0.05)


def test_a_change_arms_nothing_and_gives_back_no_session_time():
    room = Cycling()
    room.start(cycles(session_limit_min=0.05), seconds=2)
    assert room.run(1.2, steer("frequency_hz", 20)).phase is Phase.FINISHED
    room.start()
    assert room.run(0.5, Stop(), steer("frequency_hz", 25)).phase is Phase.DISARMED


def test_an_output_that_is_switched_off_gets_no_pulse_until_it_is_on_again():
    room = Cycling()
    room.start(cycles(GRASP))
    assert set(room.run(5, steer("on", 0, "thumb_opposition")).delivered) == {"finger_flexors", "wrist_extensors"}
    assert "thumb_opposition" in room.run(5, steer("on", 1, "thumb_opposition")).delivered


def test_a_threshold_applies_at_once_and_a_longer_hold_does_not_take_up_a_cycle_that_is_over():
    options = {"hold_s": 1, "fall_s": 0, "rise_s": 0}
    profile = calibrate(perform(CALIBRATION, channels=1), "triggered", adjusted(frequency_hz=16.67), options=options)
    chain, samples = chain_for(profile), itertools.count(5, 5)
    chain.gate.arm()

    def gives_current(fields, script):
        chain.steer(steered(chain.in_force, change(*fields)))
        block = perform(script, channels=1).block
        steps = [chain.step(block[n : n + 5], next(samples) / 250) for n in range(0, len(block), 5)]
        return any(decision.drive for decisions in steps for decision in decisions)

    attempt = [("rest", 0, 1.5), ("close", 0.5, 1), ("rest", 0, 1)]
    assert [gives_current(("threshold_percent", percent), attempt) for percent in (80, 20)] == [False, True]
    assert not gives_current(("hold_s", 4), [("rest", 0, 1)])


def test_the_sensitivity_scales_the_current_of_an_effort(store, profile):
    room, currents_ma = Room(store, profile, Plan()), []
    room.run(1)
    room.simulated_run.engine.obey(CuePatient(State.CLOSE, 0.6))
    for percent in (50, 100, 200):
        room.session.steer(change("sensitivity_percent", percent))
        currents_ma.append(room.run(1.5).delivered["close"].current_ma)
    room.session.close()
    assert 8 <= currents_ma[0] < currents_ma[1] < currents_ma[2] <= 20


def test_every_change_is_recorded_in_words_and_replays_exactly(store):
    room = Room(store, calibrate(perform(CALIBRATION), "adaptive", GRASP), Plan(Exercise.BLOCKS))
    changes = [
        ("cue_rest_s", 1),
        ("ramp_up_s", 1),
        ("width_us", 200, "finger_extensors"),
        ("ramp_down_s", 1),
        ("on", 0, "thumb_opposition"),
        ("sensitivity_percent", 150),
        ("frequency_hz", 35),
        ("quickness", 4),
        ("on", 1, "thumb_opposition"),
    ]
    room.run(3)
    for index, fields in enumerate(changes):
        room.session.steer(change(*fields))
        room.session.trim("finger_extensors", 24 - 2 * (index % 3))
        room.run(1.4)
        if index == 6:
            room.session.sleep()
            room.run(0.2)
            room.session.wake()
            room.session.start()
    room.session.close()
    data = load_data(store, room.number)
    said = [str(change_text(event, room.session.profile)) for _, event in data.events if event.kind is Kind.STEER]
    assert (len(said), said[6], len(room.simulated_run.pulses) > 100) == (9, "Frequency: set to 35 Hz.", True)
    assert rerun_table(data).tobytes() == data.decisions.tobytes()
    assert len(rerun_table(data, calibrate(perform(CALIBRATION), "fsm", SET))) == len(data.decisions)


def test_the_charge_follows_the_frequency(store):
    room = Room(store, cycles(), Plan())
    room.session.steer(change("frequency_hz", 15))
    room.run(5)
    given_mc = sum(pulse.current_ma * pulse.width_us for pulse in room.simulated_run.pulses) / 1e6
    assert room.session.close().charge_mc == pytest.approx(given_mc, rel=0.05)


def test_a_dial_says_why_it_stops_and_the_next_exercise_begins_with_todays_changes(store, profile):
    room = Attendance(store, profile)
    room.confirm_all()
    treatment = room.treat()
    steerer = treatment.steerer

    def turn(dial, sign):
        steerer.turn(dial, sign)
        room.wait(0.1, treatment)
        return str(steerer.refusal or "")

    assert [turn(Dial(Setting.FREQUENCY), 1)[:31] for _ in range(2)] == ["", "At 40 Hz the pulses could not b"]
    assert "widest pulse" in turn(Dial(Setting.WIDTH, "open"), 1)
    assert turn(Dial(Setting.RAMP_DOWN), -1) == "0 s is the lowest setting."
    assert turn(Dial(Setting.RAMP_UP), 1) == ""
    steerer.switch("close", False)
    room.wait(0.6, treatment)
    assert (room.status.phase, room.refusals) == (Phase.ACTIVE, [])
    room.end(treatment)
    [saved] = (own.profile.prescription for own in store.calibrations(room.visit.patient_id))
    assert (saved.frequency_hz, saved.of("close").enabled, saved.of("open").ramp_up_s) == (30, True, 0.6)
    following = room.treat()
    carried = following.session.profile.prescription
    assert (carried.frequency_hz, carried.of("close").enabled) == (35, False)
    room.end(following)


def test_of_the_methods_that_read_the_stimulated_arm_only_triggered_is_steered_to_35_hz():
    recording, faster = perform(CALIBRATION, channels=1), change("frequency_hz", 35)
    graded, timed = (calibrate(recording, name, adjusted(frequency_hz=16.67)) for name in ("mecfes", "triggered"))
    fast = checked(timed, faster, RANGE, 60)
    assert (timed.reads_between_cycles, fast.reads_between_cycles, advances_for(fast)) == (
        False,
        True,
        ("timer", "key"),
    )
    for refused in (graded, with_task(timed, "emg")):
        with pytest.raises(UserError, match=r"too few clean|could not be removed"):
            checked(refused, faster, RANGE, 60)


def test_fast_triggered_pulses_need_no_stimulated_rest(store):
    room = Attendance(store, calibrate(perform(CALIBRATION, channels=1), "triggered", adjusted(frequency_hz=35)))
    confirming = ConfirmingCurrents(room.clinic)
    confirming.press(Movement.CLOSE)
    room.wait(12, confirming)
    assert list(confirming.rests.values()) == [None]
    confirming.presses.let_go()
    room.wait(0.3, confirming)
    assert (confirming.keep(), room.visit.rests_left) == (Step.PLAN, [])
