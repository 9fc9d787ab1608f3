"""What every controller is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from emgfes.control.settings import Signal, Stimulation
from emgfes.samples import Block, Recording, Sensor, Span
from emgfes.schema import Schema
from emgfes.stimulation import SILENT, Drive, Output, State
from emgfes.text import Text

OptionsT = TypeVar("OptionsT", bound=Schema)
ModelT = TypeVar("ModelT", bound=Schema)


class Intent(NamedTuple):
    """A controller's reading of the hand, and the stimulation that it asks the gate for."""

    state: State = State.REST
    drive: Drive = SILENT
    effort: float = 0.0  # 1 is the calibration's full effort
    envelope_uv: tuple[float, ...] = ()  # a value a channel
    fatigue: float = 0.0  # the share by which the median frequency has fallen
    unsure: bool = False  # the state is rest for want of a better one; the hand is not relaxed
    seen: State | None = None  # what the signal shows, where the state follows a timer instead
    deficit: float | None = None  # during an attempt, the share of the sound hand's EMG that is missing


class Layout(NamedTuple):
    """What a controller reads and drives, given its options."""

    sites: tuple[str, ...]  # the protocol's electrodes, in the order of the channels
    columns: tuple[str, ...]  # what a file is taken to call them
    outputs: tuple[Output, ...]
    targets: Mapping[str, State]  # the state that each labelled movement should bring
    synergists: bool = False  # both outputs are on muscles of one movement, and run together

    @property
    def same_arm(self) -> bool:
        """Whether EMG is read from the arm that is stimulated."""
        return any(site.startswith("affected") for site in self.sites)

    @property
    def states(self) -> tuple[State, ...]:
        return tuple(dict.fromkeys(self.targets.values()))

    def relabelled(self, recording: Recording) -> Recording:
        """With states for movements, as in `assist_light`, and no label where the movement is none of ours."""
        labels, places = np.unique(recording.labels, return_inverse=True)
        parts = [str(label).partition("_") for label in labels]
        named = [
            self.targets[movement] + bar + effort if movement in self.targets else "" for movement, bar, effort in parts
        ]
        return replace(recording, labels=np.array(named, dtype=np.str_)[places])

    def arranged(self, stimulation: Stimulation) -> Stimulation:
        """With the outputs that are not used switched off."""
        for output in set(Output) - set(self.outputs):
            stimulation = stimulation.with_output(output, enabled=False)
        return stimulation.model_copy(update={"synergists": self.synergists})


MIRROR = Layout(
    sites=("flexor", "extensor"),
    columns=("flexor", "extensor"),
    outputs=tuple(Output),
    targets={"rest": State.REST, "close": State.CLOSE, "open": State.OPEN},
)


class Method(ABC, Generic[OptionsT, ModelT]):
    """Options are what a person chooses; the model is what calibration measures.

    An option with a `title` appears in the wizard: a number needs `ge`, `le` and a `step` hint, a choice `titles`.
    A `wizard` hint is what the wizard offers first, where that is not the default for a file.
    """

    title: ClassVar[Text]
    suits: ClassVar[Text]  # tells a therapist whom it is for
    protocol: ClassVar[str]  # its file in `calibration/`
    channel_counts: ClassVar[range]
    sensor: ClassVar[Sensor] = Sensor.EMG
    frequency_hz: ClassVar[float] = Stimulation().frequency_hz  # of its pulses, unless a person chooses another
    settle_s: ClassVar[float] = 1.0  # how far into a repetition the verdict on a calibration begins
    options_type: type[OptionsT]
    model_type: type[ModelT]

    def __init__(self, options: OptionsT, model: ModelT, signal: Signal, stimulation: Stimulation) -> None:
        self.check(options, signal, stimulation)
        self.options = options
        self.model = model
        self.signal = signal
        self.stimulation = stimulation
        self.permitted = False  # whether the gate would let a request through; set before each step
        self.restart()

    @classmethod
    def layout(cls, options: OptionsT) -> Layout:
        return MIRROR

    @classmethod
    def check(cls, options: OptionsT, signal: Signal, stimulation: Stimulation) -> None:
        """Raise a `UserError` for settings with which the method is not safe."""
        return

    @classmethod
    @abstractmethod
    def fit(cls, recording: Recording, signal: Signal, options: OptionsT) -> ModelT:
        """Learn from samples that are labelled with states, and cleaned as they will be for `step`."""

    @classmethod
    def bad_repetition(cls, recording: Recording, signal: Signal) -> Span | None:
        """One repetition to forgive, and leave out of both the fit and the verdict."""
        return None

    @property
    def concerns(self) -> tuple[Text, ...]:
        """What is wrong with the calibration, beyond how its movements separate. Any makes the verdict poor."""
        return ()

    @property
    def thresholds_uv(self) -> tuple[float, ...]:
        """For the live view: about where each channel's envelope starts a movement."""
        return ()

    @abstractmethod
    def restart(self) -> None:
        """Forget the recent signal: at the start, and after it could not be trusted."""

    @abstractmethod
    def step(self, hop: Block) -> Intent:
        """Take the next hop. EMG is free of offset, jumps and artefact."""
