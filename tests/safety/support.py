"""Prescriptions, and a gate that is stepped every 20 ms."""

from emgfes.devices.sciencemode import sm2
from emgfes.safety.conditions import Conditions
from emgfes.safety.gate import Gate
from emgfes.safety.prescription import Output, Prescription
from emgfes.stimulation import SILENT, Drive, Pulse

CLOSE, OPEN = Drive(close=Pulse(20, 300)), Drive(open=Pulse(20, 300))


def prescribed(**fields):
    """The usual two outputs. A field of an output changes `close` alone."""
    own = {name: fields.pop(name) for name in list(fields) if name in Output.model_fields}
    outputs = [{"name": "close", "channel": 1, **own}, {"name": "open", "channel": 2}]
    return Prescription(**{"outputs": outputs, "opposed": [("close", "open")], **fields})


class Operator:
    def __init__(self, armed=True, device=sm2.RANGE, inherited=None, prescription=None, **fields):
        self.gate = Gate(prescription or prescribed(**fields), device, device.max_ma, inherited)
        self.steps = 0
        if armed:
            self.gate.arm()
            self.ask(SILENT, 0.4)

    @property
    def now_s(self):
        return self.steps * 0.02

    def ask(self, request, seconds, relaxed=False, **conditions):
        drives = []
        for _ in range(round(seconds / 0.02)):
            self.steps += 1
            drives.append(self.gate.step(request, self.now_s, Conditions(relaxed or request == SILENT, **conditions)))
            assert "monitor" not in str(self.gate.fault)
        return drives

    def close_ma(self, request, seconds, **conditions):
        return [drive.of("close").current_ma for drive in self.ask(request, seconds, **conditions)]
