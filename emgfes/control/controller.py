"""What every controller is."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, NamedTuple, TypeVar

from emgfes.control.settings import Signal, Stimulation
from emgfes.samples import Block, Recording, Span
from emgfes.schema import Schema
from emgfes.stimulation import SILENT, Drive, State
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


class Controller(ABC, Generic[OptionsT, ModelT]):
    """Options are what a person chooses; the model is what calibration measures.

    An option with a `title` appears in the wizard: a number needs `ge`, `le` and a `step` hint, a choice `titles`.
    """

    title: ClassVar[Text]
    suits: ClassVar[Text]  # tells a therapist whom it is for
    protocol: ClassVar[str]  # its file in `calibration/`
    channel_counts: ClassVar[range]
    options_type: type[OptionsT]
    model_type: type[ModelT]

    def __init__(self, options: OptionsT, model: ModelT, signal: Signal, stimulation: Stimulation) -> None:
        self.options = options
        self.model = model
        self.signal = signal
        self.stimulation = stimulation
        self.restart()

    @classmethod
    @abstractmethod
    def fit(cls, recording: Recording, signal: Signal, options: OptionsT) -> ModelT:
        """Learn from labelled samples, cleaned as they will be for `step`."""

    @classmethod
    def bad_repetition(cls, recording: Recording, signal: Signal) -> Span | None:
        """One repetition to forgive, and leave out of both the fit and the verdict."""
        return None

    @property
    def thresholds_uv(self) -> tuple[float, ...]:
        """For the live view: about where each channel's envelope starts a movement."""
        return ()

    @abstractmethod
    def restart(self) -> None:
        """Forget the recent signal: at the start, and after it could not be trusted."""

    @abstractmethod
    def step(self, hop: Block) -> Intent:
        """Take the next hop, free of offset and jumps."""
