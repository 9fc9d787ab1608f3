"""The parent's watching and standing in, on a simulated clock with no real process."""

import math

import pytest

from emgfes.devices.stimulator import STIMULATORS, Stimulator
from emgfes.engine.life_signs import SignsOfLife
from emgfes.engine.messages import Status
from emgfes.engine.take_over import Watch
from emgfes.simulation.stimulator import LineFault, StimulatorFault
from emgfes.stimulation import Delivery
from emgfes.text import Text
from tests.devices.wire import CLOSE, Rig

every_link = pytest.mark.parametrize(
    ("model", "host_timed"), [(model, host_timed) for model in STIMULATORS for host_timed in (False, True)]
)
ALARM = Text("Cut the output.")
REPORTED = Status(connected=True, stimulator_ready=True, delivery=Delivery.FLOWING)


class Parent:
    """A watch, with a scripted engine's process as its child. It is also the clock, so it sees every wait."""

    def __init__(self, model="rehamove2", host_timed=False, simulated=False):
        self.rig = Rig(model, host_timed=host_timed).stimulate()
        self.now, self.began_s = self.rig.clock.now, self.rig.clock.now()
        self.signs = SignsOfLife(engine_s=self.now(), armed=True, may_stimulate=True)
        self.ends_s, self.dying_s, self.script, self.seen = math.inf, 0.0, lambda elapsed_s: None, []

        def stand_in():
            return Stimulator(self.rig.model, self._open, host_timed, taking_over=True)

        self.watch = Watch(self, self.signs, None if simulated else stand_in, self)

    elapsed_s = property(lambda self: self.now() - self.began_s)

    def sleep(self, seconds):
        self.rig.clock.sleep(seconds)
        self.script(self.elapsed_s)
        self.look()

    def look(self):
        status = self.watch.status(REPORTED, ALARM)
        self.seen.append((self.elapsed_s, status.delivery, status.unconfirmed_stop == ALARM))
        return self.seen[-1][1:]

    def is_alive(self):
        return self.elapsed_s < self.ends_s

    def kill(self):
        self.ends_s = min(self.ends_s, self.elapsed_s + self.dying_s)

    def join(self, timeout):
        self.sleep(min(timeout, max(0, self.ends_s - self.elapsed_s) + 1e-9))

    def _open(self):
        self.look()
        if self.is_alive():
            raise OSError("busy")
        return self.rig.open()

    def alarm_from_s(self):
        return next((elapsed_s for elapsed_s, _, alarm in self.seen if alarm), None)


@every_link
@pytest.mark.parametrize("fault", [None, LineFault.LOST_STOP, LineFault.CORRUPT_STOP, LineFault.LOST_STOP_REPLY])
def test_the_delivery_is_unknown_until_the_parents_stop_is_acknowledged(model, host_timed, fault):
    parent = Parent(model, host_timed)
    parent.rig.device.faults, parent.dying_s = {fault}, 0.02
    parent.watch.take_over()
    assert {seen[1:] for seen in parent.seen} == {(Delivery.UNKNOWN, False)}
    assert parent.watch.status(REPORTED, ALARM) == Status(delivery=Delivery.SILENT)
    assert (parent.elapsed_s < 0.25, parent.rig.closed) == (True, 1)
    assert parent.rig.pulsed_after_s(parent.began_s) < (0.18 if fault else 0.021)


@every_link
@pytest.mark.parametrize(
    ("fault", "lasts_s", "alarm_s"),
    [
        (LineFault.BLOCKED_WRITES, 0.05, 0.1),
        (StimulatorFault.UNPLUGGED, 0.3, 0),
        (StimulatorFault.LOST_COMMANDS, 0.7, 0.5),
    ],
)
def test_the_parent_keeps_trying_and_its_alarm_ends_with_the_acknowledgement(
    model, host_timed, fault, lasts_s, alarm_s
):
    parent = Parent(model, host_timed)
    parent.script = lambda elapsed_s: setattr(parent.rig.device, "faults", {fault} if elapsed_s < lasts_s else set())
    parent.watch.take_over()
    assert parent.alarm_from_s() == pytest.approx(alarm_s, abs=0.05)
    assert parent.look() == (Delivery.SILENT, False)
    assert parent.rig.pulsed_after_s(parent.began_s + lasts_s) < 0.16


def test_an_engine_that_is_slow_to_die_is_outwaited_and_counts_towards_the_alarm():
    parent = Parent()
    parent.dying_s = 0.32
    parent.watch.take_over()
    assert (parent.alarm_from_s(), parent.look()) == (pytest.approx(0.2, abs=0.005), (Delivery.SILENT, False))
    parent = Parent()
    parent.dying_s, parent.rig.device.faults = 0.15, {StimulatorFault.LOST_COMMANDS}
    parent.watch.take_over()
    assert parent.alarm_from_s() == pytest.approx(0.5, abs=0.005)


