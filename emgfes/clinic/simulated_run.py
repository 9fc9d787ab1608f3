"""The whole loop on the virtual patient and a simulated clock, as fast as it will go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from emgfes.clinic.cues import Cue, calibration_cues
from emgfes.clock import SimulatedClock
from emgfes.control.arrangement import usual_stimulation
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.chain import Decision
from emgfes.control.methods.registry import layout_of, method_named
from emgfes.control.profile import Profile
from emgfes.control.settings import Stimulation
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.loop import Engine
from emgfes.engine.messages import CuePatient, Report
from emgfes.errors import UserError
from emgfes.muscles import prime_mover
from emgfes.records.protocols import protocol_for
from emgfes.samples import Block, Recording
from emgfes.simulation.bench import Bench
from emgfes.simulation.stimulator import Delivered
from emgfes.stimulation import Movement

_TICK_S = 0.01


@dataclass
class Performance:
    """What happened during some cues."""

    recording: Recording
    decisions: list[Decision]


class SimulatedRun:
    """An engine in this process, with a log of every pulse that its emulated stimulator delivers."""

    def __init__(self, devices: DeviceChoice, bench: Bench | None = None) -> None:
        self.devices = devices
        self.clock = SimulatedClock()
        self.pulses: list[Delivered] = []
        self.apertures = [0.0, 0.0]  # the furthest that the simulated hand has closed and opened
        self.strongest_catch = 0.0  # of its flexors, if they are spastic
        self.bench = bench or Bench(devices.seed, devices.stimulator_name, devices.spastic)
        self.bench.on_pulse = self.pulses.append
        self.engine = Engine(devices, self.clock, self.bench)

    def wait(self, seconds: float, tick_s: float = _TICK_S) -> Report:
        """Run the loop for so many simulated seconds. It raises if the engine has refused a command."""
        for _ in range(round(seconds / tick_s)):
            self.clock.sleep(tick_s)
            self.engine.tick()
            hand = self.bench.patient.hand
            aperture, self.strongest_catch = hand.aperture, max(self.strongest_catch, hand.catch)
            self.apertures = [min(self.apertures[0], aperture), max(self.apertures[1], aperture)]
        report = self.engine.report()
        for refusal in report.refusals:
            raise UserError(refusal)
        return report

    def perform(self, cues: Sequence[Cue]) -> Performance:
        """Have the virtual patient follow these cues."""
        first = self.wait(0).status
        blocks, decisions = [], []
        for cue in cues:
            self.engine.obey(CuePatient(cue.doing, cue.effort))
            report = self.wait(cue.duration_s)
            blocks.append(report.block or Block.empty(len(self.devices.inputs)))
            decisions += [d._replace(sample=d.sample - first.samples) for d in report.decisions]
        labels = np.repeat([cue.label for cue in cues], [len(block) for block in blocks])
        recording = Recording.of(first.rate_hz, self.devices.channel_names, Block.join(blocks), labels)
        return Performance(recording, decisions)

    def calibrate(self, controller: str, options: Mapping[str, object] | None = None) -> Profile:
        """Follow the method's protocol. The currents are read off the simulated muscles."""
        layout = layout_of(controller, options or {})
        cues = calibration_cues(protocol_for(controller, layout))
        recording = self.perform(cues).recording if cues else None
        prescription = usual_stimulation(layout, method_named(controller).frequency_hz).prescription
        for movement in map(Movement, prescription.names):
            muscle = self.bench.patient.hand.muscles[prime_mover(movement)]
            prescription = prescription.with_output(
                movement, motor_threshold_ma=muscle.threshold_ma, functional_threshold_ma=muscle.saturation_ma
            )
        profile = calibrate(recording, controller, Stimulation(prescription=prescription), options=options)
        return profile.changed(simulated=True)
