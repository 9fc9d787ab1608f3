import numpy as np
import pytest

from emgfes.devices.sciencemode import sm2, sm2_link
from emgfes.devices.sciencemode.sm2 import Command, Mode
from emgfes.simulation.rehamove2 import RehaMove2Emulator
from emgfes.simulation.rehamove2 import StimulatorFault as Fault
from emgfes.stimulation import SILENT, Drive, Pulse, Train

CLOSE, STRONGER = Drive(close=Pulse(10, 300)), Drive(close=Pulse(12, 300))


class Wire:
    def __init__(self, host_timed=False, reply_s=0.01):
        self.pulses, self.sent, self.now_s = [], [], 0.0
        self.link = sm2_link.Sm2Link(host_timed)
        self.device = RehaMove2Emulator(self.pulses.append, reply_s)
        self.run(0.3)
        self.link.prepare(Train(30, 1, 2))
        self.run(0.3)

    def run(self, seconds, drive=None, fault=None):
        if drive is not None:
            self.link.want(drive)
        self.device.faults = {fault} - {None}
        for _ in range(round(seconds * 1000)):
            self.now_s += 0.001
            self.link.receive(self.device.advance(self.now_s), self.now_s)
            data = self.link.transmit(self.now_s)
            self.sent += sm2.Decoder().feed(data)
            self.device.receive(data, self.now_s)


def test_nothing_is_written_before_the_device_speaks():
    link = sm2_link.Sm2Link()
    link.stop()
    link.receive(b"\xa0\x01not a stimulator", 0)
    assert (link.transmit(1), link.ready) == (b"", False)


def test_only_the_newest_of_many_waiting_inits_is_answered():
    link = sm2_link.Sm2Link()
    link.receive(b"".join(sm2.encode(number, Command.INIT, b"\x01") for number in (13, 14, 15)), 0)
    assert link.transmit(0) == sm2.encode(15, Command.INIT_ACK, b"\x00")


@pytest.mark.parametrize("reply_s", [0.001, 0.02, 0.1])
def test_a_minute_of_pulses_with_no_fault_and_no_escaped_number(reply_s):
    wire = Wire(reply_s=reply_s)
    wire.run(60, CLOSE)
    assert (wire.link.take_fault(), wire.device.watchdog_expiries, wire.link.settled) == (None, 0, True)
    assert len(wire.pulses) == pytest.approx(60 * 29.85, abs=5)
    assert {pulse[1:] for pulse in wire.pulses} == {(1, 10, 300)}
    assert not {frame.number for frame in wire.sent} & {0x0F, 0x81, 0xF0}


def test_host_timed_pulses_end_with_the_host_and_are_never_resent():
    wire = Wire(host_timed=True)
    wire.run(1, CLOSE)
    assert len(wire.pulses) == 30
    wire.run(0.1, fault=Fault.LOST_REPLIES)
    wire.run(1)
    assert np.diff([pulse.time_s for pulse in wire.pulses]).min() >= 1 / 30
    count = len(wire.pulses)
    wire.device.advance(wire.now_s + 5)
    assert (len(wire.pulses), wire.link.take_fault()) == (count, None)


def test_host_timed_pulses_that_cannot_keep_their_rate_are_a_fault():
    wire = Wire(host_timed=True, reply_s=0.06)
    wire.run(2, CLOSE)
    assert wire.link.take_fault() == sm2_link.TOO_SLOW


@pytest.mark.parametrize("end", [lambda link: link.stop(), lambda link: link.want(SILENT)])
def test_stop_does_not_queue_behind_a_reply(end):
    wire = Wire(reply_s=0.1)
    wire.run(0.4, CLOSE)
    wire.run(0.005, STRONGER)
    end(wire.link)
    wire.run(0.001)
    assert (wire.sent[-1].command, wire.device.mode, wire.link.settled) == (Command.STOP_LIST, Mode.IDLE, False)


@pytest.mark.parametrize("fault", [Fault.LOST_REPLIES, Fault.CORRUPT_REPLIES, Fault.LATE_REPLIES, Fault.BUSY])
def test_a_retry_mends_one_bad_reply_and_lasting_trouble_is_a_fault(fault):
    wire = Wire()
    wire.run(0.5, CLOSE)
    wire.run(0.1, STRONGER, fault)
    wire.run(0.3)
    assert (wire.link.take_fault(), wire.link.acknowledged) == (None, STRONGER)
    wire.run(0.7, fault=fault)
    assert (wire.link.take_fault(), wire.device.mode) == (sm2_link.NO_REPLY, Mode.IDLE)


def test_duplicate_replies_and_the_ergometer_are_ignored():
    wire = Wire()
    wire.run(0.002, CLOSE, Fault.DUPLICATE_REPLIES)
    wire.link.receive(sm2.encode(wire.sent[-1].number, 60, b"\xfe\x01"), wire.now_s)
    wire.run(1, fault=Fault.DUPLICATE_REPLIES)
    assert (wire.link.take_fault(), wire.link.acknowledged) == (None, CLOSE)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (Fault.EMERGENCY_SWITCH, "emergency switch is pressed"),
        (Fault.ELECTRODE_ERROR, "electrode error"),
        (Fault.MODULE_ERROR, "internal fault"),
        (Fault.POWER_OFF, "restarted"),
    ],
)
def test_an_error_is_named_and_pulses_do_not_resume(fault, words):
    wire = Wire()
    wire.run(0.5, CLOSE)
    wire.run(0.05, fault=fault)
    count = len(wire.pulses)
    wire.run(1)
    wire.run(1, STRONGER)
    assert words in str(wire.link.take_fault())
    assert (len(wire.pulses), wire.link.ready) == (count, True)


def test_a_lost_error_frame_is_found_from_the_mode():
    wire = Wire()
    wire.run(0.5, CLOSE)
    wire.device.faults = {Fault.EMERGENCY_SWITCH, Fault.LOST_REPLIES}
    wire.device.advance(wire.now_s)
    wire.run(0.3)
    assert wire.link.take_fault() == sm2_link.STOPPED_ITSELF


def test_unarmed_a_lapsed_link_is_just_made_again():
    wire = Wire()
    wire.link.stop()
    wire.run(0.1)
    wire.now_s += 5
    wire.run(0.2)
    assert (wire.device.watchdog_expiries, wire.link.ready, wire.link.take_fault()) == (1, True, None)
