"""What the loop does with each command, and what it reports."""

import math

import pytest

from emgfes.clock import SimulatedClock
from emgfes.control.chain import Decision, Learnt
from emgfes.control.profile import Profile, Verdict
from emgfes.devices.metronome import Metronome
from emgfes.devices.playback import Playback
from emgfes.devices.stimulator import STIMULATORS, UNPLUGGED
from emgfes.engine import loop
from emgfes.engine.device_choice import Device, DeviceChoice
from emgfes.engine.messages import Arm, Check, Clear, CuePatient, Inherit, Load, Simulate, Stop, Trim, Unload
from emgfes.engine.streams import SIGNAL
from emgfes.errors import UserError
from emgfes.findings import Finding
from emgfes.safety.conditions import OnTime
from emgfes.safety.permit import Phase
from emgfes.samples import Block
from emgfes.simulation.bench import Bench
from emgfes.simulation.stimulator import LineFault, StimulatorFault
from emgfes.stimulation import SILENT, Delivery, Drive, Pulse, State
from emgfes.stops import StopCause
from emgfes.text import Text
from tests.engine.cycling import Cycling, cycles, press
from tests.support import GRASP, perform

BROKEN = Text("Broken.")


def failing(*faults):
    return Simulate(frozenset(map(StimulatorFault, faults)))


def stops_sent(room, monkeypatch):
    """A list that grows with each Stop that the engine asks for from now on."""
    sent, stop = [], room.engine._stimulator.stop
    monkeypatch.setattr(room.engine._stimulator, "stop", lambda now_s: (sent.append(now_s), stop(now_s)))
    return sent


def test_stop_goes_to_the_stimulator_even_when_nothing_is_armed(monkeypatch):
    room = Cycling()
    stops = stops_sent(room, monkeypatch)
    assert (room.run(0.1, Stop()).stop_cause, len(stops), room.kinds()) == (None, 1, "")


def test_every_decision_is_reported_once_and_in_order():
    room = Cycling()
    room.start()
    journal = [entry for _ in range(2) for entry in room.wait(0.5).journal]
    samples = [entry.sample for entry in journal if isinstance(entry, Decision)]
    assert len(samples) == pytest.approx(50, abs=1)
    assert samples == sorted(set(samples))


def test_the_status_shows_what_was_acknowledged_and_the_journal_notes_each_change_once():
    room = Cycling()
    idle = room.run(0)
    assert (idle.connected, idle.ready, idle.obeyed, idle.armed_s, idle.reached_ma) == (True, True, 0, 0, 0)
    assert (idle.delivery, idle.stop_cause, room.engine.may_stimulate) == (Delivery.SILENT, None, False)
    assert (room.start(seconds=0.5).delivery, room.engine.may_stimulate) == (Delivery.SILENT, True)
    flowing = room.run(1.5)
    assert (flowing.delivery, flowing.delivered, flowing.obeyed) == (Delivery.FLOWING, Drive(close=Pulse(20, 300)), 2)
    assert (flowing.armed_s, flowing.simulated_pose.aperture < -0.3) == (pytest.approx(2, abs=0.05), True)
    asked = room.run(0, Stop())
    assert (asked.phase, asked.delivery, asked.alarm, room.engine.may_stimulate) == ("disarmed", "unknown", None, True)
    assert (room.run(0.1).delivery, room.engine.may_stimulate) == (Delivery.SILENT, False)
    noted_ma = [event.drive.of("close").current_ma for event in room.events if event.kind == "delivered"]
    assert noted_ma == [8, 10, 12, 14, 16, 18, 20, 0]


@pytest.mark.parametrize(
    ("command", "cause", "kinds"),
    [
        (Stop(), StopCause.ASKED, "stop"),
        (Stop(StopCause.BREAK), StopCause.BREAK, "stop"),
        (Unload(), StopCause.SLEEP, "stop unload"),
        (Load(cycles()), StopCause.NEW_SETTINGS, "stop unload load"),
        (Check.IMPEDANCE, StopCause.NEW_SETTINGS, "stop"),
        (failing("electrode-error"), StopCause.FAULT, "fault stop"),
    ],
)
def test_every_stop_states_its_cause_and_the_first_is_kept(command, cause, kinds):
    room = Cycling()
    room.start()
    room.run(0.2, command)
    status = room.run(0.1, Stop(StopCause.CLOSED))
    assert (status.stop_cause, room.kinds(), room.bench.stimulator.idle) == (cause, f"load arm {kinds}", True)
    assert [event.detail["cause"] for event in room.events if event.kind == "stop"] == [cause]


