"""The host's side of a ScienceMode 2 conversation.

    device is       nothing prepared    prepared, silent    prepared, driving
    unknown         GetMode             GetMode             GetMode
    idle            poll                InitList            InitList
    initialised     Stop                poll                Start
    started         Stop                Stop                Start on a change, else poll

After a late or lost reply, InitList and the first Start wait for a poll that is answered in time.

The poll is a GetMode. It feeds the watchdog, and unlike the Watchdog frame it is answered, so it also finds a dead link
and an error frame that was lost.
"""

import math

from emgfes.devices.sciencemode import sm2
from emgfes.devices.sciencemode.conversation import (
    BUSY_PAUSE_S,
    ELECTRODE_ERROR,
    POLL_S,
    RESTARTED,
    STOPPED_ITSELF,
    Conversation,
    Request,
)
from emgfes.devices.sciencemode.framing import ESCAPE, START, STOP, Frame
from emgfes.devices.sciencemode.sm2 import Command, Mode, Result, StimulationError
from emgfes.stimulation import SILENT
from emgfes.text import Text

REFUSED = Text("The stimulator refused a command; check that it is in ScienceMode2, and restart it.")
ERRORS: dict[int, Text] = {
    StimulationError.EMERGENCY_SWITCH: Text(
        "The stimulator's emergency switch is pressed or unplugged; release it or plug it in, then arm again."
    ),
    StimulationError.ELECTRODE: ELECTRODE_ERROR,
    StimulationError.MODULE: Text("The stimulator reports an internal fault; switch it off and contact Hasomed."),
}


class Sm2Link(Conversation):
    """Nothing is sent until the device has spoken, so a wrong port is never written to."""

    def __init__(self, host_timed: bool = False) -> None:
        super().__init__(host_timed)
        self._decoder = sm2.Decoder()
        self._number = 0
        self._heard = False
        self._init_number: int | None = None

    def receive(self, data: bytes, now_s: float) -> None:
        for frame in self._decoder.feed(data):
            if not frame.intact:
                continue  # as good as lost
            if frame.command == Command.INIT:
                self._on_init(frame)
            elif frame.command == Command.STIMULATION_ERROR and frame.data:
                self._fail(ERRORS.get(frame.data[0], STOPPED_ITSELF))
            elif self._pending is not None and frame.number == self._pending.number:
                self._on_reply(frame, self._pending, now_s)

    def transmit(self, now_s: float) -> bytes:
        if self._init_number is not None:
            number, self._init_number = self._init_number, None
            self._pause_until_s = now_s + BUSY_PAUSE_S
            return sm2.encode(number, Command.INIT_ACK, bytes([Result.OK]))
        return super().transmit(now_s) if self._heard else b""

    def _stop_command(self) -> int:
        return Command.STOP_LIST

    def _is_init(self, command: int) -> bool:
        return command == Command.INIT_LIST

    def _next_command(self, now_s: float) -> int | None:
        if not self.ready or self._in_doubt:
            return Command.GET_MODE
        if self._train is not None and self._idle:
            return Command.INIT_LIST
        due = now_s >= self._next_pulse_s if self._host_timed else not self.settled
        if self._wanted != SILENT and due:
            return Command.START_LIST
        return Command.GET_MODE if now_s - self._last_sent_s >= POLL_S else None

    def _encode(self, command: int, now_s: float) -> tuple[int, bytes]:
        data, train = b"", self._train
        if command == Command.INIT_LIST and train is not None:
            code = sm2.ONE_SHOT if self._host_timed else sm2.interval_code(train.frequency_hz)
            data = sm2.init_list_data((train.close_channel, train.open_channel), code)
        elif command == Command.START_LIST and train is not None:
            data = sm2.start_list_data(train.by_channel(self._wanted))
            self._sending_pulses(train, now_s)
        self._number = (self._number + 1) % 256
        if self._number in (START, STOP, ESCAPE):  # no published host relies on an escaped number
            self._number += 1
        return self._number, sm2.encode(self._number, command, data)

    def _on_init(self, frame: Frame) -> None:
        """The device has no link: it has just started, or its watchdog ran out. Its channel list is gone."""
        if self._train is not None:
            self._fail(RESTARTED)
        self._heard, self._init_number = True, frame.number
        self._pending, self._failing_since_s = None, math.inf
        self.ready = self._idle = self._stop_due = self._stop_urgent = False
        self.acknowledged = SILENT

    def _on_reply(self, frame: Frame, request: Request, now_s: float) -> None:
        if frame.command == Command.UNKNOWN_COMMAND:
            result = Result.PARAMETER_ERROR.value
        elif frame.command == request.command + 1 and frame.data:
            result = frame.data[0]
        else:
            return  # the ergometer's frames have numbers of their own
        if result == Result.OK:
            self._on_success(request, frame.data[1:], now_s)
            self._answered(request, now_s)
        elif result in (Result.BUSY, Result.TRANSFER_ERROR) or request.command == Command.STOP_LIST:
            self._pause_until_s = now_s + BUSY_PAUSE_S
            self._retry(request, now_s)
        else:
            self._pending = None
            self._fail(STOPPED_ITSELF if result == Result.WRONG_MODE else REFUSED)

    def _on_success(self, request: Request, data: bytes, now_s: float) -> None:
        if request.command == Command.INIT_LIST:
            self._idle = False
        elif request.command == Command.START_LIST:
            self._pulses_accepted(request, now_s)
        elif request.command == Command.GET_MODE:
            self._on_mode(data)

    def _on_mode(self, data: bytes) -> None:
        if data[:1] != bytes([Mode.IDLE]):
            self._stop_due |= self._idle or not self.ready  # a list that is not ours
        elif self.ready and not self._idle:
            self._fail(STOPPED_ITSELF)
        else:
            self.ready = self._idle = True
