"""Links, stimulators and emulators, joined on a simulated clock. The tests' drives and trains are all built here."""

from emgfes.clock import SimulatedClock
from emgfes.devices.sciencemode import sm2, sm34
from emgfes.devices.stimulator import STIMULATORS, Stimulator
from emgfes.simulation.bench import EMULATORS
from emgfes.simulation.emulator import StimulatorPort
from emgfes.stimulation import Drive, Pulse, Train


def on_first(current_ma, width_us=300):
    """A drive of `TRAIN`'s channel 1."""
    return Drive(close=Pulse(current_ma, width_us))


def on_second(current_ma, width_us=300):
    """A drive of `TRAIN`'s channel 2."""
    return Drive(open=Pulse(current_ma, width_us))


CLOSE, STRONGER = on_first(10), on_first(12)
TRAIN = Train(30, {"close": 1, "open": 2})
STOPS = (4, 34)  # the commands' numbers, in every version


def codec_of(model):
    return sm2 if model == "rehamove2" else sm34


def stop_frames(model):
    """Bytes that stop this model, whatever it is doing."""
    return b"".join(codec_of(model).encode(0, command) for command in STOPS[model == "rehamove2" :])


class Rig(StimulatorPort):
    """A stimulator, its port and its emulator."""

    def __init__(self, model="rehamove2", **options):
        self.clock, self.pulses, self.written, self.broken = SimulatedClock(), [], [], set()
        self.opened_s, self.closed = [], 0
        self.held = None  # a list, while flow control holds the line
        self.cut = None  # the next write times out after this many bytes
        self.model, self._codec = STIMULATORS[model], codec_of(model)
        self.device = EMULATORS[model](self.pulses.append)
        super().__init__(self.device, self.clock)
        self.stimulator = Stimulator(self.model, self.open, **options)

    def open(self):
        self.opened_s.append(self.clock.now())
        if "open" in self.broken:
            raise OSError
        return super().open()

    def read(self):
        if "read" in self.broken:
            raise OSError
        return super().read()

    def write(self, data):
        if "write" in self.broken:
            raise OSError
        if self.cut is not None:
            super().write(data[: self.cut])
            self.cut = None
            self.clock.sleep(0.1)
            raise TimeoutError
        if self.held is None:
            super().write(data)
        else:
            self.held.append(data)
        self.written.append(data)

    def discard_unsent(self):
        self.held = self.held and []

    def release(self):
        held, self.held = self.held, None
        self.write(b"".join(held))

    def close(self):
        self.closed += 1
        if "close" in self.broken:
            raise OSError

    def commands(self, since=0):
        return [frame.command for frame in self._codec.Decoder().feed(b"".join(self.written[since:]))]

    def run(self, seconds):
        """As the loop would. Returns the first fault."""
        end_s, faults = self.clock.now() + seconds, []
        while self.clock.now() < end_s - 1e-9:
            self.clock.sleep(0.002)
            faults.append(self.stimulator.listen(self.clock.now()))
            self.stimulator.speak(self.clock.now())
            self.device.run_until(self.clock.now())
        return next(filter(None, faults), None)

    def stimulate(self):
        self.run(0.1)
        self.stimulator.prepare(TRAIN)
        self.stimulator.want(CLOSE)
        assert self.run(0.2) is None
        assert self.pulses
        return self

    def pulsed_after_s(self, time_s):
        """For how long after this time the pulses went on, once the device has been left to itself."""
        self.device.run_until(self.clock.now() + 5)
        return self.pulses[-1].time_s - time_s


class Wire:
    def __init__(self, model="rehamove2", host_timed=False, reply_s=0.01, step_s=0.001):
        self.pulses, self.sent, self.now_s, self.step_s = [], [], 0.0, step_s
        self.lose = lambda frame: False
        self.link, self.device = STIMULATORS[model].link(host_timed), EMULATORS[model](self.pulses.append)
        self.device.reply_s, self._decoder = reply_s, codec_of(model).Decoder()
        self.run(0.3)
        self.link.prepare(TRAIN)
        self.run(0.3)

    def run(self, seconds, drive=None, fault=None):
        if drive is not None:
            self.link.want(drive)
        self.device.faults = {fault} - {None}
        for _ in range(round(seconds / self.step_s)):
            self.now_s += self.step_s
            self.link.receive(self.device.advance(self.now_s), self.now_s)
            if data := self.link.transmit(self.now_s):
                self.sent += self._decoder.feed(data)
                if not self.lose(self.sent[-1]):
                    self.device.receive(data, self.now_s)

    def run_to_request(self, drive=None, fault=None):
        """Up to the next frame that the link sends, which is returned."""
        count = len(self.sent)
        for _ in range(round(1 / self.step_s)):
            self.run(self.step_s, drive, fault)
            if len(self.sent) > count:
                return self.sent[-1]
        raise AssertionError("nothing was sent for a second")
