"""A link and an emulator, joined on a simulated clock."""

from emgfes.devices.sciencemode import sm2, sm34
from emgfes.devices.stimulator import STIMULATORS
from emgfes.simulation.bench import EMULATORS
from emgfes.stimulation import Drive, Pulse, Train

CLOSE, STRONGER = Drive(close=Pulse(10, 300)), Drive(close=Pulse(12, 300))
TRAIN = Train(30, 1, 2)


class Wire:
    def __init__(self, model="rehamove2", host_timed=False, reply_s=0.01, step_s=0.001):
        self.pulses, self.sent, self.now_s, self.step_s = [], [], 0.0, step_s
        self.lose = lambda frame: False
        self.link, self.device = STIMULATORS[model].link(host_timed), EMULATORS[model](self.pulses.append)
        self.device.reply_s, self._decoder = reply_s, (sm2 if model == "rehamove2" else sm34).Decoder()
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
