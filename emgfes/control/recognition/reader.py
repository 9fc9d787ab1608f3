"""From cleaned samples to what the hand is doing: the features, the guard against interference, and the recogniser."""

from collections.abc import Sequence
from typing import NamedTuple

from emgfes.control.recognition.model import REST, HandModel
from emgfes.control.recognition.recogniser import Recogniser
from emgfes.control.recognition.tuning import Tuning
from emgfes.control.settings import Signal
from emgfes.pipeline.features import WINDOW_HOPS, Features, FeatureWindow, white_colour
from emgfes.pipeline.interference import InterferenceGuard
from emgfes.samples import Floats
from emgfes.stimulation import Movement


class Reading(NamedTuple):
    """One hop's result."""

    state: int  # `REST`, or a movement's number from 1
    moving: bool  # the signal is not rest, even if no movement has been chosen
    features: Features


class HandReader:
    """Reads the sound hand, one hop at a time."""

    def __init__(self, model: HandModel, movements: Sequence[Movement], signal: Signal, tuning: Tuning) -> None:
        self._signal, self._channels = signal, len(signal.channels)
        model.check(self._channels, len(movements))
        colour = white_colour(signal.rate_hz, signal.mains_hz)
        self.recogniser = Recogniser(model, movements, self._channels, colour, tuning)
        self.restart()

    def restart(self) -> None:
        """Forget the recent signal. What has been learnt of the noise and of the electrodes' places is kept."""
        self._window = FeatureWindow(self._signal.rate_hz, self._signal.mains_hz, self._channels)
        self._guard = InterferenceGuard(self._signal.rate_hz)
        self.recogniser.restart()
        self._hops = 0

    def step(self, uv: Floats) -> Reading | None:
        """Take one hop of cleaned samples in µV. There is no reading until the first window is full."""
        features, recogniser = self._window.step(uv), self.recogniser
        self._hops += 1
        if self._hops < WINDOW_HOPS:
            return None
        was_moving = recogniser.activity.moving
        recogniser.follow(features.vector)
        # The mains filter rings after a strong effort, and a cable may swing. The current must not wait for either.
        if recogniser.has_fallen and self._guard.is_smooth(self._window.recent_uv):
            recogniser.let_go()
        # Only what looks like the start of a movement needs the costly test for interference.
        starting = recogniser.state == REST and (was_moving or recogniser.activity.moving)
        may_start = self._guard.step(self._window.recent_uv if starting else None)
        return Reading(recogniser.decide(may_start), recogniser.activity.moving, features)
