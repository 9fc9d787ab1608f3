"""The virtual patient, wired to an emulated amplifier and an emulated stimulator."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from emgfes.devices.sciencemode.sm34 import P24, REHAMOVE3
from emgfes.simulation.cyton import RATE_HZ, AmplifierFault, CytonEmulator
from emgfes.simulation.patient import Doing, VirtualPatient
from emgfes.simulation.rehamove2 import RehaMove2Emulator
from emgfes.simulation.sm34 import Sm34Emulator
from emgfes.simulation.stimulator import Delivered, StimulatorEmulator, StimulatorFault
from emgfes.simulation.tremor import VirtualLimb, activity_for
from emgfes.stimulation import Movement, Pulse

EMULATORS: dict[str, Callable[[Callable[[Delivered], None]], StimulatorEmulator]] = {
    "rehamove2": RehaMove2Emulator,
    "rehamove3": partial(Sm34Emulator, REHAMOVE3),
    "p24": partial(Sm34Emulator, P24),
}


class Pads(NamedTuple):
    """Where one channel's pads lie on the virtual patient."""

    movement: Movement
    moves_hand: bool = True


USUAL_PADS = {channel: Pads(movement) for channel, movement in enumerate(Movement, 1)}


class Bench:
    """Everything that is simulated. `on_pulse`, if set, is told of every pulse that reaches the pads."""

    def __init__(self, seed: int = 1, stimulator: str = "rehamove2") -> None:
        self.patient = VirtualPatient(seed, RATE_HZ)
        self.limb = VirtualLimb(seed)
        self.amplifier = CytonEmulator(self.patient.take, seed=seed)
        self.stimulator = EMULATORS[stimulator](self._deliver)
        self._pads = dict(USUAL_PADS)
        self.on_pulse: Callable[[Delivered], None] | None = None

    def cue(self, doing: Doing, effort: float = 1.0) -> None:
        """Ask the patient for a movement, with an effort from 0 to 1."""
        self.patient.cue(doing, effort)
        self.limb.cue(activity_for(doing), effort)

    def set_faults(self, faults: frozenset[AmplifierFault | StimulatorFault]) -> None:
        """Switch these faults on in the emulators, and all others off."""
        self.amplifier.faults = {fault for fault in faults if isinstance(fault, AmplifierFault)}
        self.stimulator.faults = {fault for fault in faults if isinstance(fault, StimulatorFault)}

    def place_pads(self, channels: Mapping[str, int], movements: Mapping[Movement, Sequence[str]]) -> None:
        """Put the pads where a pattern needs them. `channels` and `movements` both give the outputs by name.

        The hand has one muscle for each movement, which gets the first output that serves no other. Further outputs
        add their artefact to the EMG, but move nothing.
        """
        self._pads = dict(USUAL_PADS)  # titration can reach an output that is switched off in the pattern
        for movement, names in movements.items():
            others = {name for other in movements if other is not movement for name in movements[other]}
            for place, name in enumerate(sorted(names, key=others.__contains__)):
                if name in channels:
                    self._pads[channels[name]] = Pads(movement, moves_hand=place == 0 and name not in others)

    def advance(self, now_s: float) -> None:
        """Move the virtual hand on to the time `now_s`."""
        self.patient.hand.advance(now_s)

    def _deliver(self, pulse: Delivered) -> None:
        if pads := self._pads.get(pulse.channel):
            shape = Pulse(pulse.current_ma, pulse.width_us)
            if pads.moves_hand:
                self.patient.hand.muscles[pads.movement].stimulate(shape, pulse.time_s)
            self.limb.stimulate(shape, pulse.time_s)
            if self.amplifier.streaming:
                self.patient.disturb(pads.movement, shape, self.amplifier.samples_until(pulse.time_s))
        if self.on_pulse is not None:
            self.on_pulse(pulse)
