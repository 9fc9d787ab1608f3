"""The virtual patient, wired to an emulated amplifier and an emulated stimulator."""

from collections.abc import Callable
from functools import partial

from emgfes.devices.sciencemode.sm34 import P24, REHAMOVE3
from emgfes.simulation.cyton import RATE_HZ, AmplifierFault, CytonEmulator
from emgfes.simulation.patient import VirtualPatient
from emgfes.simulation.rehamove2 import RehaMove2Emulator
from emgfes.simulation.sm34 import Sm34Emulator
from emgfes.simulation.stimulator import Delivered, StimulatorEmulator, StimulatorFault
from emgfes.simulation.tremor import VirtualLimb, activity_for
from emgfes.stimulation import Output, Pulse, State

EMULATORS: dict[str, Callable[[Callable[[Delivered], None]], StimulatorEmulator]] = {
    "rehamove2": RehaMove2Emulator,
    "rehamove3": partial(Sm34Emulator, REHAMOVE3),
    "p24": partial(Sm34Emulator, P24),
}
PADS = {1: Output.CLOSE, 2: Output.OPEN}


class Bench:
    def __init__(self, seed: int = 1, stimulator: str = "rehamove2") -> None:
        self.patient = VirtualPatient(seed, RATE_HZ)
        self.limb = VirtualLimb(seed)
        self.amplifier = CytonEmulator(self.patient.take, seed=seed)
        self.stimulator = EMULATORS[stimulator](self._deliver)
        self.synergist: Output | None = None  # pads that are on a helper of the other movement, which is not modelled
        self.on_pulse: Callable[[Delivered], None] | None = None

    def cue(self, state: State, effort: float = 1.0) -> None:
        self.patient.cue(state, effort)
        self.limb.cue(activity_for(state), effort)

    def set_faults(self, faults: frozenset[AmplifierFault | StimulatorFault]) -> None:
        self.amplifier.faults = {fault for fault in faults if isinstance(fault, AmplifierFault)}
        self.stimulator.faults = {fault for fault in faults if isinstance(fault, StimulatorFault)}

    def _deliver(self, pulse: Delivered) -> None:
        if pulse.channel in PADS:
            output, shape = PADS[pulse.channel], Pulse(pulse.current_ma, pulse.width_us)
            if output is not self.synergist:
                self.patient.hand.muscles[output].stimulate(shape, pulse.time_s)
            self.limb.stimulate(shape, pulse.time_s)
            if self.amplifier.streaming:
                self.patient.disturb(output, shape, self.amplifier.samples_until(pulse.time_s))
        if self.on_pulse is not None:
            self.on_pulse(pulse)
