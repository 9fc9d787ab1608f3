"""The host's side of a ScienceMode 2 conversation.

The link holds what is wanted and what the device has acknowledged, and sends whatever closes the gap:

    device is       nothing prepared    prepared, silent    prepared, driving
    unknown         GetMode             GetMode             GetMode
    idle            poll                InitList            InitList
    initialised     Stop                poll                Start
    started         Stop                Stop                Start on a change, else poll

The poll is a GetMode. It feeds the watchdog, and unlike the Watchdog frame it is answered, so it also finds a dead link
and an error frame that was lost.
"""

import math
from typing import NamedTuple

from emgfes.devices.sciencemode import sm2
from emgfes.devices.sciencemode.framing import ESCAPE, START, STOP
from emgfes.devices.sciencemode.sm2 import Command, Frame, Mode, Result, StimulationError
from emgfes.stimulation import SILENT, Drive, Train
from emgfes.text import Text

REPLY_S = 0.15  # the device promises 100 ms
GIVE_UP_S = 0.44  # two retries
BUSY_PAUSE_S = 0.02
POLL_S = 0.2
_MOST_LATE_PULSES = 10

NO_REPLY = Text("The stimulator does not answer; press its hardware stop, then check its cable and its battery.")
RESTARTED = Text("The stimulator restarted its link; check its cable and its battery, then arm again.")
STOPPED_ITSELF = Text("The stimulator stopped by itself; check the pads and the emergency switch, then arm again.")
REFUSED = Text("The stimulator refused a command; check that it is in ScienceMode2, and restart it.")
TOO_SLOW = Text("The stimulator answers too slowly for host-timed pulses; lower the frequency, or let it time them.")
ERRORS: dict[int, Text] = {
    StimulationError.EMERGENCY_SWITCH: Text(
        "The stimulator's emergency switch is pressed or unplugged; release it or plug it in, then arm again."
    ),
    StimulationError.ELECTRODE: Text(
        "The stimulator reports an electrode error; check that every pad and its lead is on, then arm again."
    ),
    StimulationError.MODULE: Text("The stimulator reports an internal fault; switch it off and contact Hasomed."),
}


class _Request(NamedTuple):
    number: int
    command: Command
    drive: Drive
    sent_s: float


