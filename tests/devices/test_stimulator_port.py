"""A link on a port."""

import pytest

from emgfes.clock import SimulatedClock
from emgfes.devices import stimulator as module
from emgfes.devices.sciencemode import conversation, sm2, sm34
from emgfes.devices.stimulator import STIMULATORS, UNPLUGGED, Stimulator, stimulator_named, stop_blindly
from emgfes.errors import UserError
from emgfes.simulation.bench import EMULATORS
from emgfes.simulation.emulator import EmulatorPort
from emgfes.simulation.stimulator import StimulatorFault as Fault
from tests.devices.wire import CLOSE, TRAIN


class Rig(EmulatorPort):
    """A stimulator, and its port."""

    def __init__(self, model="rehamove2", **timing):
        self.clock, self.pulses, self.written, self.broken, self.closed = SimulatedClock(), [], [], set(), 0
        self.held = None  # a list, while flow control holds the line
        self.device = EMULATORS[model](self.pulses.append)
        super().__init__(self.device, self.clock.now)
        self.stimulator = Stimulator(STIMULATORS[model], self, **timing)

    def write(self, data):
        if "write" in self.broken:
            raise OSError
        self.written.append(data)
        if self.held is None:
            super().write(data)
        else:
            self.held.append(data)

    def discard_unsent(self):
        self.held = self.held and []

    def release(self):
        held, self.held = self.held, None
        self.write(b"".join(held))

    def close(self):
        self.closed += 1
        if "close" in self.broken:
            raise OSError

    def run(self, seconds):
        return self.stimulator.converse(self.clock, seconds, until=lambda link: False)

    def stimulate(self):
        self.run(0.1)
        self.stimulator.link.prepare(TRAIN)
        self.stimulator.link.want(CLOSE)
        assert self.run(0.2) is None
        assert self.pulses
        return self


def test_the_models_lines_and_switches_are_as_documented():
    found = {name: (*model.line, model.caution is None, model.host_times_both) for name, model in STIMULATORS.items()}
    later = (3_000_000, "N", 2, True, False, False)
    assert found == {"rehamove2": (460_800, "E", 1, False, True, True), "rehamove3": later, "p24": later}
    assert "P24 has no emergency switch" in str(Rig("p24").stimulator.caution)


def test_an_unknown_model_is_refused_with_the_known_ones():
    assert stimulator_named("p24").range.title == "P24"
    with pytest.raises(UserError, match="rehamove2, rehamove3, p24"):
        stimulator_named("p25")


def test_conversing_ends_when_the_device_is_ready_or_the_time_is_up():
    rig = Rig()
    assert (rig.stimulator.ready, rig.stimulator.range.step_ma) == (False, 2)
    rig.stimulator.converse(rig.clock, 1, until=lambda link: link.ready)
    assert (rig.stimulator.ready, rig.clock.now() < 0.05) == (True, True)
    began_s = rig.clock.now()
    rig.run(0.1)
    assert rig.clock.now() - began_s == pytest.approx(0.1, abs=0.003)
    assert all(rig.written)


def test_the_device_times_the_pulses_unless_asked_and_a_stop_is_written_at_once():
    rig = Rig().stimulate()
    count = len(rig.pulses)
    rig.clock.sleep(0.1)
    rig.stimulator.stop(rig.clock.now())
    assert (len(rig.pulses) - count, rig.device.idle) == (3, True)


def test_conversing_keeps_the_first_fault():
    rig = Rig().stimulate()
    rig.device.faults = {Fault.ELECTRODE_ERROR}
    assert rig.run(0.2) == conversation.ELECTRODE_ERROR


@pytest.mark.parametrize("broken", [{"read"}, {"write"}, {"write", "close"}])
def test_a_lost_port_is_one_fault_and_is_left_alone(broken):
    rig = Rig().stimulate()
    rig.broken, rig.device.faults = broken, {Fault.UNPLUGGED} if "read" in broken else set()
    stimulator = rig.stimulator
    faults = [rig.run(5), stimulator.listen(rig.clock.now()), stimulator.listen(rig.clock.now())]
    assert ([fault for fault in faults if fault], rig.clock.now() < 0.6) == ([UNPLUGGED], True)
    assert (stimulator.plugged_in, stimulator.ready, stimulator.link.settled) == (False, False, False)
    rig.broken, rig.device.faults, count = set(), set(), len(rig.written)
    stimulator.stop(rig.clock.now())
    stimulator.close()
    assert (len(rig.written), rig.closed) == (count, 1)