def test_arming_again_forgets_the_cause_and_arming_twice_changes_nothing():
    room = Cycling()
    room.start()
    assert room.run(0.1, Arm()).delivery is Delivery.FLOWING
    room.run(0.1, Stop())
    assert (room.run(0.1, Arm()).stop_cause, room.kinds()) == (None, "load arm stop arm")


def test_the_time_limit_ends_a_session_for_good():
    room = Cycling()
    status = room.start(cycles(session_limit_min=0.03), 2)
    assert (status.phase, status.stop_cause, room.bench.stimulator.idle) == (Phase.FINISHED, "time-limit", True)
    assert (room.run(0.3, Arm()).stop_cause, room.kinds(), room.bench.stimulator.idle) == (
        "time-limit",
        "load arm stop",
        True,
    )


def test_a_method_that_fails_is_a_fault_and_ends_the_train():
    room = Cycling()
    room.start()
    room.engine._chain.method.step = None
    assert (room.run(0.1).stop_cause, room.kinds()) == (StopCause.FAULT, "load arm fault stop")


def test_a_fault_needs_an_armed_engine_and_outlives_a_load_and_a_press_until_it_is_cleared():
    room = Cycling()
    room.engine.trip(BROKEN)
    assert room.run(0).stop_cause is None
    room.start()
    room.engine.trip(BROKEN)
    assert room.run(0.1, Load(cycles())).fault == BROKEN
    assert room.events[-2].detail["fault"] == BROKEN.to_json()
    for command in (Arm(), press()):
        with pytest.raises(UserError, match="fault is latched"):
            room.run(0.1, command)
    assert (room.run(0.1, Clear()).phase, room.kinds().endswith("clear")) == (Phase.DISARMED, True)
    assert room.run(0.5, Arm()).phase is Phase.ACTIVE


@pytest.mark.parametrize(("jump_s", "fault"), [(0.33, None), (0.36, loop.STALLED), (-0.02, loop.STALLED)])
def test_a_pause_between_ticks_or_a_clock_set_back_is_a_fault(jump_s, fault):
    room = Cycling()
    room.start()
    room.engine.tick()
    room.clock.sleep(jump_s)
    assert room.run(0.01).fault == fault


def test_a_pause_within_a_tick_is_a_fault_before_anything_is_sent(monkeypatch):
    room = Cycling()
    room.start()
    read = Metronome.read
    monkeypatch.setattr(Metronome, "read", lambda *given: (room.clock.sleep(0.36), read(*given))[1])
    room.engine.tick()
    assert room.bench.stimulator.idle


@pytest.mark.parametrize("model", STIMULATORS)
def test_an_unconfirmed_stop_raises_the_models_own_alarm(model):
    room = Cycling(model)
    room.start()
    assert room.run(0.4, failing("lost-commands"), Stop()).alarm is None
    alarm = str(room.run(0.2).alarm)
    assert ("has not confirmed" in alarm, "emergency switch" in alarm) == (True, model == "rehamove2")


def test_the_dose_of_an_unconfirmed_stop_ends_with_the_watchdog_though_the_delivery_stays_unknown():
    room = Cycling("p24")
    room.start(seconds=2)
    asked_s = room.clock.now()
    assert room.run(2.4, failing("lost-commands"), Stop()).delivery is Delivery.UNKNOWN
    assert (room.events[-1].drive, room.events[-1].now_s - asked_s) == (SILENT, pytest.approx(2, abs=0.03))


