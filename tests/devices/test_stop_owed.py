"""Stop is owed until the device acknowledges it, whatever the port and the line do."""

import itertools
from functools import partial

import numpy as np
import pytest

from emgfes.devices.sciencemode import conversation, sm34_link
from emgfes.devices.stimulator import STIMULATORS, STUCK, UNPLUGGED, Stimulator
from emgfes.simulation.stimulator import LineFault
from emgfes.simulation.stimulator import StimulatorFault as Fault
from emgfes.stimulation import SILENT, Delivery
from tests.devices.wire import CLOSE, STOPS, STRONGER, TRAIN, Rig

WATCHDOG_S = {"rehamove2": 1.2, "rehamove3": 2.0, "p24": 2.0}
ONE_BAD_STOP = [LineFault.LOST_STOP, LineFault.CORRUPT_STOP, LineFault.LOST_STOP_REPLY]


@pytest.fixture(params=itertools.product(STIMULATORS, ["device-timed", "host-timed"]), ids=" ".join)
def new_rig(request):
    model, timing = request.param
    return partial(Rig, model, host_timed=timing == "host-timed")


@pytest.fixture
def rig(new_rig):
    return new_rig().stimulate()


def alarm(rig):
    return rig.stimulator.unconfirmed_stop(rig.clock.now())


def test_only_replies_make_the_delivery_silent_or_flowing(new_rig):
    rig = new_rig()
    stimulator = rig.stimulator

    def after(action):
        action()
        stimulator.speak(rig.clock.now())
        before = stimulator.delivery, stimulator.delivered, stimulator.settled
        assert (alarm(rig), rig.run(0.15), stimulator.settled) == (None, None, True)
        return *before, stimulator.delivery, stimulator.delivered

    silent, flowing, unknown = Delivery.SILENT, Delivery.FLOWING, Delivery.UNKNOWN
    assert after(lambda: None) == (unknown, SILENT, False, silent, SILENT)
    assert after(lambda: stimulator.stop(rig.clock.now())) == (silent, SILENT, True, silent, SILENT)
    assert after(lambda: stimulator.prepare(TRAIN)) == (silent, SILENT, True, silent, SILENT)
    assert after(lambda: stimulator.want(CLOSE)) == (unknown, SILENT, False, flowing, CLOSE)
    assert after(lambda: stimulator.want(STRONGER)) == (flowing, CLOSE, False, flowing, STRONGER)
    assert after(lambda: stimulator.want(SILENT)) == (unknown, STRONGER, False, silent, SILENT)


def test_an_update_that_may_have_arrived_is_undone_while_the_delivery_stays_flowing(rig):
    rig.stimulator.want(STRONGER)
    since = len(rig.written)
    while not {2, 32} & set(rig.commands(since)):
        rig.run(0.002)
    rig.device.advance(rig.clock.now() + 0.011)  # takes the reply away
    rig.stimulator.want(CLOSE)
    assert (rig.stimulator.delivery, rig.stimulator.settled) == (Delivery.FLOWING, False)
    assert (rig.run(0.4), rig.stimulator.settled, rig.pulses[-1].current_ma) == (None, True, 10)


@pytest.mark.parametrize("fault", ONE_BAD_STOP)
@pytest.mark.parametrize("release", [False, True])
def test_one_bad_stop_costs_one_retry_and_no_alarm(rig, fault, release):
    rig.device.faults, asked_s = {fault}, rig.clock.now()
    rig.stimulator.want(SILENT) if release else rig.stimulator.stop(asked_s)
    assert (rig.run(0.02), rig.stimulator.delivery, alarm(rig)) == (None, Delivery.UNKNOWN, None)
    assert (rig.run(0.2), rig.stimulator.delivery, alarm(rig)) == (None, Delivery.SILENT, None)
    assert rig.pulsed_after_s(asked_s) < 0.16


