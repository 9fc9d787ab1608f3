"""The Cyton's own accelerometer, as an amplifier of three channels in g."""

import numpy as np

from emgfes.devices.amplifier import Amplifier, Sequencer
from emgfes.devices.brainflow_board import Board
from emgfes.devices.cyton import montage, send
from emgfes.errors import UserError
from emgfes.samples import Block, Floats, bridge

RATE_HZ = 25.0
RANGE_G = 4.0
G_PER_COUNT = 0.000125
FOOTER = 0xC0  # under any other, the aux bytes mean something else
PACKETS_A_READING = 10  # or, now and then, 11
_LONGEST_BRIDGE = round(10 * RATE_HZ)


class Readings:
    """Picks the readings out of the packets' aux bytes, which are zeros in between, and bridges the lost ones.

    BrainFlow's own rows of acceleration will not do: they repeat the last reading, so that a dead sensor looks like a
    still one, and they skip any reading whose X is 0. Here a dead sensor gives no samples.
    """

    def __init__(self) -> None:
        self._packets = 0
        self._last: tuple[int, Floats] | None = None  # the packet of the last reading, and its values

    def push(self, aux: Block) -> Block:
        """Take a row for every packet, received or bridged: its footer, and its six aux bytes."""
        blocks = [Block.empty(3)]
        for row in np.flatnonzero(~aux.bridged & (aux.uv[:, 0] == FOOTER) & aux.uv[:, 1:].any(axis=1)):
            packet = self._packets + int(row)
            g = aux.uv[row, 1:].astype(np.uint8).view(">i2")[None] * G_PER_COUNT
            if self._last is None:
                blocks.append(Block.of(g))
            elif (waited := packet - self._last[0]) < PACKETS_A_READING:
                continue  # too soon: a corrupt bit among the zeros
            else:
                steps = min(round(waited / PACKETS_A_READING), _LONGEST_BRIDGE)
                blocks.append(bridge(np.array([0, steps]), np.concatenate([self._last[1], g]))[1:])
            self._last = packet, g
        self._packets += len(aux)
        return Block.join(blocks)


class CytonAccelerometer(Amplifier):
    rate_hz = RATE_HZ
    range_uv = RANGE_G  # in g, like its samples

    def __init__(self, board: Board) -> None:
        self._board = board
        self._sequencer = Sequencer(board.rate_hz)
        self._readings = Readings()
        try:
            check_has_accelerometer(board.name)
            # A reset leaves another program's aux mode and time stamps in place. No electrode is in use.
            send(board, "c/0>" + montage((), board.inputs))
            board.start()
        except BaseException:
            board.release()
            raise

    def read(self, now_s: float) -> Block:
        packets = self._board.packets()
        return self._readings.push(self._sequencer.push(packets.counters, packets.aux, now_s))

    def close(self) -> None:
        self._board.release()


def check_has_accelerometer(name: str) -> None:
    if name != "cyton":
        raise UserError(
            "The accelerometer cannot be read from {name}; use a Cyton on its dongle, as cyton:PORT.", name=name
        )
