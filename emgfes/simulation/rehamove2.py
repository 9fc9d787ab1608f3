"""A RehaMove 2 in ScienceMode 2, byte for byte. Where the protocol is silent, it is lenient."""

import math
import struct
from collections.abc import Callable
from typing import NamedTuple

from emgfes.devices.sciencemode import sm2
from emgfes.devices.sciencemode.framing import Frame
from emgfes.devices.sciencemode.sm2 import Command, Mode, Result, StimulationError
from emgfes.simulation.stimulator import Delivered, StimulatorEmulator, StimulatorFault

INIT_EVERY_S = 0.5
WATCHDOG_S = 1.2
_SLOT_S = 0.0015
_ANSWERED = (Command.GET_MODE, Command.INIT_LIST, Command.START_LIST, Command.STOP_LIST, Command.SINGLE_PULSE)


class _List(NamedTuple):
    channels: list[int]
    slow_channels: list[int]
    slow_factor: int
    inter_pulse_s: float
    interval_s: float  # 0 for one-shot


class RehaMove2Emulator(StimulatorEmulator):
    """It fires up to eight channels in rising order, each in a slot of 1.5 ms that is kept even at 0 mA."""

    _STOPS = (Command.STOP_LIST,)

    def __init__(self, on_pulse: Callable[[Delivered], None], reply_s: float = 0.01) -> None:
        super().__init__(sm2.Decoder(), on_pulse, reply_s)
        self.mode = Mode.IDLE
        self.linked = False
        self._number = 0
        self._next_init_s = -math.inf
        self._fed_s = -math.inf
        self._list = _List([], [], 0, 0.0, 0.0)
        self._groups: list[tuple[int, int, int]] = []  # extra pulses, width and current of each channel
        self._next_pass_s = math.inf
        self._passes = 0

    @property
    def idle(self) -> bool:
        """Whether no channel list is set up."""
        return self.mode is Mode.IDLE

    def _hear(self, frame: Frame, now_s: float) -> None:
        if self.linked:
            self._obey(frame, now_s)
        elif frame.intact and (frame.command, frame.data) == (Command.INIT_ACK, bytes([Result.OK])):
            self.linked, self._fed_s = True, now_s

    def run_until(self, now_s: float) -> None:
        """Deliver the pulses, suffer the watchdog and send the Inits, up to this time in seconds."""
        if StimulatorFault.POWER_OFF in self.faults:
            self._reset(linked=False)
            return
        if self.mode is not Mode.IDLE and StimulatorFault.EMERGENCY_SWITCH in self.faults:
            self._error(StimulationError.EMERGENCY_SWITCH, now_s)
        while self._next_pass_s <= min(now_s, self._fed_s + WATCHDOG_S):
            self._pass(self._next_pass_s)
        if self.linked and now_s > self._fed_s + WATCHDOG_S:
            self.watchdog_expiries += 1
            self._reset(linked=False)
        if not self.linked and now_s >= self._next_init_s:
            self._next_init_s = now_s + INIT_EVERY_S
            self._announce(Command.INIT, 1, now_s)

    def _obey(self, frame: Frame, now_s: float) -> None:
        if frame.intact:
            self._fed_s = now_s
        if frame.command in _ANSWERED:
            self._reply(sm2.encode(frame.number, frame.command + 1, self._answer(frame, now_s)), now_s + self.reply_s)
        elif frame.intact and frame.command not in (Command.WATCHDOG, Command.INIT_ACK):
            self._reply(sm2.encode(frame.number, Command.UNKNOWN_COMMAND, bytes([frame.command])), now_s + self.reply_s)

    def _answer(self, frame: Frame, now_s: float) -> bytes:
        if not frame.intact:
            return bytes([Result.TRANSFER_ERROR])
        if frame.command == Command.STOP_LIST:
            self._reset(linked=True)
            return bytes([Result.OK])
        if StimulatorFault.BUSY in self.faults:
            return bytes([Result.BUSY])
        if frame.command == Command.GET_MODE:
            return bytes([Result.OK, self.mode])
        if (self.mode is Mode.IDLE) == (frame.command == Command.START_LIST):
            return bytes([Result.WRONG_MODE])
        actions = {Command.INIT_LIST: self._init, Command.START_LIST: self._start, Command.SINGLE_PULSE: self._single}
        return bytes([Result.OK if actions[Command(frame.command)](frame.data, now_s) else Result.PARAMETER_ERROR])

    def _init(self, data: bytes, now_s: float) -> bool:
        if len(data) != 7:
            return False
        factor, mask, slow_mask, inter_code, main_code, _ = struct.unpack(">BBBBHB", data)
        if not mask or factor > 7 or 0 < main_code < 14 or main_code > 2048:
            return False
        channels, slow = ([bit + 1 for bit in range(8) if bits >> bit & 1] for bits in (mask, slow_mask))
        interval_s = (1 + main_code / 2) / 1000 if main_code else 0.0
        if 0 < interval_s < len(channels) * _SLOT_S:
            return False
        self._list = _List(channels, slow, factor, (1.5 + inter_code / 2) / 1000, interval_s)
        self.mode, self._passes = Mode.INITIALISED, 0
        return True

    def _start(self, data: bytes, now_s: float) -> bool:
        if len(data) != 4 * len(self._list.channels):
            return False
        groups = list(struct.iter_unpack(">BHB", data))
        if any(extra > 2 or width_us > 500 or current_ma > 130 for extra, width_us, current_ma in groups):
            return False
        self._groups, self.mode = groups, Mode.STARTED
        if self._next_pass_s == math.inf:  # an update to a running list waits for the next pass
            self._next_pass_s = now_s
        return True

    def _single(self, data: bytes, now_s: float) -> bool:
        if len(data) != 4:
            return False
        channel, width_us, current_ma = struct.unpack(">BHB", data)
        if channel > 7 or width_us > 500 or current_ma > 130:
            return False
        self._fire(now_s, channel + 1, current_ma, width_us)
        return True

    def _pass(self, time_s: float) -> None:
        own = self._list
        self._next_pass_s = time_s + own.interval_s if own.interval_s else math.inf
        skipped = own.slow_channels if self._passes % (own.slow_factor + 1) else []
        self._passes += 1
        for slot, (channel, (extra, width_us, current_ma)) in enumerate(zip(own.channels, self._groups, strict=True)):
            for repeat in range(0 if channel in skipped else extra + 1):
                if self.mode is Mode.STARTED:
                    self._fire(time_s + slot * _SLOT_S + repeat * own.inter_pulse_s, channel, current_ma, width_us)

    def _fire(self, time_s: float, channel: int, current_ma: int, width_us: int) -> None:
        if StimulatorFault.EMERGENCY_SWITCH in self.faults:
            self._error(StimulationError.EMERGENCY_SWITCH, time_s)
        elif StimulatorFault.MODULE_ERROR in self.faults:
            self._error(StimulationError.MODULE, time_s)
        elif current_ma and StimulatorFault.ELECTRODE_ERROR in self.faults:
            self._error(StimulationError.ELECTRODE, time_s)
        elif current_ma:
            self._on_pulse(Delivered(time_s, channel, current_ma, max(20, width_us)))

    def _error(self, error: StimulationError, now_s: float) -> None:
        self._reset(linked=True)
        self.errors_s.append(now_s)
        self._announce(Command.STIMULATION_ERROR, error, now_s)

    def _reset(self, linked: bool) -> None:
        self.linked, self.mode, self._next_pass_s = linked, Mode.IDLE, math.inf

    def _announce(self, command: Command, value: int, now_s: float) -> None:
        self._reply(sm2.encode(self._number, command, bytes([value])), now_s)
        self._number = (self._number + 1) % 256