def test_one_corrupt_command_is_mended(rig):
    rig.device.faults = {LineFault.CORRUPT_COMMAND}
    rig.stimulator.want(STRONGER)
    assert (rig.run(0.3), rig.stimulator.delivered, len(rig.device.struck_s)) == (None, STRONGER, 1)


def test_a_stop_that_is_asked_for_again_and_again_is_still_confirmed(rig):
    for _ in range(30):
        rig.stimulator.stop(rig.clock.now())
        rig.run(0.002)
    assert rig.stimulator.delivery is Delivery.SILENT


@pytest.mark.parametrize("name", ["rehamove3", "p24"])  # a RehaMove 2 is given up on sooner
def test_the_alarm_comes_after_half_a_second_and_goes_with_the_acknowledgement(name):
    rig = Rig(name)
    for _ in range(2):
        rig.stimulate().device.faults = {Fault.LOST_REPLIES}
        rig.stimulator.stop(rig.clock.now())
        rig.run(0.498)
        assert alarm(rig) is None
        rig.run(0.004)
        assert alarm(rig) == rig.model.unconfirmed_stop
        rig.device.faults = set()
        rig.run(0.2)
        assert (alarm(rig), rig.stimulator.delivery) == (None, Delivery.SILENT)


def test_a_device_that_stops_answering_during_pulses_raises_the_alarm_with_the_fault(rig):
    rig.device.faults = {Fault.LOST_REPLIES}
    while not (fault := rig.run(0.002)) and rig.clock.now() < 2:
        pass
    assert (fault, alarm(rig)) == (conversation.NO_REPLY, rig.model.unconfirmed_stop)
    rig.device.faults = set()
    rig.run(0.2)
    rig.stimulate().stimulator.stop(rig.clock.now())
    assert alarm(rig) is None


def test_a_write_that_times_out_at_any_byte_is_a_fault_and_its_stop_follows(new_rig):
    for cut in range(32):
        rig = new_rig().stimulate()
        rig.cut = cut
        rig.stimulator.want(STRONGER)
        while rig.cut is not None:
            assert rig.run(0.002) is None
        began_s = rig.clock.now() - 0.1
        assert (rig.stimulator.ready, alarm(rig)) == (False, rig.model.unconfirmed_stop)
        assert (rig.run(0.056), rig.device.idle) == (STUCK, True)
        assert (rig.run(0.3), rig.stimulator.ready, rig.closed, alarm(rig)) == (None, True, 0, None)
        assert rig.pulsed_after_s(began_s) < 0.16


def test_only_the_frame_after_a_cut_one_goes_twice(rig):
    rig.cut, since = 0, len(rig.written)
    rig.stimulator.stop(rig.clock.now())
    rig.run(0.5)
    assert [command in STOPS for command in rig.commands(since)][:4] == [True, True, False, False]
    assert len(rig.commands(since)) == len(rig.written) - since + 1


@pytest.mark.parametrize("blocked_s", [0.01, 0.4, 0.8])
def test_blocked_writes_hold_no_turn_of_the_loop_for_two_time_outs(rig, blocked_s):
    rig.device.faults, began_s = {LineFault.BLOCKED_WRITES}, rig.clock.now()
    while (now_s := rig.clock.now()) < began_s + blocked_s:
        for time_s in (now_s, now_s - 0.001, now_s + 0.1):  # stale times too, as within a tick
            rig.stimulator.stop(min(time_s, rig.clock.now()))
        assert rig.clock.now() - now_s < 0.101
        rig.clock.sleep(0.001)
    rig.device.faults, freed_s = set(), rig.clock.now()
    assert (rig.run(0.12), rig.stimulator.delivery, rig.closed) == (STUCK, Delivery.SILENT, 0)
    assert rig.pulsed_after_s(freed_s) < 0.06


def test_a_write_that_times_out_is_taken_back(rig):
    rig.stimulator.stop(rig.clock.now())
    rig.held, rig.cut = [b"part"], 0
    rig.stimulator.stop(rig.clock.now())
    assert rig.held == []