def test_closing_sees_a_lost_stop_through_and_then_releases_both_devices(monkeypatch):
    room, closed = Cycling(), []
    room.start()
    monkeypatch.setattr(Metronome, "close", lambda self: closed.append(room.bench.stimulator.idle))
    room.bench.stimulator.faults.add(LineFault.LOST_STOP)
    room.engine.close()
    status = room.run(0)
    assert (closed, status.stop_cause, status.lost_device) == ([True], StopCause.CLOSED, UNPLUGGED)
    assert room.events[-1].drive == SILENT


def test_the_stimulator_is_released_if_an_input_cannot_be_opened(monkeypatch):
    closed = []
    monkeypatch.setattr("emgfes.devices.stimulator.Stimulator.close", lambda self: closed.append(self))
    with pytest.raises(UserError):
        loop.Engine(DeviceChoice(Device("playback", "missing.csv")), SimulatedClock())
    assert len(closed) == 1


def test_a_check_reports_its_findings_or_its_error_and_the_stream_is_measured_afresh(monkeypatch):
    room = Cycling()
    room.engine.obey(Check.EMERGENCY_SWITCH)
    report = room.engine.report()
    assert ([found[0].ok for _, found in report.checked], report.status.burst_s) == ([True], None)

    def refuse(*_):
        raise UserError(BROKEN)

    monkeypatch.setattr(loop, "run_check", refuse)
    room.engine.obey(Check.TEST_SIGNAL)
    assert room.engine.report().checked == ((Check.TEST_SIGNAL, [Finding(False, BROKEN)]),)


def test_a_trim_is_held_to_the_ceiling_and_recorded_as_it_was_applied():
    room = Cycling()
    room.run(0, Trim("close", 12))  # with nothing loaded
    room.start(cycles(ceiling_ma=24))
    assert room.run(0.5, Trim("close", 99)).delivered == Drive(close=Pulse(24, 300))
    assert [event.detail for event in room.events if event.kind == "trim"] == [{"output": "close", "functional_ma": 24}]
    for trim in (Trim("close", math.nan), Trim("thumb", 10)):
        with pytest.raises(UserError, match=r"finite number|no output called"):
            room.run(0, trim)


def smuggled(profile, **fields):
    """A profile as a faulty sender could make it, with no check."""
    close = profile.prescription.outputs[0]
    outputs = (close.model_construct(**vars(close) | fields), *profile.prescription.outputs[1:])
    prescription = profile.prescription.model_construct(**vars(profile.prescription) | {"outputs": outputs})
    stimulation = profile.stimulation.model_construct(**vars(profile.stimulation) | {"prescription": prescription})
    return Profile.model_construct(**vars(profile) | {"stimulation": stimulation})


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        (smuggled(cycles(), ceiling_ma=math.nan), "finite number"),
        (smuggled(cycles(), on_time_s=600), "on_time_s"),
        (smuggled(cycles(), channel=2), "same stimulator channel"),
        (Profile.model_construct(**vars(cycles()) | {"stimulation": GRASP}), "no movement drives it"),
        (cycles(ceiling_ma=62), "clinic's ceiling"),
        (cycles().changed(signal=cycles().signal.changed(rate_hz=100)), "calibrated at 100"),
    ],
)
def test_the_engine_checks_a_profile_again_and_a_refused_one_leaves_nothing_to_arm(profile, words):
    room = Cycling()
    room.start()
    with pytest.raises(UserError, match=words):
        room.run(0, Load(profile))
    with pytest.raises(UserError, match="No calibration"):
        room.run(0, Arm())


def test_a_profile_for_another_sensor_or_timing_is_refused(profile):
    with pytest.raises(UserError, match="another kind of signal"):
        Cycling().run(0, Load(profile))
    with pytest.raises(UserError, match="one output at a time"):
        Cycling("p24", host_timed=True).run(0, Load(cycles(GRASP)))


def test_arming_needs_an_output_a_measured_stream_and_a_stimulator_that_answers():
    with pytest.raises(UserError, match="switched off"):
        Cycling().start(cycles(enabled=False))
    with pytest.raises(UserError, match="not ready"):
        Cycling().run(0, Load(cycles()), Check.IMPEDANCE, Arm())
    room = Cycling()
    room.run(0.1, failing("unplugged"))
    with pytest.raises(UserError, match="not ready"):
        room.start()


