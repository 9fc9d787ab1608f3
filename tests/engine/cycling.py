"""An engine on a simulated clock, with timed cycles that need no signal and so cost little."""

from emgfes.clinic.simulated_run import SimulatedRun
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.settings import USUAL_PRESCRIPTION
from emgfes.control.titration import Trial
from emgfes.engine.device_choice import Device, DeviceChoice
from emgfes.engine.messages import Arm, Load, Press
from emgfes.records.journal import Event
from tests.support import SET, adjusted

HOLDING = {"rise_s": 0, "hold_s": 3, "fall_s": 0, "off_s": 4}


def cycles(stimulation=SET, output="close", **fields):
    return calibrate(None, "cyclic", adjusted(stimulation, **fields), options=HOLDING | {"output": output})


def press(top_ma=20, prescription=USUAL_PRESCRIPTION, output="close"):
    return Press(Trial(prescription=prescription, output=output, top_ma=top_ma, known_ma=top_ma))


class Cycling(SimulatedRun):
    def __init__(self, model="rehamove2", **choice):
        super().__init__(DeviceChoice(stimulator=Device("simulated", model), **choice).for_profile(cycles()))
        self.events = []
        self.run(0.6)

    def run(self, seconds, *commands):
        """Obey, wait, and return the status."""
        for command in commands:
            self.engine.obey(command)
        report = self.wait(seconds)
        self.events += [entry for entry in report.journal if isinstance(entry, Event)]
        return report.status

    def start(self, profile=None, seconds=1.8):
        """The first pulse comes 1.3 s after arming."""
        return self.run(seconds, Load(profile or cycles()), Arm())

    def kinds(self):
        return " ".join(event.kind for event in self.events if event.kind != "delivered")
