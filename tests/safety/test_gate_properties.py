"""The gate under any order of commands, requests and conditions."""

import math

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from emgfes.devices.stimulator import STIMULATORS
from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.safety.conditions import Conditions
from emgfes.safety.gate import Gate
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import SILENT, Drive, Pulse
from emgfes.text import Text

HOP_S = 0.02
pulses = st.builds(Pulse, st.floats(0.1, 200), st.floats(20, 2000))
NAMES = ("close", "open", "thumb")  # the thumb works with either
requests = st.builds(
    lambda name, pulse, thumb: Drive({name: pulse} | ({"thumb": thumb} if thumb else {})),
    st.sampled_from(NAMES[:2]),
    pulses,
    st.none() | pulses,
)
impossible = st.sampled_from([math.nan, -1.0, math.inf]).map(lambda ma: Drive(open=Pulse(ma, 300)))


class GateRules(RuleBasedStateMachine):
    """Keeps its own account of what is allowed, from what it did and what came out."""

    @initialize(model=st.sampled_from(sorted(STIMULATORS)), ramp_down_s=st.sampled_from([0, 1]))
    def start(self, model, ramp_down_s):
        device = STIMULATORS[model].range
        times = {"on_time_s": 2, "rest_time_s": 1, "ramp_down_s": ramp_down_s}
        outputs = [Output(name=name, channel=channel, **times) for channel, name in enumerate(NAMES, 1)]
        self.gate = Gate(Prescription(outputs=outputs, opposed=[NAMES[:2]]), device)
        self.step_ma, self.now_s = device.step_ma, 0.0
        self.armed = self.faulted = self.rested = False
        self.last, self.last_on_s, self.on_s = SILENT, dict.fromkeys(NAMES, -math.inf), dict.fromkeys(NAMES, 0.0)
        self.arm_and_relax()

    @rule()
    def arm_and_relax(self):
        self.gate.arm()
        self.armed |= not self.faulted
        self.rested = self.armed
        self.run(SILENT, 20, Conditions(True))

    @rule()
    def arm(self):
        self.gate.arm()
        self.armed |= not self.faulted

    @rule(fault=st.booleans())
    def stop(self, fault):
        self.gate.trip(Text("fault")) if fault else self.gate.disarm()
        self.faulted |= fault and self.armed
        self.armed = self.rested = False
        assert self.gate.drive == SILENT
        self.last = SILENT

    @rule()
    def clear(self):
        self.gate.clear()
        self.faulted = False

    @rule(request=requests, hops=st.integers(1, 150), confirmed=st.sampled_from([True, True, False]))
    def move(self, request, hops, confirmed):
        self.run(request, hops, Conditions(False, None, confirmed))

    @rule(request=impossible)
    def misbehave(self, request):
        self.faulted |= self.armed
        self.armed = self.rested = False
        self.run(request, 1, Conditions(False))

    @rule(request=requests, hops=st.sampled_from([1, 10, 60]))
    def bad_signal(self, request, hops):
        self.rested = False
        self.run(request, hops, Conditions(False, SignalProblem(Defect.FLAT)))
        if hops == 60 or self.gate.fault:
            self.faulted |= self.armed
            self.armed = False

    def run(self, request, hops, conditions):
        for _ in range(hops):
            self.now_s += HOP_S
            drive = self.gate.step(request, self.now_s, conditions)
            assert "monitor" not in str(self.gate.fault)
            assert drive == SILENT or (self.armed and self.rested and not self.faulted)
            for output in NAMES:
                (current_ma, width_us), before_ma = drive.of(output), self.last.of(output).current_ma
                assert (current_ma <= 20, width_us <= 300, current_ma % self.step_ma) == (True, True, 0)
                most_ma = before_ma + self.step_ma + 40 * HOP_S if before_ma else 8
                assert current_ma <= (most_ma if conditions.confirmed else before_ma)
                assert current_ma <= max(before_ma, request.of(output).current_ma) or not current_ma
                self.on_s[output] = self.on_s[output] + HOP_S if current_ma >= 8 else 0.0
                assert self.on_s[output] <= 2 + 2 * HOP_S
                if current_ma and output != "thumb":
                    assert self.now_s - self.last_on_s["open" if output == "close" else "close"] > 0.1
                    self.last_on_s[output] = self.now_s
            self.last = drive


TestGateRules = GateRules.TestCase
TestGateRules.settings = settings(max_examples=80, stateful_step_count=25)
