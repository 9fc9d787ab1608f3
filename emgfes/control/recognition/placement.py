"""Whether the electrodes are still where they were at calibration, judged over several efforts."""

import numpy as np

from emgfes.control.recognition.tuning import Tuning
from emgfes.samples import Floats

_MOST_EVIDENCE = 1 / 3  # of a turn's cost, from one look; so one odd effort among good ones brings no notice
_BY_CHANCE = 1.5  # a turn must fit better by this much, or one that fits equally well would creep up over many efforts
_UNEXPLAINED_EFFORTS = 3


class Placement:
    """`odds` holds the log odds of each turn of the band. The first is for no turn, and stays 0."""

    def __init__(self, turns: int, tuning: Tuning) -> None:
        self._tuning = tuning
        self.odds = np.array([0.0] + [-tuning.first_turn_cost] * turns)
        self.unexplained = 0  # efforts in a row that nothing calibrated has explained
        self.moved = False

    def weigh(self, misfits: Floats) -> None:
        """Take one look at an effort: for each turn, the negative log likelihood of its best explanation."""
        tuning = self._tuning
        most = _MOST_EVIDENCE * tuning.turn_cost
        evidence = np.clip(tuning.turn_evidence * (misfits[0] - misfits - _BY_CHANCE), -most, most)
        self.odds[1:] = np.clip(self.odds[1:] + evidence[1:], -tuning.turn_cost, tuning.turn_cost)
        self.judge()

    def count(self, explained: bool) -> None:
        """Take one long effort, and whether it was a calibrated activity. This catches any move that is no turn."""
        self.unexplained = 0 if explained else self.unexplained + 1
        self.judge()

    def judge(self) -> None:
        """Update `moved` from `odds` and `unexplained`."""
        least = 0.0 if self.moved else self._tuning.turn_cost / 2
        self.moved = bool(self.odds.max() > least) or self.unexplained >= _UNEXPLAINED_EFFORTS