@pytest.mark.parametrize(("error", "most_s"), [("read", 0.01), ("write", 0.16)])
def test_after_an_error_the_port_is_reopened_and_the_stop_sent(rig, error, most_s):
    rig.broken, began_s = {error}, rig.clock.now()
    rig.stimulator.listen(began_s) if error == "read" else rig.stimulator.stop(began_s)
    assert (rig.stimulator.plugged_in, rig.stimulator.delivery) == (False, Delivery.UNKNOWN)
    assert alarm(rig) == rig.model.unconfirmed_stop
    rig.broken, since = set(), len(rig.written)
    if error == "write":  # it may have blocked first, so it is not tried again at once
        assert (rig.run(0.14), rig.commands(since)) == (UNPLUGGED, [])
    rig.run(3)
    assert (rig.stimulator.ready, alarm(rig), rig.closed, len(rig.opened_s)) == (True, None, 1, 2)
    assert [command in STOPS for command in rig.commands(since)[:3]] == [True, True, False]
    assert rig.pulsed_after_s(began_s) < most_s


@pytest.mark.parametrize("restarted", [False, True])
def test_a_port_that_comes_back_gets_its_stop(rig, restarted):
    rig.device.faults = {Fault.UNPLUGGED, Fault.POWER_OFF} if restarted else {Fault.UNPLUGGED}
    assert rig.run(0.4) == UNPLUGGED
    assert np.diff(rig.opened_s[1:]) == pytest.approx(0.051, abs=0.0011)
    rig.device.faults, back_s = set(), rig.clock.now()
    assert (rig.run(0.2), rig.stimulator.delivery, rig.stimulator.ready) == (None, Delivery.SILENT, True)
    assert rig.pulsed_after_s(back_s) < 0.06


@pytest.mark.parametrize("name", STIMULATORS)
@pytest.mark.parametrize("answerless_device_appears", [False, True])
def test_the_path_is_left_alone_once_the_watchdog_must_have_ended_the_pulses(name, answerless_device_appears):
    rig = Rig(name).stimulate()
    rig.device.faults = {Fault.UNPLUGGED}
    rig.run(0.1)
    if answerless_device_appears:
        rig.device.faults = {Fault.POWER_OFF}
    rig.run(WATCHDOG_S[name] + 0.09)
    assert rig.stimulator.plugged_in if answerless_device_appears else rig.opened_s[-1] > rig.clock.now() - 0.06
    assert {*rig.commands(-1)} <= {*STOPS} or not answerless_device_appears
    rig.run(0.02)
    rig.device.faults, before = set(), (len(rig.opened_s), len(rig.written), rig.clock.now())
    assert not rig.stimulator.stop_until_confirmed(rig.clock)
    assert (len(rig.opened_s), len(rig.written), rig.clock.now()) == before
    assert (rig.stimulator.plugged_in, alarm(rig)) == (False, rig.model.unconfirmed_stop)


@pytest.mark.parametrize("error", ["read", "write"])
def test_a_port_lost_in_silence_is_not_reopened_and_raises_no_alarm(new_rig, error):
    rig = new_rig()
    rig.run(0.1)
    rig.broken = {error}
    rig.stimulator.listen(rig.clock.now())
    for _ in range(2):
        rig.stimulator.stop(rig.clock.now())
    rig.run(0.5)
    assert (len(rig.opened_s), rig.stimulator.delivery, alarm(rig)) == (1, Delivery.SILENT, None)


def test_a_closed_stimulator_opens_nothing(rig):
    rig.device.faults = {Fault.UNPLUGGED}
    rig.stimulator.listen(rig.clock.now())
    rig.stimulator.close()
    rig.run(0.2)
    assert len(rig.opened_s) == 1