@pytest.mark.parametrize("model", STIMULATORS)
@pytest.mark.parametrize("host_timed", [False, True])
def test_commands_held_back_by_the_line_give_no_pulse_when_it_frees(model, host_timed):
    rig = Rig(model, host_timed=host_timed).stimulate()
    rig.held = []
    rig.stimulator.link.want(CLOSE._replace(close=CLOSE.close._replace(current_ma=12)))
    assert rig.run(4) == conversation.NO_REPLY
    count = len(rig.pulses)
    rig.release()
    rig.run(0.5)
    assert (len(rig.pulses), rig.device.idle) == (count, True)


@pytest.mark.parametrize(("later_s", "kept"), [(0, 2), (0.04, 2), (0.06, 1), (-0.01, 1)])
def test_only_a_frame_that_may_still_be_on_its_way_is_left_before_a_stop(later_s, kept):
    rig = Rig("p24")
    rig.held = []
    rig.stimulator.stop(100)
    rig.stimulator.stop(100 + later_s)
    assert len(rig.held) == kept


def test_neither_a_new_link_nor_a_lost_port_nor_a_blind_stop_leaves_old_commands_waiting(monkeypatch):
    rig = Rig("p24")
    rig.held = [b"old"]
    rig.stimulator.stop(0)
    assert rig.held == rig.written
    rig.broken = {"write"}
    rig.stimulator.stop(0)
    assert rig.held == []
    rig.broken, rig.held = set(), [b"old"]
    monkeypatch.setattr(module, "SerialPort", lambda path, line: rig)
    stop_blindly(STIMULATORS["p24"], "port")
    assert rig.held == rig.written[-1:]


def test_an_unplugged_port_is_noticed_without_a_write():
    rig = Rig()
    rig.device.faults = {Fault.UNPLUGGED}
    assert rig.stimulator.listen(0) == UNPLUGGED


def test_the_probe_starts_the_first_two_channels_at_no_current_and_stops_them():
    rig = Rig()
    assert (rig.stimulator.probe(rig.clock), rig.pulses, rig.device.idle) == (None, [], True)
    sent = {frame.command: frame.data for frame in sm2.Decoder().feed(b"".join(rig.written))}
    assert sent[sm2.Command.INIT_LIST].hex(" ") == "00 03 00 0d 00 62 00"
    assert sent[sm2.Command.START_LIST].hex(" ") == "00 00 14 00 00 00 14 00"
    assert 0.6 < rig.clock.now() < 1


def test_the_probe_gives_no_current_on_a_model_with_finer_steps():
    rig = Rig("p24")
    rig.stimulator.probe(rig.clock)
    assert (rig.pulses, rig.device.idle) == ([], True)


@pytest.mark.parametrize(("fault", "words"), [(Fault.EMERGENCY_SWITCH, "is pressed"), (Fault.UNPLUGGED, "is gone")])
def test_the_probe_names_what_it_finds(fault, words):
    rig = Rig()
    rig.device.faults = {fault}
    assert words in str(rig.stimulator.probe(rig.clock))


@pytest.mark.parametrize("model", STIMULATORS)
def test_a_blind_stop_is_sent_twice_and_says_whether_it_was_written(monkeypatch, model):
    rig = Rig(model).stimulate()
    monkeypatch.setattr(module, "SerialPort", lambda path, line: rig)
    assert (stop_blindly(STIMULATORS[model], "port"), rig.device.idle, rig.closed) == (True, True, 1)
    codec, stops = (sm2, [34]) if model == "rehamove2" else (sm34, [34, 4])
    assert [frame.command for frame in codec.Decoder().feed(rig.written[-1])] == 2 * stops
    rig.broken = {"write"}
    assert stop_blindly(STIMULATORS[model], "port") is False


def test_a_blind_stop_on_a_missing_port_says_so(tmp_path):
    assert stop_blindly(STIMULATORS["p24"], str(tmp_path / "gone")) is False
