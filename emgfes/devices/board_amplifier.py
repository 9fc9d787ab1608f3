"""Any BrainFlow board as an amplifier."""

from typing_extensions import override

from emgfes.devices.amplifier import Amplifier, Sequencer, check_inputs
from emgfes.devices.brainflow_board import Board
from emgfes.samples import Block

# How far each board's counter advances for a sample. Other boards' counters repeat, or do not wrap at 256, so their
# losses cannot be counted.
_COUNTER_STEPS = {"cyton": 1, "cyton_wifi": 1, "cyton_daisy": 2, "synthetic": 1}
_GANGLION_RANGE_UV = 15_686.0


class BoardAmplifier(Amplifier):
    """Streams a board's `inputs`, counted from 1. It starts the board, and releases it on `close` or if that fails."""

    def __init__(self, board: Board, inputs: tuple[int, ...]) -> None:
        self.rate_hz = board.rate_hz
        if board.name.startswith("ganglion"):
            self.range_uv = _GANGLION_RANGE_UV
        self._board = board
        self._inputs = inputs
        self._columns = [number - 1 for number in inputs]
        try:
            check_inputs(inputs, board.inputs)
            self._start()
        except BaseException:
            board.release()
            raise

    @override
    def read(self, now_s: float) -> Block:
        counters, uv, _ = self._board.packets()
        uv = uv[:, self._columns]
        return Block.of(uv) if self._sequencer is None else self._sequencer.push(counters, uv, now_s)

    @override
    def close(self) -> None:
        self._board.release()

    def _start(self) -> None:
        step = _COUNTER_STEPS.get(self._board.name)
        self._sequencer = None if step is None else Sequencer(self.rate_hz, step)
        self._board.start()
