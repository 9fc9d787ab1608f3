import pytest

from emgfes.devices.sciencemode import sm2, sm2_link
from emgfes.devices.sciencemode.sm2 import Command
from emgfes.simulation.stimulator import StimulatorFault as Fault
from tests.devices.wire import CLOSE, STRONGER, Wire


def test_nothing_is_written_before_the_device_speaks():
    link = sm2_link.Sm2Link(False)
    link.stop()
    link.receive(b"\xa0\x01not a stimulator", 0)
    assert (link.transmit(1), link.ready) == (b"", False)


def test_only_the_newest_of_many_waiting_inits_is_answered():
    link = sm2_link.Sm2Link(False)
    link.receive(b"".join(sm2.encode(number, Command.INIT, b"\x01") for number in (13, 14, 15)), 0)
    assert link.transmit(0) == sm2.encode(15, Command.INIT_ACK, b"\x00")


def test_no_packet_number_needs_escaping():
    wire = Wire()
    wire.run(60, CLOSE)
    assert set(range(256)) - {frame.number for frame in wire.sent} == {0x0F, 0x81, 0xF0}


def test_duplicate_replies_and_the_ergometer_are_ignored():
    wire = Wire()
    wire.run(0.002, CLOSE, Fault.DUPLICATE_REPLIES)
    wire.link.receive(sm2.encode(wire.sent[-1].number, 60, b"\xfe\x01"), wire.now_s)
    wire.run(1, fault=Fault.DUPLICATE_REPLIES)
    assert (wire.link.take_fault(), wire.link.delivered, wire.link.settled) == (None, CLOSE, True)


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