@every_link
@pytest.mark.parametrize("fault", [StimulatorFault.UNPLUGGED, StimulatorFault.POWER_OFF])
def test_a_stop_that_is_never_confirmed_ends_with_the_watchdog_and_the_alarm_stays(model, host_timed, fault):
    parent = Parent(model, host_timed)
    parent.rig.device.faults = {fault}
    parent.watch.take_over()
    assert parent.elapsed_s == pytest.approx(parent.rig.model.watchdog_s + 0.2, abs=0.005)
    assert parent.look() == (Delivery.UNKNOWN, True)


def test_a_rehamove2_that_has_restarted_confirms_with_its_init():
    parent = Parent()
    parent.rig.device.faults = {StimulatorFault.POWER_OFF}
    parent.script = lambda elapsed_s: elapsed_s > 0.1 and parent.rig.device.faults.clear()
    parent.watch.take_over()
    assert (parent.look(), parent.elapsed_s < 0.3) == ((Delivery.SILENT, False), True)


def test_the_engines_own_alarm_stands_until_the_parents_stop_is_acknowledged():
    parent, alarmed = Parent(), Status(unconfirmed_stop=ALARM)
    assert parent.watch.status(alarmed, ALARM).unconfirmed_stop
    parent.watch.take_over()
    assert not parent.watch.status(alarmed, ALARM).unconfirmed_stop


@pytest.mark.parametrize(
    ("simulated", "given_up", "shown"),
    [
        (True, False, (Delivery.SILENT, False)),
        (False, False, (Delivery.SILENT, False)),
        (False, True, (Delivery.UNKNOWN, True)),
    ],
)
def test_the_port_is_left_alone_where_no_pulse_can_be_running(simulated, given_up, shown):
    parent = Parent(simulated=simulated)
    parent.signs.may_stimulate, parent.signs.stop_given_up = simulated, given_up
    parent.watch.take_over()
    assert (parent.is_alive(), len(parent.rig.opened_s), parent.look()) == (False, 1, shown)


def failed_after_s(parent, connected=True, step_s=0.01):
    while not parent.watch.engine_failed(connected):
        parent.sleep(step_s)
        if parent.elapsed_s > 20:
            return None
    return parent.elapsed_s


@pytest.mark.parametrize(
    ("may_stimulate", "connected", "ends_s", "failed_s"),
    [(True, True, math.inf, 0.3), (False, True, math.inf, 5), (False, False, math.inf, None), (False, False, 7, 7)],
)
def test_when_an_engine_counts_as_failed(may_stimulate, connected, ends_s, failed_s):
    parent = Parent()
    parent.signs.armed, parent.signs.may_stimulate, parent.ends_s = False, may_stimulate, ends_s
    assert failed_after_s(parent, connected) == pytest.approx(failed_s, abs=0.011)


@pytest.mark.parametrize(("step_s", "failed_s"), [(2.4, 7.2), (2.6, None)])
def test_a_silent_engine_is_not_blamed_for_time_that_the_parent_was_away_too(step_s, failed_s):
    parent = Parent()
    parent.signs.may_stimulate = False
    assert failed_after_s(parent, step_s=step_s) == pytest.approx(failed_s)


def test_a_check_may_block_a_silent_engine():
    parent = Parent()
    parent.signs.may_stimulate, parent.signs.engine_s = False, parent.now() + 10
    assert failed_after_s(parent) == pytest.approx(15, abs=0.011)


@pytest.mark.parametrize(
    ("stops_s", "confirms_s", "freezes_s", "ends_s", "connected", "waited_s"),
    [
        (9, 9, 9, 9, True, 0.06),  # it does not send its Stop
        (0.01, 9, 0.1, 9, True, 0.4),  # it hangs while its Stop is unacknowledged
        (0.01, 9, 9, 0.1, True, 0.1),  # it dies meanwhile
        (0.01, 1, 1, 2, True, 2),  # it is slow, and ends well
        (0.01, 1, 1, 9, True, 4),  # it hangs on releasing the amplifier
        (0, 0, 0, 9, True, 3),
        (0, 0, 0, 9, False, 0),  # it is still opening its devices
    ],
)
def test_how_long_an_engine_that_was_told_to_quit_is_given(stops_s, confirms_s, freezes_s, ends_s, connected, waited_s):
    parent = Parent()

    def script(elapsed_s):
        parent.signs.armed, parent.signs.may_stimulate = elapsed_s < stops_s, elapsed_s < confirms_s
        parent.signs.engine_s = parent.began_s + min(elapsed_s, freezes_s)

    script(0)
    parent.script, parent.ends_s = script, ends_s
    parent.watch.await_end(connected)
    assert parent.elapsed_s == pytest.approx(waited_s, abs=0.005)


def test_the_last_acknowledged_pulses_stand_until_the_stop_is_confirmed():
    parent, flowing = Parent(), Status(delivered=CLOSE)
    assert parent.watch.status(flowing, ALARM).delivered == CLOSE
    parent.watch.take_over()
    assert not parent.watch.status(flowing, ALARM).delivered
