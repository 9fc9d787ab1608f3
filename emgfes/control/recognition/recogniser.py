"""From features to a state, in two questions: is the hand moving, and what best explains the signal since it began?"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from emgfes.control.notices import Cause, Notice
from emgfes.control.recognition.activity import Activity
from emgfes.control.recognition.explanations import Explanations, Kind
from emgfes.control.recognition.floor import Floor
from emgfes.control.recognition.model import REST, HandModel
from emgfes.control.recognition.placement import Placement
from emgfes.control.recognition.tuning import Tuning
from emgfes.pipeline.hops import HOP_S
from emgfes.samples import Floats
from emgfes.stimulation import Movement

_REVERSAL_DISTANCE, _REVERSAL_HOPS = 20.0, 3  # another movement is this much nearer, for this long
_LEAST_FALL = 2.3  # in log power, from the hold: a third of the amplitude
_SURELY, _SURE_HOPS = 0.99, 10
_FIDGET_HOPS, _FIDGET_MEMORY_S, _MOST_FIDGETS = range(2, 30), 2.5, 3
_BRIEF_COST, _BRIEF_HOPS = 10.0, 25
_FLOOR_EVERY_HOPS = 5
_FLOOR_STEP = 0.2  # in log power: the Gaussians are made again once the floor has moved this far
_LOOK_EVERY_HOPS, _LOOKS = 30, 4  # at each effort, for where the electrodes are
_ADAPTED_RISE = 2.0  # of the floor, at which `adapted_cost` is due in full
_MOST_PLAIN_NOISE = 3.6  # in log power over the floor: six times the amplitude
_LONGEST_EFFORT_HOPS = round(5 / HOP_S)
_OVERLAP = 2.25  # the windows overlap, so averaging them lessens their noise this many times more slowly
_LEAST_RISE, _FADED_RISE = 0.4, 0.1  # in log power over rest: what a movement needs to start, and to go on
_RISE_BY_CHANCE = 1.0  # more to start, from one window alone
_OWN_RISE = 0.3  # what it needs on the channel where calibration found it strongest


class Recogniser:
    """Decides at each hop between `REST` and the movements, which are numbered from 1.

    The state is a movement only while that movement explains the signal better than anything else does. Otherwise it is
    `REST`, and `activity.moving` says whether the hand is really at rest.
    """

    state: int
    _effort_hops: int
    _reversing_hops: int
    _noise_hops: int
    _average: Floats

    def __init__(
        self, model: HandModel, movements: Sequence[Movement], channels: int, white_colour: float, tuning: Tuning
    ) -> None:
        self._tuning, self._channels, self._movements = tuning, channels, len(movements)
        self._explanations = Explanations(model, movements, channels, white_colour, tuning)
        rivals = self._explanations.rivals
        self._kinds = [own.kind for own in rivals]
        self._costs, self._turns = np.array([own.cost for own in rivals]), np.array([own.turn for own in rivals])
        self._is_noise = np.array([kind is Kind.NOISE for kind in self._kinds], dtype=float)
        self._rest, rises = model.means[REST], (model.means - model.means[REST])[1:, :channels]
        self._own_channels = rises.argmax(axis=1).tolist()
        # A movement that calibrated like rest would turn resting noise into full effort.
        self._above_rest = (rises.max(axis=1) > _LEAST_RISE).tolist()
        # These two change over minutes, and outlive a restart.
        self.floor = Floor(model.means[REST], model.covariances[REST], channels, tuning.floor_memory_s)
        self._placement = Placement(int(self._turns.max()), tuning)
        self.activity = Activity(
            self._explanations.over(self.floor.features, self._explanations.states), channels, tuning
        )
        self._stand_on_floor()
        self.restart()

    @property
    def notice(self) -> Notice | None:
        """What the therapist should be told."""
        if self._placement.moved:
            return Notice(Cause.MOVED)
        return None if self.floor.noisy_channel is None else Notice(Cause.NOISY, self.floor.noisy_channel)

    @property
    def has_fallen(self) -> bool:
        """Whether a movement is under way, and the latest hop is far weaker than its hold has been."""
        return bool(self.state) and self.floor.rise(self._vector) < self.floor.rise(self._average) - _LEAST_FALL

    def let_go(self) -> None:
        """End the movement, because what is left of its signal is not EMG."""
        self._begin_effort()

    def learnt(self) -> dict[str, Any]:
        """What has changed since calibration, as values that JSON can hold."""
        placement = self._placement
        return {
            "floor": self.floor.memory,
            "turns": placement.odds.tolist(),
            "missed": placement.unexplained,
        }

    def recall(self, learnt: Mapping[str, Any]) -> None:
        """Carry on from what `learnt` returned. A stored session of an earlier revision has none of it."""
        if "floor" in learnt:
            self.floor.memory = learnt["floor"]
            self._placement.odds, self._placement.unexplained = np.array(learnt["turns"]), learnt["missed"]
            self._placement.judge()
            self._stand_on_floor()
            self.restart()

    def restart(self) -> None:
        """Return to rest and forget the recent signal."""
        self.activity.restart()
        self._hops = self._resting_hops = self._moving_hops = 0
        self._fidgets = 0.0  # a fading count
        self._given_up = REST  # the last movement to be given up since the hand was at rest, if any
        self._begin_effort()

    def follow(self, vector: Floats) -> None:
        """Take one hop's `Features.vector`, and update `activity`. Call `decide` next."""
        activity, floor = self.activity, self.floor
        self._hops += 1
        self._vector = vector
        floor.hear(vector)
        if self._hops % _FLOOR_EVERY_HOPS == 0:
            floor.settle(_FLOOR_EVERY_HOPS * HOP_S)
            if np.abs(floor.features - self._stood_on).max() > _FLOOR_STEP:
                self._stand_on_floor()
        activity.follow(vector)
        distances = activity.distances
        reversing = self.state and distances[self.state] - min(distances[1:]) > _REVERSAL_DISTANCE
        self._reversing_hops = self._reversing_hops + 1 if reversing else 0
        if activity.moving and self._reversing_hops >= _REVERSAL_HOPS:
            self._given_up = self.state
            self._begin_effort()
        elif not activity.moving:
            self._fidgets = self._fidgets * (1 - HOP_S / _FIDGET_MEMORY_S) + (self._moving_hops in _FIDGET_HOPS)
            self._begin_effort()
        self._moving_hops = self._moving_hops + 1 if activity.moving else 0
        self._resting_hops = self._resting_hops + 1 if activity.chances[REST] > _SURELY else 0
        if self._resting_hops > _SURE_HOPS:
            self._given_up = REST
            floor.at_rest(vector)

    def decide(self, may_start: bool) -> int:
        """Return the state for the hop that `follow` was given.

        While `may_start` is false, a movement can go on or end, but cannot begin.
        """
        if not self.activity.moving:
            return REST
        tuning = self._tuning
        self._effort_hops += 1
        weight = max(1 / tuning.direction_hops, 2 / (self._effort_hops + 1))
        noise = min(1.0, _OVERLAP * weight)  # the share of one window's that is left in the average
        self._average = average = self._average + weight * (self._vector - self._average)
        misfits, strangeness = self._rivals.misfits(average, noise, 2 * self._movements)
        # A hold that began from rest is less likely to be noise. A signal that never returns to rest is more likely.
        noise_cost = tuning.holding_cost * bool(self.state) - tuning.restless_gain * bool(self._given_up)
        misfits += self._costs + (noise_cost + self._adapted_cost) * self._is_noise
        self._join_efforts(misfits, strangeness)
        ranked = (misfits - self._placement.odds[self._turns]).tolist()
        best = ranked.index(min(ranked))
        # Whatever its pattern, a signal that is no stronger than the floor is no effort.
        least_rise = _LEAST_RISE + _RISE_BY_CHANCE * noise**0.5
        quiet = self.floor.rise() < _FADED_RISE if self.state else self.floor.rise(average) < least_rise
        may_start = may_start and not quiet
        self.explained = may_start and best < self._movements and strangeness[best] < tuning.alien
        if self.state == REST:
            self._try_to_start(ranked, best, strangeness, may_start)
        elif quiet or self._has_ended(ranked, strangeness[self.state - 1]):
            self._given_up, self.state, self._familiar_hops = self.state, REST, 0
        self._look_at_placement(misfits, self._kinds[best])
        self._adapt(Kind.REST if quiet else self._kinds[best], average)
        return self.state

    def _begin_effort(self) -> None:
        self.state = REST
        self.explained = False  # some movement is the best explanation, even if it is not yet sure enough to be chosen
        self._effort_hops = self._familiar_hops = self._reversing_hops = self._noise_hops = 0
        self._average = self.floor.features

    def _join_efforts(self, misfits: Floats, strangeness: list[float]) -> None:
        """Let each movement stand for whichever of its two efforts fits better. A brief light one is a fidget."""
        brief_cost = _BRIEF_COST * max(0.0, 1 - self._effort_hops / _BRIEF_HOPS)
        for usual, light in enumerate(range(self._movements, 2 * self._movements)):
            if misfits[light] + brief_cost < misfits[usual]:
                misfits[usual], strangeness[usual] = misfits[light] + brief_cost, strangeness[light]
            misfits[light] = np.inf

    def _stand_on_floor(self) -> None:
        explanations, self._stood_on = self._explanations, self.floor.features.copy()
        self.activity.expect(explanations.over(self._stood_on, explanations.states))
        self._rivals = explanations.over(self._stood_on, explanations.rivals)
        risen = float((self._stood_on - self._rest)[: self._channels].max())
        self._adapted_cost = self._tuning.adapted_cost * min(1.0, max(0.0, risen / _ADAPTED_RISE))

    def _try_to_start(self, misfits: list[float], best: int, strangeness: list[float], may_start: bool) -> None:
        """Choose a movement once it leads all else by a margin, which shrinks as the average grows surer."""
        tuning = self._tuning
        familiar = may_start and best < self._movements and strangeness[best] < tuning.strange and self._shows(best)
        self._familiar_hops = self._familiar_hops + 1 if familiar else 0
        if self._familiar_hops >= tuning.confirming_hops + int(tuning.fidget_hops * min(_MOST_FIDGETS, self._fidgets)):
            margin = tuning.direction_margin + tuning.second_margin * (self._given_up not in (REST, best + 1))
            others = [own - margin * (n < self._movements) for n, own in enumerate(misfits) if n != best]
            early = max(0.0, 1 - self._effort_hops / tuning.patience_hops)
            if min(others) - misfits[best] > tuning.least_margin + tuning.first_margin * early:
                self.state = best + 1

    def _shows(self, index: int) -> bool:
        """Whether a movement shows on its own channel. Where noise hides it there, the other channels prove little."""
        channel = self._own_channels[index]
        return self._above_rest[index] and bool(self._average[channel] - self.floor.features[channel] > _OWN_RISE)

    def _has_ended(self, misfits: list[float], strangeness: float) -> bool:
        """A chosen movement is kept until the evidence is clearly against it."""
        tuning, own = self._tuning, misfits[self.state - 1]
        return (
            strangeness > tuning.alien
            or own - min(misfits) > tuning.ending_margin
            or own - min(misfits[: self._movements]) > tuning.reversing_margin
        )

    def _adapt(self, best: Kind, average: Floats) -> None:
        """Make a signal the floor once it has lasted with no movement to explain it."""
        self._noise_hops = self._noise_hops + 1 if self.state == REST and best is not Kind.MOVEMENT else 0
        if self._noise_hops < self._tuning.adapting_hops:
            return
        # Noise is believed at once only if it is weaker than an effort. Other activity ends by itself.
        plainly_noise = best in (Kind.NOISE, Kind.REST) and self.floor.rise(average) < _MOST_PLAIN_NOISE
        if plainly_noise or self._noise_hops >= _LONGEST_EFFORT_HOPS:
            self._noise_hops = 0
            self.floor.leap(average)
            self._stand_on_floor()

    def _look_at_placement(self, misfits: Floats, best: Kind) -> None:
        looks, due = divmod(self._effort_hops, _LOOK_EVERY_HOPS)
        if due == 0 and looks <= _LOOKS:
            self._placement.weigh(np.array([misfits[self._turns == n].min() for n in range(len(self._placement.odds))]))
            if looks == _LOOKS - 1 and best is not Kind.OTHER:
                self._placement.count(explained=self.state != REST)
