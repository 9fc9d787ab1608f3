import subprocess
import sys

import pytest

from emgfes.devices.sciencemode import sm34
from emgfes.devices.sciencemode.sm34 import Command, Level
from emgfes.simulation.sm34 import Sm34Emulator
from emgfes.stimulation import Pulse
from tests.support import served

CLIENT = """
import asyncio, sys
from science_mode_4 import ChannelPoint, DeviceP24, MidLevelChannelConfiguration, SerialPortConnection

async def main():
    connection = SerialPortConnection(sys.argv[1])
    connection.open()
    device = DeviceP24(connection)
    await device.initialize()
    level = device.get_layer_mid_level()
    await level.init(True)
    points = [ChannelPoint(200, 12.5), ChannelPoint(100, 0), ChannelPoint(200, -12.5)]
    await level.update([None, MidLevelChannelConfiguration(True, 0, 20, points)])
    await asyncio.sleep(0.3)
    assert (await level.get_current_data()).is_stimulation_active_per_channel[:3] == [False, True, False]
    await level.stop()

asyncio.run(main())
"""


@pytest.mark.pty
def test_science_mode_4_drives_the_p24():
    pulses = []
    device = Sm34Emulator(sm34.P24, pulses.append)
    with served(device) as path:
        subprocess.run([sys.executable, "-c", CLIENT, path], check=True, timeout=60)
    assert ({pulse[1:] for pulse in pulses}, device.idle) == ({(2, 12.5, 200)}, True)
    assert pulses[1].time_s - pulses[0].time_s == pytest.approx(0.02)


def test_it_has_the_devices_traps():
    pulses = []
    device = Sm34Emulator(sm34.REHAMOVE3, pulses.append)
    update = sm34.encode(1, Command.MID_UPDATE, sm34.mid_update_data({1: Pulse(10, 300)}, 50))
    device.receive(sm34.encode(0, Command.MID_INIT, b"\x00") + update, 0)
    device.advance(5)
    assert (pulses[-1].time_s, device.level) == (pytest.approx(2, abs=0.021), Level.MID)
    device.receive(update, 5)
    device.receive(sm34.encode(2, Command.MID_UPDATE, bytes.fromhex("01 00 0050 0C800000")), 5.01)
    device.advance(5.03)
    assert ([pulse.current_ma for pulse in pulses[-2:]], device.unbalanced_pulses) == ([10, 150], 1)


@pytest.mark.parametrize(
    ("dialect", "width_us", "result", "fits"),
    [
        (sm34.REHAMOVE3, 780, 0, True),
        (sm34.REHAMOVE3, 790, 2, False),
        (sm34.P24, 415, 0, True),
        (sm34.P24, 425, 0, False),
    ],
)
def test_pulses_that_do_not_fit_their_period_are_refused_or_not_delivered(dialect, width_us, result, fits):
    device = Sm34Emulator(dialect, (pulses := []).append)
    drive = dict.fromkeys(range(1, dialect.range.channels + 1), Pulse(10, width_us))
    update = sm34.encode(1, Command.MID_UPDATE, sm34.mid_update_data(drive, 125))
    device.receive(sm34.encode(0, Command.MID_INIT, dialect.mid_init) + update, 0)
    replies = {frame.command: frame.data[0] for frame in sm34.Decoder().feed(device.advance(0.1))}
    assert (replies[Command.MID_UPDATE + 1], {pulse.channel for pulse in pulses}) == (
        result,
        set(drive) if fits else set(),
    )
