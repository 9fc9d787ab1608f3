"""What the published scheme lacks: it takes any signal over its thresholds for a movement. The guard only withholds."""

import numpy as np

from emgfes.control.methods.base import MIRROR
from emgfes.control.methods.fsm.model import FsmModel
from emgfes.control.notices import Notice
from emgfes.control.recognition.model import REST
from emgfes.control.recognition.reader import HandReader
from emgfes.control.recognition.tuning import tuning_for
from emgfes.control.settings import Signal
from emgfes.pipeline.features import FeatureWindow
from emgfes.pipeline.hops import HOP_S
from emgfes.pipeline.interference import InterferenceGuard
from emgfes.samples import Floats

_STARTING_HOPS = 5  # for which a movement must have explained the signal


class Guard:
    """Lets a movement start only while some calibrated movement, whichever it is, explains the signal.

    A profile of version 1 or 2 has no model of the hand. It is guarded against knocks and hum alone.
    """

    def __init__(self, model: FsmModel, signal: Signal, delay_s: float) -> None:
        """`delay_s` is how far the published decision lags behind the hand."""
        self._signal, self._lag_hops = signal, round(delay_s / HOP_S)
        self._thresholds_uv2 = np.square([model.close_light.flexor_uv, model.open_light.extensor_uv])
        self._reader = HandReader(model.hand, MIRROR.movements, signal, tuning_for(2)) if model.hand else None
        self.recogniser = self._reader.recogniser if self._reader else None
        self.restart()

    @property
    def notice(self) -> Notice | None:
        """What the therapist should be told."""
        return self.recogniser.notice if self.recogniser else None

    def restart(self) -> None:
        """Forget the recent signal."""
        if self._reader:
            self._reader.restart()
        self._window = FeatureWindow(self._signal.rate_hz, self._signal.mains_hz, 2)
        self._interference = InterferenceGuard(self._signal.rate_hz)
        self.moving = False  # the signal is not rest
        self._explained_hops, self._unexplained_hops = 0, self._lag_hops

    def step(self, uv: Floats) -> None:
        """Take one hop of cleaned samples in µV."""
        if self._reader:
            reading = self._reader.step(uv)
            self.moving = reading is not None and reading.moving
            explained = self._reader.recogniser.state != REST or self._reader.recogniser.explained
        else:
            self.moving = bool((self._window.step(uv).power_uv2 > self._thresholds_uv2).any())
            explained = self._interference.step(self._window.recent_uv if self.moving else None) and self.moving
        self._explained_hops = self._explained_hops + 1 if explained else 0
        self._unexplained_hops = 0 if explained else self._unexplained_hops + 1

    def allows(self, under_way: bool) -> bool:
        """Whether a movement may start or, if it is `under_way`, go on."""
        return self._unexplained_hops < self._lag_hops if under_way else self._explained_hops >= _STARTING_HOPS