class Sm2Link:
    """A `Link`. Nothing is sent until the device has spoken, so a wrong port is never written to."""

    def __init__(self, host_timed: bool = False) -> None:
        self._host_timed = host_timed
        self._decoder = sm2.Decoder()
        self._number = 0
        self._heard = False
        self._init_number: int | None = None
        self._mode: Mode | None = None
        self._train: Train | None = None
        self._wanted = SILENT
        self._stop_due = False
        self._stop_urgent = False
        self._pending: _Request | None = None
        self._failing_since_s = math.inf
        self._pause_until_s = -math.inf
        self._last_sent_s = -math.inf
        self._next_pulse_s = -math.inf
        self._late_pulses = 0
        self._fault: Text | None = None
        self.acknowledged: Drive | None = None

    @property
    def ready(self) -> bool:
        return self._mode is not None

    @property
    def settled(self) -> bool:
        return self.acknowledged == self._wanted

    @property
    def stopped(self) -> bool:
        return self._mode is Mode.IDLE and not self._stop_due

    def prepare(self, train: Train) -> None:
        if not self.stopped or self._train is not None:
            self.stop()
        self._train = train

    def want(self, drive: Drive) -> None:
        if self._train is None:
            return
        if drive == SILENT and self._wanted != SILENT:
            # Stop is never refused as busy, and the next Start then fires at once instead of at the next pass.
            self._stop_due = self._stop_urgent = True
        self._wanted = drive

    def stop(self) -> None:
        self._train, self._wanted = None, SILENT
        self._stop_due = self._stop_urgent = True

    def take_fault(self) -> Text | None:
        fault, self._fault = self._fault, None
        return fault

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
        if not self._heard:
            return b""
        if self._init_number is not None:
            number, self._init_number = self._init_number, None
            self._pause_until_s = now_s + BUSY_PAUSE_S
            return sm2.encode(number, Command.INIT_ACK, bytes([Result.OK]))
        if self._pending is not None and now_s - self._pending.sent_s > REPLY_S:
            self._retry(self._pending, now_s)
        if self._stop_urgent:
            self._stop_urgent = False
            return self._send(Command.STOP_LIST, now_s)
        if self._pending is not None or now_s < self._pause_until_s:
            return b""
        command = self._next_command(now_s)
        return b"" if command is None else self._send(command, now_s)

    def _next_command(self, now_s: float) -> Command | None:
        if self._stop_due or (self._train is None and self._mode):
            return Command.STOP_LIST
        if self._mode is None:
            return Command.GET_MODE
        if self._train is not None and self._mode is Mode.IDLE:
            return Command.INIT_LIST
        if self._wanted != SILENT and (now_s >= self._next_pulse_s if self._host_timed else not self.settled):
            return Command.START_LIST
        return Command.GET_MODE if now_s - self._last_sent_s >= POLL_S else None

    def _send(self, command: Command, now_s: float) -> bytes:
        data, train = b"", self._train
        if command is Command.INIT_LIST and train is not None:
            code = sm2.ONE_SHOT if self._host_timed else sm2.interval_code(train.frequency_hz)
            data = sm2.init_list_data((train.close_channel, train.open_channel), code)
        elif command is Command.START_LIST and train is not None:
            data = sm2.start_list_data({train.close_channel: self._wanted.close, train.open_channel: self._wanted.open})
            self._next_pulse_s = now_s + 1 / train.frequency_hz  # a late or lost pulse is never made up for
            if self.acknowledged != self._wanted:
                self.acknowledged = None
        self._number = (self._number + 1) % 256
        if self._number in (START, STOP, ESCAPE):  # no published host relies on an escaped number
            self._number += 1
        self._pending = _Request(self._number, command, self._wanted, now_s)
        self._last_sent_s = now_s
        return sm2.encode(self._number, command, data)

    def _on_init(self, frame: Frame) -> None:
        """The device has no link: it has just started, or its watchdog ran out. Its channel list is gone."""
        if self._train is not None:
            self._fail(RESTARTED)
        self._heard, self._init_number = True, frame.number
        self._mode, self._pending, self._failing_since_s = None, None, math.inf
        self._stop_due = self._stop_urgent = False
        self.acknowledged = SILENT

    def _on_reply(self, frame: Frame, request: _Request, now_s: float) -> None:
        if frame.command == Command.UNKNOWN_COMMAND:
            result = Result.PARAMETER_ERROR.value
        elif frame.command == request.command.ack and frame.data:
            result = frame.data[0]
        else:
            return  # the ergometer's frames have numbers of their own
        if result == Result.OK:
            self._pending = None
            if request.command is not Command.STOP_LIST or self._train is None:  # a Stop alone is no progress
                self._failing_since_s = math.inf
            self._on_success(request, frame.data[1:])
            if self._host_timed and request.command is Command.START_LIST:
                self._late_pulses = self._late_pulses + 1 if now_s > self._next_pulse_s else 0
                if self._late_pulses >= _MOST_LATE_PULSES:
                    self._fail(TOO_SLOW)
        elif result in (Result.BUSY, Result.TRANSFER_ERROR) or request.command is Command.STOP_LIST:
            self._pause_until_s = now_s + BUSY_PAUSE_S
            self._retry(request, now_s)
        else:
            self._pending = None
            self._fail(STOPPED_ITSELF if result == Result.WRONG_MODE else REFUSED)

    def _on_success(self, request: _Request, data: bytes) -> None:
        if request.command is Command.STOP_LIST:
            self._mode, self.acknowledged, self._stop_due = Mode.IDLE, SILENT, self._stop_urgent
        elif request.command is Command.INIT_LIST:
            self._mode = Mode.INITIALISED
        elif request.command is Command.START_LIST:
            self._mode, self.acknowledged = Mode.STARTED, request.drive
        elif data[:1] != bytes([Mode.IDLE]):
            self._stop_due |= not self._mode  # a list that is not ours
        elif self._mode:
            self._fail(STOPPED_ITSELF)
        else:
            self._mode = Mode.IDLE

    def _retry(self, request: _Request, now_s: float) -> None:
        """Forget the request; `_next_command` then asks for whatever is wanted by now."""
        self._pending = None
        self._failing_since_s = min(self._failing_since_s, request.sent_s)
        if request.command is Command.INIT_LIST:
            self._stop_due = True  # it may have worked, and a second one would be refused
        elif request.command is Command.GET_MODE:
            self._last_sent_s = -math.inf
        if now_s - self._failing_since_s > GIVE_UP_S:
            self._fail(NO_REPLY)
            self._mode, self._failing_since_s = None, math.inf

    def _fail(self, fault: Text) -> None:
        self._fault = self._fault or fault
        self.stop()
