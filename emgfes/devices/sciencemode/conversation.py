"""What the host's side of every ScienceMode version does alike: one request at a time, retries, and Stop first."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from emgfes.stimulation import SILENT, Drive, Train
from emgfes.text import Text

REPLY_S = 0.15  # the devices promise 100 ms
GIVE_UP_S = 0.44  # two retries
BUSY_PAUSE_S = 0.02
POLL_S = 0.2
_MOST_LATE_PULSES = 10

NO_REPLY = Text("The stimulator does not answer; press its hardware stop, then check its cable and its battery.")
RESTARTED = Text("The stimulator restarted its link; check its cable and its battery, then arm again.")
STOPPED_ITSELF = Text("The stimulator stopped by itself; check the pads and the emergency switch, then arm again.")
TOO_SLOW = Text("The stimulator answers too slowly for host-timed pulses; lower the frequency, or let it time them.")
ELECTRODE_ERROR = Text(
    "The stimulator reports an electrode error; check that every pad and its lead is on, then arm again."
)


class Request(NamedTuple):
    number: int
    command: int
    drive: Drive
    sent_s: float


class Conversation(ABC):
    """A `Link`. It holds what is wanted and what the device has acknowledged, and sends whatever closes the gap."""

    _STOP_GIVE_UP_S = GIVE_UP_S

    def __init__(self, host_timed: bool) -> None:
        self.acknowledged: Drive | None = None
        self.ready = False
        self._host_timed = host_timed
        self._idle = False  # the device is known to have nothing set up
        self._train: Train | None = None
        self._wanted = SILENT
        self._stop_due = self._stop_urgent = False
        self._pending: Request | None = None
        self._prompt = False  # the last request, Stop aside, was answered in ordinary time
        self._late_pulses = 0
        self._failing_since_s = math.inf
        self._pause_until_s = self._last_sent_s = self._next_pulse_s = -math.inf
        self._fault: Text | None = None

    @property
    def settled(self) -> bool:
        return self.acknowledged == self._wanted

    @property
    def stopped(self) -> bool:
        return self._idle and not self._stop_due

    def prepare(self, train: Train) -> None:
        if not self.stopped or self._train is not None:
            self.stop()
        self._train = train

    def want(self, drive: Drive) -> None:
        if self._train is None:
            return
        if drive == SILENT and self._wanted != SILENT:
            # Stop is never refused as busy, and the next start then fires at once instead of at the next pass.
            self._stop_due = self._stop_urgent = True
        self._wanted = drive

    def stop(self) -> None:
        self._train, self._wanted = None, SILENT
        self._stop_due = self._stop_urgent = True

    def take_fault(self) -> Text | None:
        fault, self._fault = self._fault, None
        return fault

    def transmit(self, now_s: float) -> bytes:
        if self._pending is not None and now_s - self._pending.sent_s > self._patience_s(self._pending.command):
            self._retry(self._pending, now_s)
        if not self._stop_urgent and (self._pending is not None or now_s < self._pause_until_s):
            return b""
        command = self._stop_command() if self._stop_due else self._next_command(now_s)
        self._stop_urgent = False
        if command is None:
            return b""
        number, wire = self._encode(command, now_s)
        self._pending, self._last_sent_s = Request(number, command, self._wanted, now_s), now_s
        return wire

    @abstractmethod
    def receive(self, data: bytes, now_s: float) -> None: ...

    @abstractmethod
    def _stop_command(self) -> int: ...

    @abstractmethod
    def _next_command(self, now_s: float) -> int | None:
        """Asked when no stop is due and no reply is awaited."""

    @abstractmethod
    def _encode(self, command: int, now_s: float) -> tuple[int, bytes]:
        """Its packet number and its frame."""

    @abstractmethod
    def _is_init(self, command: int) -> bool: ...

    def _patience_s(self, command: int) -> float:
        return REPLY_S

    @property
    def _in_doubt(self) -> bool:
        """Nothing may be set up or started until the device has shown that it answers in ordinary time."""
        return not self._prompt and self.acknowledged == SILENT

    def _sending_pulses(self, train: Train, now_s: float) -> None:
        self._next_pulse_s = now_s + 1 / train.frequency_hz  # a late or lost pulse is never made up for
        if self.acknowledged != self._wanted:
            self.acknowledged = None

    def _answered(self, request: Request, now_s: float) -> None:
        """Call once the reply has been acted on."""
        self._pending = None
        if request.command == self._stop_command():
            self.acknowledged, self._stop_due = SILENT, self._stop_urgent
            self.ready = self._idle = True
        else:
            self._prompt = now_s - request.sent_s <= REPLY_S
        # While an Init or an update is still owed, an answer to something else is no progress.
        if self._train is None or not (self._idle or self.acknowledged is None):
            self._failing_since_s = math.inf

    def _pulses_accepted(self, request: Request, now_s: float) -> None:
        self.acknowledged = request.drive
        self._late_pulses = self._late_pulses + 1 if self._host_timed and now_s > self._next_pulse_s else 0
        if self._late_pulses >= _MOST_LATE_PULSES:
            self._fail(TOO_SLOW)

    def _retry(self, request: Request, now_s: float) -> None:
        """Forget the request; `_next_command` then asks for whatever is wanted by now."""
        self._pending, self._last_sent_s, self._prompt = None, -math.inf, False
        self._stop_due |= self._is_init(request.command)  # it may have worked, and a second one would be refused
        give_up_s = self._STOP_GIVE_UP_S if request.command == self._stop_command() else GIVE_UP_S
        if self._failing_since_s == math.inf:
            self._failing_since_s = request.sent_s
        elif now_s - self._failing_since_s > give_up_s:
            self._fail(NO_REPLY)
            self.ready = False
            self._failing_since_s = math.inf

    def _fail(self, fault: Text) -> None:
        self._fault = self._fault or fault
        self.stop()
