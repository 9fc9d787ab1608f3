from contextlib import closing
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from emgfes.devices.ports import SerialPort, check_port, latency_timer_ms, lock_port, port_opener
from emgfes.devices.sciencemode import sm2
from emgfes.devices.stimulator import STIMULATORS
from emgfes.errors import UserError
from emgfes.simulation.emulator import Pty
from emgfes.simulation.rehamove2 import RehaMove2Emulator
from emgfes.simulation.stimulator import LineFault
from tests.support import served

LINE = STIMULATORS["rehamove2"].line


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(UserError, match="There is no port"):
        check_port(str(tmp_path / "ttyUSB9"))


@pytest.mark.pty
def test_a_file_is_not_a_port():
    with pytest.raises(UserError, match="not a serial port"):
        check_port(__file__)


@pytest.mark.pty
def test_an_open_port_is_busy_and_can_be_opened_again_afterwards():
    with served(RehaMove2Emulator(print)) as path:
        for _ in range(2):
            with closing(SerialPort(path, LINE)), pytest.raises(UserError, match="in use"):
                SerialPort(path, LINE)


@pytest.mark.pty
def test_unsent_bytes_can_be_taken_back_and_a_closed_port_does_not_mind(monkeypatch):
    monkeypatch.setattr(serial, "Serial", lambda *_, **__: serial.serial_for_url("loop://", timeout=0))
    with served(RehaMove2Emulator(print)) as path, closing(SerialPort(path, LINE)) as port:
        port.write(b"old")
        port.discard_unsent()
        port.write(b"new")
        assert port.read() == b"new"
    port.discard_unsent()


def test_a_lock_has_one_holder(tmp_path):
    for _ in range(2):
        with lock_port(str(tmp_path)), pytest.raises(UserError, match="in use"), lock_port(str(tmp_path)):
            pass


def test_latency_timer_is_read_where_the_system_shows_it(tmp_path):
    (tmp_path / "ttyUSB0").mkdir()
    (tmp_path / "ttyUSB0/latency_timer").write_text("16\n")
    assert (latency_timer_ms("/dev/ttyUSB0", tmp_path), latency_timer_ms("COM3", tmp_path)) == (16, None)


@pytest.mark.pty
def test_a_write_that_is_held_up_times_out_and_leaves_the_port_usable():
    device = RehaMove2Emulator(print)
    device.faults = {LineFault.BLOCKED_WRITES}
    with closing(Pty(device, lambda: 0.0)) as pty, closing(SerialPort(pty.path, LINE)) as port:
        pty.pump()
        with pytest.raises(TimeoutError):
            port.write(b"held")
        device.faults = set()
        pty.pump()
        port.write(sm2.encode(0, sm2.Command.INIT_ACK, b"\0"))
        pty.pump(wait_s=5)
    assert device.linked


@pytest.mark.pty
def test_a_path_that_has_become_another_device_is_not_opened(tmp_path, monkeypatch):
    with served(RehaMove2Emulator(print)) as path:
        (link := tmp_path / "ttyUSB0").symlink_to(path)
        listed = SimpleNamespace(device=path, vid=0x0403, pid=0x6001, serial_number="ours")
        monkeypatch.setattr(list_ports, "comports", lambda: [listed])
        open_port = port_opener(str(link), LINE)
        open_port().close()
        listed.serial_number = "another"
        with pytest.raises(UserError, match="There is no port"):
            open_port()
        listed.serial_number = "ours"
        open_port().close()
