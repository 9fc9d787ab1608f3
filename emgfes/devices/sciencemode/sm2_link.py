"""The host's side of a ScienceMode 2 conversation (RehaMove 2).

The poll is a GetMode, which feeds the watchdog. Unlike the Watchdog frame it is answered, so it also finds a dead
link, and a stop whose error frame was lost.
"""

import math

from emgfes.devices.sciencemode import sm2
from emgfes.devices.sciencemode.conversation import BUSY_PAUSE_S, ELECTRODE_ERROR, RESTARTED, Conversation, Request
from emgfes.devices.sciencemode.framing import ESCAPE, START, STOP, Frame
from emgfes.devices.sciencemode.sm2 import Command, Mode, Result, StimulationError
from emgfes.devices.sciencemode.states import Event
from emgfes.stimulation import SILENT
from emgfes.text import Text

REFUSED = Text("The stimulator refused a command; check that it is in ScienceMode2, and restart it.")
STOPPED_ITSELF = Text("The stimulator stopped by itself; check the pads and the emergency switch, then arm again.")
ERRORS: dict[int, Text] = {
    StimulationError.EMERGENCY_SWITCH: Text(
        "The stimulator's emergency switch is pressed or unplugged; release it or plug it in, then arm again."
    ),
    StimulationError.ELECTRODE: ELECTRODE_ERROR,
    StimulationError.MODULE: Text("The stimulator reports an internal fault; switch it off and contact Hasomed."),
}
_REFUSALS: dict[int, Text | None] = {Result.BUSY: None, Result.TRANSFER_ERROR: None, Result.WRONG_MODE: STOPPED_ITSELF}


class Sm2Link(Conversation):
    """A conversation that sends nothing until the device has spoken, so that a wrong port is never written to."""

    _QUERY = Command.GET_MODE

    def __init__(self, host_timed: bool) -> None:
        super().__init__(host_timed)
        self._decoder = sm2.Decoder()
        self._may_speak = False
        self._init_number: int | None = None  # of an Init that has yet to be answered

    def take_over(self) -> None:
        """Stop the device without waiting for its Init, which it never sends while pulses flow."""
        super().take_over()
        self._may_speak = True

    def receive(self, data: bytes, now_s: float) -> None:
        """Take in bytes from the device that arrived at this time, in seconds. A damaged frame counts as lost."""
        for frame in self._decoder.feed(data):
            if not frame.intact:
                continue
            if frame.command == Command.INIT:
                self._on_init(frame)
            elif frame.command == Command.STIMULATION_ERROR and frame.data:
                self._fail(ERRORS.get(frame.data[0], STOPPED_ITSELF))
            elif self._pending is not None and frame.number == self._pending.number:
                self._on_reply(frame, self._pending, now_s)

    def transmit(self, now_s: float) -> bytes:
        """Return the frame to send at this time, in seconds, if any. The answer to an Init goes before all else."""
        if self._init_number is not None:
            number, self._init_number = self._init_number, None
            self._pause_until_s = now_s + BUSY_PAUSE_S
            return sm2.encode(number, Command.INIT_ACK, bytes([Result.OK]))
        return super().transmit(now_s) if self._may_speak else b""

    @property
    def _set_up_command(self) -> int:
        return Command.INIT_LIST

    @property
    def _stop_command(self) -> int:
        return Command.STOP_LIST

    def _driving_command(self, now_s: float) -> int | None:
        due = now_s >= self._next_pulse_s if self._host_timed else not self.settled
        return Command.START_LIST if due else self._idle_poll(now_s)

    def _number_after(self, number: int) -> int:
        following = (number + 1) % 256
        # Numbers that need escaping are skipped, because no published host shows that a device takes them.
        return following + 1 if following in (START, STOP, ESCAPE) else following

    def _encode(self, request: Request) -> bytes:
        data, train = b"", self._train
        if request.command == Command.INIT_LIST and train is not None:
            code = sm2.ONE_SHOT if self._host_timed else sm2.interval_code(train.frequency_hz)
            data = sm2.init_list_data(train.by_channel(SILENT), code)
        elif request.command == Command.START_LIST and train is not None:
            data = sm2.start_list_data(train.by_channel(request.drive))
            self._pulses_sent(train, request)
        return sm2.encode(request.number, request.command, data)

    def _on_init(self, frame: Frame) -> None:
        """The device has just started, or its watchdog ran out. Either way it is stopped, and its train is gone."""
        if self._train is not None:
            self._fail(RESTARTED)
        self._move(Event.GREETED)
        self._may_speak, self._init_number = True, frame.number
        self._pending, self._failing_since_s = None, math.inf
        self.ready = self._stop_overtakes = False

    def _on_reply(self, frame: Frame, request: Request, now_s: float) -> None:
        if frame.command == Command.UNKNOWN_COMMAND:
            self._refused(request, REFUSED, now_s)
        # An ergometer's frames are numbered apart, so the number alone does not make a frame our reply.
        elif frame.command == request.command + 1 and frame.data:
            self._on_result(frame.data[0], frame.data[1:], request, now_s)

    def _on_result(self, result: int, data: bytes, request: Request, now_s: float) -> None:
        if result != Result.OK:
            self._refused(request, _REFUSALS.get(result, REFUSED), now_s)
            return
        if request.command == Command.START_LIST:
            self._pulses_acked(request, now_s)
        elif request.command == Command.GET_MODE:
            self._status_heard(data[:1] == bytes([Mode.IDLE]), vanished=STOPPED_ITSELF)
        self._accepted(request, now_s)
