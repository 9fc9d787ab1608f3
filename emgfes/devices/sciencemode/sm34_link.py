"""The host's side of a ScienceMode 3 or 4 conversation.

Faults come only in replies, and an update may clear the error flags or restart pulses that had timed out. So at mid
level every update but the first waits for one pulse, and then for a poll that finds the device stimulating and well.
"""

import math

from emgfes.devices.sciencemode import sm34
from emgfes.devices.sciencemode.conversation import (
    BUSY_PAUSE_S,
    ELECTRODE_ERROR,
    POLL_S,
    REPLY_S,
    RESTARTED,
    Conversation,
    Request,
)
from emgfes.devices.sciencemode.framing import Frame
from emgfes.devices.sciencemode.sm34 import Command, Dialect, Level, Result
from emgfes.stimulation import SILENT
from emgfes.text import Text

RUNNING_POLL_S = 0.05
SWITCHING_S = 0.5  # Init and Stop switch the high voltage
LAPSED = Text("The stimulator's pulses had stopped; check its cable and its power, then arm again.")
_POLL_FRESH_S = 0.005
_SLACK_S = 0.002


class Sm34Link(Conversation):
    _STOP_GIVE_UP_S = SWITCHING_S

    def __init__(self, dialect: Dialect, host_timed: bool = False) -> None:
        super().__init__(host_timed)
        self._dialect = dialect
        self._decoder = sm34.Decoder()
        self._number = 0
        self._low_level = host_timed  # the level to stop: ours, or one that an earlier program left
        self._running = False  # an update has been accepted since the last Init
        self._polled_s = self._poll_answered_s = -math.inf  # of the last good poll
        self._running_poll: int | None = None  # the last poll's number, if it should have found pulses
        self._stopping = False  # the last request was a Stop, and it is unanswered

    def receive(self, data: bytes, now_s: float) -> None:
        for frame in self._decoder.feed(data):
            if not (frame.intact and frame.data):
                continue
            # Even from a reply that came too late or was overtaken by a Stop: the device may not say it again.
            if self._reports_electrode_error(frame):
                self._fail(ELECTRODE_ERROR)
            if (frame.command, frame.number) == (Command.MID_POLL + 1, self._running_poll):
                self._expect_pulses(frame.data)
            if self._pending is not None and frame.number == self._pending.number:
                self._on_reply(frame, self._pending, now_s)

    def _reports_electrode_error(self, frame: Frame) -> bool:
        state = self._dialect.read_poll(frame.data[1:]) if frame.command == Command.MID_POLL + 1 else None
        return frame.data[0] in (Result.ELECTRODE_ERROR, Result.CURRENT_TOO_LOW) or (state is not None and state[1])

    def _expect_pulses(self, data: bytes) -> None:
        if data[0] == Result.NOT_INITIALISED:
            self._fail(RESTARTED)
        elif (state := self._dialect.read_poll(data[1:])) is not None and not state[0]:
            self._fail(LAPSED)

    def _stop_command(self) -> int:
        return Command.LOW_STOP if self._low_level else Command.MID_STOP

    def _is_init(self, command: int) -> bool:
        return command in (Command.LOW_INIT, Command.MID_INIT)

    def _patience_s(self, command: int) -> float:
        return SWITCHING_S if self._is_init(command) else REPLY_S

    def _next_command(self, now_s: float) -> int | None:
        if not self.ready or self._in_doubt:
            return Command.GET_STATUS
        if self._train is not None and self._idle:
            return Command.LOW_INIT if self._host_timed else Command.MID_INIT
        if self._wanted == SILENT:
            return Command.GET_STATUS if now_s - self._last_sent_s >= POLL_S else None
        if self._host_timed:
            return Command.LOW_PULSE if now_s >= self._next_pulse_s else None
        may_update = not self.settled and now_s >= self._next_pulse_s + _SLACK_S
        just_polled = self._polled_s >= self._next_pulse_s and now_s - self._poll_answered_s <= _POLL_FRESH_S
        if self.acknowledged == SILENT or (may_update and just_polled):
            return Command.MID_UPDATE
        return Command.MID_POLL if may_update or now_s - self._last_sent_s >= RUNNING_POLL_S else None

    def _encode(self, command: int, now_s: float) -> tuple[int, bytes]:
        data, train = b"", self._train
        if self._is_init(command):
            self._low_level, self._running = self._host_timed, False
            data = b"\x00" if self._host_timed else self._dialect.mid_init
        elif command == Command.MID_POLL:
            data = bytes([self._dialect.selector])
        elif command == Command.MID_UPDATE and train is not None:
            data = sm34.mid_update_data(train.by_channel(self._wanted), train.frequency_hz)
            self._sending_pulses(train, now_s)
        elif command == Command.LOW_PULSE and train is not None:
            data = sm34.low_pulse_data(*max(train.by_channel(self._wanted).items(), key=lambda item: item[1]))
            self._sending_pulses(train, now_s)
        # A Stop is repeated early, in case it was lost; under the same number, in case it is only slow.
        self._number = (self._number + (not self._stopping)) % sm34.NUMBERS
        self._stopping = command == self._stop_command()
        if command == Command.MID_POLL:
            self._running_poll = self._number if self._running else None  # or the first update may never have arrived
        return self._number, sm34.encode(self._number, command, data)

    def _on_reply(self, frame: Frame, request: Request, now_s: float) -> None:
        if frame.command not in (request.command + 1, Command.GENERAL_ERROR, Command.UNKNOWN_COMMAND):
            return
        self._stopping = False
        result, is_stop = frame.data[0], request.command == self._stop_command()
        if result == Result.OK and frame.command == request.command + 1:
            self._on_success(request, frame.data[1:], now_s)
            self._answered(request, now_s)
        elif is_stop and result == Result.NOT_INITIALISED:  # nothing to stop, or the other level: ask which
            self._pending, self._stop_due = None, self._stop_urgent
            self.ready = self._idle = False
        elif is_stop or result in (Result.TRANSFER_ERROR, Result.BUSY):
            self._pause_until_s = now_s + BUSY_PAUSE_S
            self._retry(request, now_s)
        else:
            self._pending = None
            self._fail(RESTARTED if result == Result.NOT_INITIALISED else _refused(result))

    def _on_success(self, request: Request, data: bytes, now_s: float) -> None:
        if self._is_init(request.command):
            self._idle = False
        elif request.command in (Command.MID_UPDATE, Command.LOW_PULSE):
            self._running = True
            self._pulses_accepted(request, now_s)
        elif request.command == Command.MID_POLL:
            self._poll_answered_s = now_s
            self._on_poll(self._dialect.read_poll(data), request)
        elif request.command == Command.GET_STATUS and data:
            self._on_status(data[0])

    def _on_poll(self, state: tuple[bool, bool] | None, request: Request) -> None:
        if state is None:
            self._fail(_refused(Result.PARAMETER_ERROR))
        else:
            self._polled_s = request.sent_s

    def _on_status(self, level: int) -> None:
        ours = self.ready and not self._idle
        if level == Level.NONE:
            if ours:
                self._fail(RESTARTED)
            self.ready = self._idle = True
            self.acknowledged = SILENT
        elif not ours:
            self._low_level, self._stop_due = level == Level.LOW, True


def _refused(result: int) -> Text:
    return Text("The stimulator refused a command (code {n}); check that the right model is chosen.", n=int(result))
