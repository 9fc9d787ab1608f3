from contextlib import closing

import pytest
import serial

from emgfes.devices.ports import SerialPort, check_port, latency_timer_ms, lock_port
from emgfes.devices.stimulator import STIMULATORS
from emgfes.errors import UserError
from emgfes.simulation.rehamove2 import RehaMove2Emulator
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
