import gc
from contextlib import closing

import numpy as np
import pytest

from emgfes.clock import SimulatedClock, SystemClock
from emgfes.devices.board_amplifier import BoardAmplifier
from emgfes.devices.brainflow_board import BrainFlowBoard
from emgfes.devices.cyton import Cyton, montage
from emgfes.errors import UserError
from emgfes.samples import Block, Recording
from emgfes.simulation.board import InProcessBoard
from emgfes.simulation.cyton import AmplifierFault, CytonEmulator
from emgfes.simulation.emulator import EmulatorPort
from emgfes.simulation.patient import VirtualPatient
from emgfes.simulation.sources import playing
from tests.support import served, wait_for


def collect(amplifier, samples):
    blocks = []
    wait_for(lambda: blocks.append(amplifier.read(SystemClock().now())) or sum(map(len, blocks)) >= samples)
    return Block.join(blocks)[:samples]


def test_montage_is_bipolar_with_the_unused_inputs_off():
    assert montage((1, 3), 4) == "x1060100Xx2161000Xx3060100Xx4161000X"


def test_a_board_that_is_off_is_told_from_the_dongles_reply():
    emulator = CytonEmulator(VirtualPatient().take)
    emulator.faults.add(AmplifierFault.POWER_OFF)
    with pytest.raises(UserError, match="switch the board on"):
        Cyton(InProcessBoard(EmulatorPort(emulator, SimulatedClock().now)), (1, 2))


def test_a_montage_confirmed_only_in_part_is_refused():
    board = InProcessBoard(EmulatorPort(CytonEmulator(VirtualPatient().take), SimulatedClock().now))
    whole = board.configure
    board.configure = lambda commands: whole(commands.replace("x2060100X", "x2060100Y"))
    with pytest.raises(UserError, match="did not confirm"):
        Cyton(board, (1, 2))


def test_a_wifi_board_without_an_address_is_refused_before_any_search():
    with pytest.raises(UserError, match="needs an address"):
        BrainFlowBoard("cyton_wifi", "")


def test_any_brainflow_board_streams_and_an_old_object_cannot_close_a_new_one():
    old = BrainFlowBoard("synthetic", "")
    old.release()
    with closing(BoardAmplifier(BrainFlowBoard("synthetic", ""), (3, 1))) as amplifier:
        del old
        gc.collect()
        assert collect(amplifier, 20).uv.shape == (20, 2)


@pytest.mark.pty
def test_the_thesis_acquisition_test_through_brainflow():
    """Its eight signals, one on each input; the three that last 5 s are played three times."""
    time_s = np.arange(15 * 250) / 250
    carrier = np.sin(2 * np.pi * 50 * time_s)
    shapes = [1 - time_s % 5 / 5, np.exp(-(time_s % 5)), np.interp(time_s, [0, 5, 10, 15], [0, 1, 1, 0])]
    signals = [np.sin(2 * np.pi * hz * time_s) for hz in (1, 5, 10, 20, 50)] + [carrier * shape for shape in shapes]
    sent = 100 * np.column_stack(signals)
    emulator = CytonEmulator(playing(Recording.of(250, "abcdefgh", Block.of(sent))), speed=5)
    with served(emulator) as path, closing(Cyton(BrainFlowBoard("cyton", path), tuple(range(1, 9)))) as cyton:
        received = collect(cyton, len(sent)).uv
    assert min(np.corrcoef(a, b)[0, 1] for a, b in zip(sent.T, received.T, strict=True)) > 0.999
    assert np.abs(received - sent).max() < 0.012  # half a count


@pytest.mark.pty
def test_impedance_losses_and_unplugging_through_brainflow():
    emulator = CytonEmulator(VirtualPatient().take)
    emulator.electrode_ohm[:2] = 10_000, 200_000
    with served(emulator) as path, closing(Cyton(BrainFlowBoard("cyton", path), (1, 2))) as cyton:
        assert emulator.settings == ["060100"] * 2 + ["161000"] * 6
        assert cyton.measure_impedance_ohm(SystemClock()) == pytest.approx([10_000, 200_000], rel=0.05)
        assert collect(cyton, 50).uv.std(axis=0).max() < 60  # the lead-off drive has ended
        emulator.packet_fault_share, emulator.faults = 0.2, {AmplifierFault.LOST_PACKETS}
        assert 15 < collect(cyton, 200).bridged.sum() < 65
        emulator.faults = {AmplifierFault.UNPLUGGED}
        wait_for(lambda: not len(cyton.read(SystemClock().now())))