@pytest.mark.parametrize("fault", [None, *ONE_BAD_STOP])
def test_stopping_blocks_until_it_is_confirmed(rig, fault):
    rig.device.faults, began_s = {fault}, rig.clock.now()
    assert rig.stimulator.stop_until_confirmed(rig.clock)
    assert (rig.device.idle, rig.clock.now() - began_s < (0.2 if fault else 0.05)) == (True, True)


@pytest.mark.parametrize("name", STIMULATORS)
def test_stopping_gives_up_with_the_watchdog_and_leaves_nothing_unsent(name):
    rig = Rig(name).stimulate()
    rig.held, rig.device.faults, began_s = [], {Fault.POWER_OFF}, rig.clock.now()
    rig.stimulator.stop(began_s)
    rig.run(0.3)
    for took_s in (WATCHDOG_S[name] + 0.2, WATCHDOG_S[name] + 0.7):
        assert (rig.stimulator.stop_until_confirmed(rig.clock), rig.held) == (False, [])
        assert rig.clock.now() - began_s == pytest.approx(took_s, abs=0.005)


def test_stopping_a_silent_device_that_does_not_answer_is_brief_and_no_alarm(new_rig):
    rig = new_rig()
    rig.run(0.1)
    rig.device.faults = {Fault.POWER_OFF}
    assert (rig.stimulator.stop_until_confirmed(rig.clock), alarm(rig)) == (True, None)
    assert rig.clock.now() == pytest.approx(0.6, abs=0.005)


@pytest.mark.parametrize("host_timed", [False, True])
@pytest.mark.parametrize("fault", [None, *ONE_BAD_STOP])
def test_a_take_over_needs_no_handshake_nor_the_right_level_nor_a_whole_last_frame(rig, host_timed, fault):
    rig.device.receive(b"\xf0\x81", began_s := rig.clock.now())
    rig.device.faults = {fault}
    assert Stimulator(rig.model, rig.open, host_timed, taking_over=True).stop_until_confirmed(rig.clock)
    assert rig.device.idle
    assert rig.pulsed_after_s(began_s) < (0.21 if fault else 0.06)


def test_a_take_over_owes_its_stop_from_the_start_and_outwaits_a_port_that_does_not_open(rig):
    rig.broken, since = {"open"}, len(rig.written)
    rig.stimulator = Stimulator(rig.model, rig.open, taking_over=True)
    assert (rig.run(0.1), alarm(rig)) == (None, rig.model.unconfirmed_stop)
    rig.broken = set()
    rig.run(0.06)
    assert rig.commands(since)[0] in STOPS


def test_stopping_outwaits_a_lost_port(rig):
    rig.broken = {"read"}
    rig.stimulator.listen(rig.clock.now())
    rig.broken = {"open"}
    rig.stimulator.speak(rig.clock.now())
    rig.broken = set()
    assert rig.stimulator.stop_until_confirmed(rig.clock)


def test_a_confirmed_stop_takes_back_nothing_that_follows_it(rig):
    rig.stimulator.stop(rig.clock.now())
    taken_back = []
    rig.discard_unsent = lambda: taken_back.append(rig.clock.now())
    assert (rig.stimulator.stop_until_confirmed(rig.clock), taken_back) == (True, [])


def test_only_the_alarm_says_to_cut_the_output_and_only_in_a_way_that_the_model_has():
    shared = [UNPLUGGED, STUCK, *vars(conversation).values(), *vars(sm34_link).values()]
    words = " ".join(str(text) for text in shared if isinstance(text, type(STUCK)))
    assert not any(word in words for word in ("hardware stop", "emergency", "cut"))
    alarms = {name: str(model.unconfirmed_stop) for name, model in STIMULATORS.items()}
    assert [name for name, text in alarms.items() if "emergency switch" in text] == ["rehamove2"]
    assert "unplug its electrode cable" in alarms["rehamove3"]
    assert "leave its electrode cables in" in alarms["p24"]
