from contextlib import closing

import numpy as np
import pytest

from emgfes.clock import SimulatedClock, SystemClock
from emgfes.devices.accelerometer import CytonAccelerometer, Readings
from emgfes.devices.brainflow_board import BrainFlowBoard
from emgfes.errors import UserError
from emgfes.samples import Block
from emgfes.simulation.board import InProcessBoard
from emgfes.simulation.cyton import AmplifierFault, CytonEmulator
from emgfes.simulation.emulator import EmulatorPort
from tests.support import served, wait_for


def emulator_of(motion):
    return CytonEmulator(lambda count: np.zeros((count, 8)), motion=motion)


def tilting(times_s):
    return np.column_stack([0 * times_s, times_s / 10, 0 * times_s - 1])


def stream(emulator, seconds):
    clock = SimulatedClock()
    sensor = CytonAccelerometer(InProcessBoard(EmulatorPort(emulator, clock.now)))
    blocks = []
    for _ in range(50 * seconds):
        clock.sleep(0.02)
        blocks.append(sensor.read(clock.now()))
    return Block.join(blocks)


def packets(count, readings, footer=0xC0):
    aux = np.zeros((count, 7))
    aux[:, 0] = footer
    for row, text in readings.items():
        aux[row, 1:] = list(bytes.fromhex(text))
    return Block.of(aux)


def test_a_reading_is_three_big_endian_counts_of_8000_to_the_g():
    assert Readings().push(packets(5, {2: "1f40 e0c0 0010"})).uv.tolist() == [[1, -1, 0.002]]


def test_other_aux_modes_and_a_corrupt_bit_between_readings_are_not_readings():
    assert not len(Readings().push(packets(5, {2: "1f40 e0c0 0010"}, footer=0xC1)))
    aux = packets(12, {0: "0000 0000 1f40", 4: "0100 0000 0000", 11: "0000 0000 1f40"})
    assert Readings().push(aux).uv.tolist() == [[0, 0, 1]] * 2


def test_lost_packets_are_bridged_and_the_clock_stays_true():
    emulator = emulator_of(tilting)
    emulator.packet_fault_share, emulator.faults = 0.1, {AmplifierFault.LOST_PACKETS}
    block = stream(emulator, 10)
    assert len(block) == pytest.approx(249, abs=2)
    assert 10 < block.bridged.sum() < 45
    assert np.diff(block.uv[:, 1]) == pytest.approx(0.0042, abs=0.00035)  # 10 or 11 packets, and a count


def test_a_dead_accelerometer_gives_no_samples():
    assert not len(stream(emulator_of(None), 1))


def test_a_board_without_one_is_refused():
    with pytest.raises(UserError, match="use a Cyton"):
        CytonAccelerometer(BrainFlowBoard("synthetic", ""))


@pytest.mark.pty
def test_through_brainflow_with_x_at_zero_and_modes_left_by_another_program():
    emulator = emulator_of(lambda times_s: np.array([[0.0, 0.5, -1.0]]))
    emulator.receive(b"/2<", 0)
    emulator.advance(0)
    blocks = []
    with served(emulator) as path, closing(CytonAccelerometer(BrainFlowBoard("cyton", path))) as sensor:
        wait_for(lambda: blocks.append(sensor.read(SystemClock().now())) or sum(map(len, blocks)) >= 5)
    assert Block.join(blocks).uv[:5].tolist() == [[0, 0.5, -1]] * 5
