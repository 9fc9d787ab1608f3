import subprocess
import sys

import pytest

from emgfes.devices.sciencemode import sm2
from emgfes.devices.sciencemode.sm2 import Command
from emgfes.simulation.rehamove2 import RehaMove2Emulator
from emgfes.stimulation import Pulse
from tests.support import served

CLIENT = """
import os, sys
from pysciencemode import Channel, Device, Modes, Rehastim2
channel = Channel(mode=Modes.SINGLE, no_channel=3, amplitude=10, pulse_width=240, device_type=Device.Rehastim2)
stimulator = Rehastim2(port=sys.argv[1])
stimulator.init_channel(stimulation_interval=25, list_channels=[channel])
stimulator.start_stimulation(stimulation_duration=0.5, upd_list_channels=[channel])
stimulator.end_stimulation()
os._exit(0)
"""


def linked(pulses):
    device = RehaMove2Emulator(pulses.append, reply_s=0)
    device.advance(0)
    device.receive(sm2.encode(0, Command.INIT_ACK, b"\x00"), 0)
    return device


@pytest.mark.parametrize(
    ("sent", "reply"),
    [
        ("F0 81 D0 81 53 03 20 00 01 5E 05 0F", "F0 81 A0 81 56 03 21 FF 0F"),
        ("F0 81 E0 81 52 03 20 00 01 5E 05 0F", "F0 81 A0 81 56 03 21 FF 0F"),
        ("F0 81 E0 81 53 03 20 00 F0 81 FA 81 57 05 22 0F", "F0 81 04 81 56 05 23 00 0F"),
        ("F0 81 10 81 57 07 63 0F", "F0 81 52 81 56 07 03 63 0F"),
    ],
)
def test_invalid_frames_get_the_protocols_replies(sent, reply):
    device = linked([])
    device.receive(bytes.fromhex(sent), 0)
    assert device.advance(0) == bytes.fromhex(reply)


def test_pulses_run_on_until_the_watchdog_and_then_init_returns():
    pulses = []
    device = linked(pulses)
    device.receive(sm2.encode(1, Command.INIT_LIST, sm2.init_list_data([1], 38)), 0)
    device.receive(sm2.encode(2, Command.START_LIST, bytes.fromhex("00 01 2C 14")), 0)
    device.receive(sm2.encode(3, Command.WATCHDOG), 1.01)
    assert sm2.Decoder().feed(device.advance(5))[-1].command == Command.INIT
    assert pulses[-1] == pytest.approx((2.2, 1, 20, 300))


def test_commands_are_refused_in_the_wrong_mode():
    pulses = []
    device = linked(pulses)
    single, init = (
        (Command.SINGLE_PULSE, bytes.fromhex("07 01 2C 14")),
        (Command.INIT_LIST, sm2.init_list_data([1], 38)),
    )
    for command, data in [(Command.START_LIST, bytes(4)), single, init, init, single, (Command.START_LIST, bytes(8))]:
        device.receive(sm2.encode(1, command, data), 0)
    assert b"".join(frame.data for frame in sm2.Decoder().feed(device.advance(0))).hex(" ") == "fd 00 00 fd fd fe"
    assert pulses == [(0, 8, 20, 300)]


@pytest.mark.pty
def test_pysciencemode_drives_it():
    pulses = []
    device = RehaMove2Emulator(pulses.append)
    with served(device) as path:
        subprocess.run([sys.executable, "-c", CLIENT, path], check=True, timeout=60)
    assert {pulse[1:] for pulse in pulses} == {(3, 10, 240)}
    assert pulses[1].time_s - pulses[0].time_s == pytest.approx(0.025)
    assert device.mode is sm2.Mode.IDLE


@pytest.mark.parametrize(("code", "fits"), [(22, True), (21, False)])
def test_eight_channels_fire_in_their_slots_if_those_fit_the_period(code, fits):
    device = linked(pulses := [])
    drive = {channel: Pulse(0 if channel == 3 else 2 * channel, 300) for channel in range(1, 9)}
    device.receive(sm2.encode(1, Command.INIT_LIST, sm2.init_list_data(drive, code)), 0)
    device.receive(sm2.encode(2, Command.START_LIST, sm2.start_list_data(drive)), 0)
    device.advance(0.023)
    slots = [(start_s + 0.0015 * (n - 1), n, 2 * n, 300) for start_s in (0, 0.012) for n in drive if n != 3]
    assert pulses == [pytest.approx(slot) for slot in slots if fits]