def streaming(monkeypatch, speed=1.0, burst_s=0.0, **further):
    """An engine whose signal arrives faster than it claims, or in bursts."""

    class Source(Metronome):
        def read(self, now_s):
            return super().read(speed * (now_s // burst_s * burst_s if burst_s else now_s))

    monkeypatch.setattr(loop, "open_inputs", lambda *_: {SIGNAL: Source(), **further})
    room = Cycling()
    room.run(0.5)
    return room


@pytest.mark.parametrize(
    ("arrival", "words"),
    [
        ({"speed": 1.5}, None),
        ({"speed": 0.7}, None),
        ({"speed": 1.7}, "calibrate again at this rate"),
        ({"speed": 0.6}, "calibrate again at this rate"),
        ({"burst_s": 0.1}, None),
        ({"burst_s": 0.13}, "in bursts"),
    ],
)
def test_arming_needs_samples_at_their_rate_and_in_time(monkeypatch, arrival, words):
    room = streaming(monkeypatch, **arrival)
    if words is None:
        assert room.start(seconds=0).phase is Phase.WAITING
    else:
        with pytest.raises(UserError, match=words):
            room.start()


def test_a_second_input_is_read_and_reported_beside_the_signal(monkeypatch):
    hand = Block.of(perform([("rest", 0, 1)], channels=1).block.uv)
    room = streaming(monkeypatch, hand=Playback(hand, 20))
    report = room.wait(1)
    assert {name: len(block) for name, block in report.arrived.items()} == {SIGNAL: 50, "hand": 20}
    assert room.wait(0).arrived == {}


def test_the_end_of_a_recording_ends_the_current(monkeypatch):
    room = Cycling()
    room.start()
    monkeypatch.setattr(Metronome, "finished", True)
    assert room.run(0.01).stop_cause is StopCause.INPUT_ENDED
    monkeypatch.setattr(Metronome, "read", lambda *_: Block.empty(0))
    stops = stops_sent(room, monkeypatch)
    status = room.run(1.5)
    assert (status.lost_device, status.delivery, stops) == (None, Delivery.SILENT, [])


def test_a_silent_input_is_told_of_whether_armed_or_not(monkeypatch):
    room = Cycling()
    room.run(0, Load(cycles()))
    monkeypatch.setattr(Metronome, "read", lambda *_: Block.empty(0))
    status = room.run(1.3)
    assert (status.lost_device, status.signal_problem.defect) == (status.signal_problem.text, "stale")


def test_real_devices_have_no_virtual_patient_and_a_real_stimulator_needs_rule_8(monkeypatch):
    bench, clock, opening = Bench(), SimulatedClock(), loop.open_stimulator
    monkeypatch.setattr(loop, "open_stimulator", lambda *_: opening(DeviceChoice(), bench, clock))
    engine = loop.Engine(DeviceChoice(stimulator=Device("rehamove2", "a port")).for_profile(cycles()), clock)
    poor = cycles().changed(separation=cycles().separation.changed(verdict=Verdict.POOR))
    for command in (CuePatient(State.CLOSE), Simulate(), Load(poor)):
        engine.obey(command)
    for _ in range(60):
        clock.sleep(0.01)
        engine.tick()
    engine.obey(Arm())
    report = engine.report()
    assert (engine.bench, report.status.simulated_pose.aperture, "poorly" in str(report.refusals)) == (None, 0, True)
    engine.obey(Arm(acknowledged=True))
    assert engine.armed
    assert Cycling().start(cycles(set_by_person=False), 0).phase is Phase.WAITING


def test_the_virtual_patient_is_cued_and_wears_the_pads_of_the_pattern():
    room = Cycling("p24")
    moved = GRASP.with_output("finger_extensors", channel=8)
    assert room.start(cycles(moved, "open"), 2.2).simulated_pose.aperture > 0.3
    room.run(0, CuePatient(State.CLOSE))
    assert room.bench.patient.take(250)[-100:, 0].std() > 100


def test_what_was_learnt_is_reported_through_sleep_and_recalled_by_a_load():
    room = Cycling()
    assert room.start(cycles(output="both")).learnt.method["cycles"] == 0
    room.run(0.1, Stop())
    learnt = room.run(0.1, Unload()).learnt
    assert learnt == Learnt(False, {"cycles": 1, "elapsed": pytest.approx(-196, abs=2)})
    room.pulses.clear()
    room.run(4.2, Load(cycles(output="both"), learnt), Arm())
    assert ({pulse.channel for pulse in room.pulses}, len(room.pulses) < 10) == ({1}, True)


def used_s(status):
    return status.on_times["close"].used_s


def test_titration_a_reload_and_a_session_all_share_one_on_time():
    room = Cycling()
    assert used_s(room.run(4.3, Load(cycles()), press())) == pytest.approx(4, abs=0.1)
    assert used_s(room.run(0.5, Stop(), Arm())) == pytest.approx(3, abs=0.1)
    assert used_s(room.run(2.8)) == pytest.approx(3.3, abs=0.2)
    assert used_s(room.run(0.5, Unload())) == pytest.approx(2.3, abs=0.2)
    assert used_s(room.run(0.1, Load(cycles()))) == pytest.approx(2.1, abs=0.2)
    assert used_s(room.run(1.3, press())) == pytest.approx(2.5, abs=0.2)


def test_arming_after_a_press_keeps_the_trims_and_a_press_ends_a_session():
    room = Cycling()
    room.start()
    room.run(0.5, Trim("close", 12), press(2))
    assert (room.events[-4].detail, room.run(0).reached_ma) == ({"cause": "let-go"}, 2)
    status = room.run(6, Arm())
    assert (status.delivered, status.reached_ma) == (Drive(close=Pulse(12, 300)), 0)


@pytest.mark.parametrize("order", ["inherit load arm", "load inherit arm", "inherit press"])
def test_an_earlier_engines_rest_is_seen_out_and_then_forgotten(order):
    room = Cycling()
    commands = {"load": Load(cycles()), "arm": Arm(), "press": press()}
    commands["inherit"] = Inherit({"close": OnTime(room.clock.now(), 4, 2, 2)})
    assert (room.run(1.9, *map(commands.get, order.split())).resting, room.pulses) == (("close",), [])
    loads = room.kinds().count("load")
    assert (room.run(0.2, Stop()).resting, room.run(1, commands[order.split()[-1]]).resting) == (("close",), ())
    assert room.kinds().count("load") == loads


def test_an_earlier_engines_account_never_lowers_this_ones():
    room = Cycling()
    room.run(3.3, press())
    now_s = room.clock.now()
    assert used_s(room.run(0, Inherit({"close": OnTime(now_s, 1, 0, 2)}))) == pytest.approx(3, abs=0.1)
    assert used_s(room.run(0, Inherit({"close": OnTime(now_s, 9, 0, 2)}))) == 9
    assert room.run(0, Inherit({"close": OnTime(now_s, 1, 5, 2)})).on_times["close"].rest_left_s == 5


def test_a_run_out_is_remembered_while_no_signal_is_read():
    room = Cycling()
    room.run(0.1, Load(cycles()))
    room.run(0, Inherit({"close": OnTime(room.clock.now(), 0, 0, 2, overrun=True)}))
    assert room.run(2.5, Load(cycles())).on_times["close"].overrun
    assert room.run(2.5, Unload()).on_times["close"].overrun
    assert room.run(2.5, press()).on_times["close"].overrun


def test_a_press_does_not_restart_the_sessions_time_limit():
    room = Cycling()
    room.start(cycles(session_limit_min=0.05), 2)
    room.run(0.1, press())
    assert (room.run(0.9, Stop(), Arm()).phase, room.run(0.2).phase) == (Phase.ACTIVE, Phase.FINISHED)


def test_a_tick_says_whether_a_hop_has_ended():
    room = Cycling()
    room.run(0.1, Load(cycles()))
    room.clock.sleep(0.02)
    assert [room.engine.tick(), room.engine.tick()] == [True, False]
