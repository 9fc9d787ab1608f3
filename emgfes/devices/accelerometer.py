"""The Cyton's own accelerometer, as an amplifier of three channels in g."""

import numpy as np
from typing_extensions import override

from emgfes.devices.amplifier import Amplifier, Sequencer
from emgfes.devices.brainflow_board import Board
from emgfes.devices.cyton import montage, send
from emgfes.errors import UserError
from emgfes.samples import Block, Floats, bridge

RATE_HZ = 25.0
RANGE_G = 4.0
G_PER_COUNT = 0.000125
FOOTER = 0xC0  # with any other footer, the aux bytes are not acceleration
PACKETS_A_READING = 10  # occasionally a reading takes 11
_LONGEST_BRIDGE = round(10 * RATE_HZ)


class Readings:
    """Picks the accelerometer's readings out of the packets' aux bytes, and bridges the readings that were lost.

    The aux bytes are zeros between readings, so a dead sensor gives no samples here. BrainFlow's own rows of
    acceleration are not used, for two reasons. They repeat the last reading, so that a dead sensor looks like a still
    one, and they skip any reading whose X is 0.
    """

    def __init__(self) -> None:
        self._packets = 0
        self._last: tuple[int, Floats] | None = None  # the packet of the last reading, and its values

    def push(self, aux: Block) -> Block:
        """Take a row for each packet, received or bridged, and return the new readings in g, a column an axis.

        A row holds the packet's footer and then its six aux bytes.
        """
        blocks = [Block.empty(3)]
        for row in np.flatnonzero(~aux.bridged & (aux.uv[:, 0] == FOOTER) & aux.uv[:, 1:].any(axis=1)):
            packet = self._packets + int(row)
            g = aux.uv[row, 1:].astype(np.uint8).view(">i2")[None] * G_PER_COUNT
            if self._last is None:
                blocks.append(Block.of(g))
            elif (waited := packet - self._last[0]) < PACKETS_A_READING:
                continue  # too soon for a reading, so this is a corrupt bit among the zeros
            else:
                steps = min(round(waited / PACKETS_A_READING), _LONGEST_BRIDGE)
                blocks.append(bridge(np.array([0, steps]), np.concatenate([self._last[1], g]))[1:])
            self._last = packet, g
        self._packets += len(aux)
        return Block.join(blocks)


class CytonAccelerometer(Amplifier):
    """Streams X, Y and Z in g at 25 Hz. It starts the board, and releases it on `close` or if starting fails."""

    rate_hz = RATE_HZ
    range_uv = RANGE_G  # in g, like its samples

    def __init__(self, board: Board) -> None:
        self._board = board
        self._sequencer = Sequencer(board.rate_hz)
        self._readings = Readings()
        try:
            check_has_accelerometer(board.name)
            # The aux mode and the time stamps are set here, because another program's settings outlast a reset. Every
            # EMG input is switched off.
            send(board, "c/0>" + montage((), board.inputs))
            board.start()
        except BaseException:
            board.release()
            raise

    @override
    def read(self, now_s: float) -> Block:
        packets = self._board.packets()
        return self._readings.push(self._sequencer.push(packets.counters, packets.aux, now_s))

    @override
    def close(self) -> None:
        self._board.release()


def check_has_accelerometer(name: str) -> None:
    """Raise `UserError` unless the board of this BrainFlow name is a Cyton on its dongle."""
    if name != "cyton":
        raise UserError(
            "The accelerometer cannot be read from {name}; use a Cyton on its dongle, as cyton:PORT.", name=name
        )
