"""The recogniser's constants. They are the same for every patient; docs/measurements.md says how they were chosen."""

from dataclasses import dataclass, replace

_MOST_OF_A_FEW_CHANNELS = 4


@dataclass(frozen=True)
class Tuning:
    """A spread is a standard deviation of log power, which is added to the variation that calibration saw.

    A margin or a cost is in log odds. A movement's own cost is 0.
    """

    # Is the hand moving?
    rest_spread: float  # of each channel on its own
    rest_gain_spread: float  # of all channels alike
    channel_spread: float  # the same two for a movement
    gain_spread: float
    pooling: float  # the share of each movement's covariance that is the mean of all
    memory_s: float  # how long a departure from a state's mean is expected to last
    evidence: float  # the weight of a hop's log likelihood for two channels; more are not independent, and count less
    end_chance: float  # the prior chance, at each hop, that a movement ends
    start_doubt: float  # activity starts once the chance of rest is below this
    end_doubt: float  # and ends once its own chance is below this

    # Which movement is it?
    direction_spread: float
    direction_gain_spread: float
    colour_spread: float
    trust: float  # the factor on the covariance that calibration saw
    sampling: float  # the share of one window's noise that is taken out of that covariance
    direction_hops: int  # over which the features are averaged
    confirming_hops: int  # for which a movement must have been the best explanation
    fidget_hops: int  # more for each brief burst of activity just before, because fidgeting comes in runs
    least_margin: float  # by which it must lead every other explanation
    first_margin: float  # more at first, fading to 0 over `patience_hops`
    patience_hops: int
    direction_margin: float  # more over another movement, because the wrong muscle is worse than none
    second_margin: float  # more again, where another movement was given up and no rest has followed
    ending_margin: float  # by which anything else must lead for a chosen movement to be given up
    reversing_margin: float  # the same for another movement
    strange: float  # a movement cannot start beyond this mean squared distance from its pattern
    alien: float  # nor go on beyond this

    # What else could it be?
    light_cost: float  # of a movement that is far lighter than at calibration, once it has lasted
    rest_cost: float
    other_cost: float  # of each example of other activity
    both_cost: float  # of closing and opening at once
    unknown_cost: float  # of activity like none that was recorded
    wary_unknown_cost: float  # the same, where the calibration has `other` and so asks for care
    unknown_spread: float
    noise_cost: float  # of more noise on every channel
    lead_cost: float  # of more noise on one
    holding_cost: float  # added to both during a movement
    adapted_cost: float  # added to both once the floor has risen, since it then explains the noise
    restless_gain: float  # taken from both once a movement was given up and no rest has followed
    noise_spread: float
    noise_colour_spread: float
    noise_trust: float  # the factor on the resting covariance
    first_turn_cost: float  # of a turned band, before any effort has been seen
    turn_cost: float  # the same, once efforts have matched the calibration
    turn_evidence: float  # the weight of one look at an effort

    # The noise floor.
    adapting_hops: int  # for which noise must have been the best explanation before it becomes the floor
    floor_memory_s: float
    steadiness: float  # the share of a channel's variation that goes when noise makes up all of its power
    floor_spread: float  # what takes its place


_FEW_CHANNELS = Tuning(
    rest_spread=0.43,
    rest_gain_spread=0.16,
    channel_spread=0.25,
    gain_spread=0.6,
    pooling=0.6,
    memory_s=0.11,
    evidence=1.2,
    end_chance=0.008,
    start_doubt=0.09,
    end_doubt=0.33,
    direction_spread=0.33,
    direction_gain_spread=0.31,
    colour_spread=0.03,
    trust=0.56,
    sampling=0.16,
    direction_hops=46,
    confirming_hops=2,
    fidget_hops=5,
    least_margin=0.11,
    first_margin=0.7,
    patience_hops=37,
    direction_margin=0.8,
    second_margin=2.5,
    ending_margin=2.3,
    reversing_margin=3.8,
    strange=2.6,
    alien=9.2,
    light_cost=2.5,
    rest_cost=-2.1,
    other_cost=-0.72,
    both_cost=0.3,
    unknown_cost=4.0,
    wary_unknown_cost=3.0,
    unknown_spread=0.5,
    noise_cost=1.6,
    lead_cost=3.3,
    holding_cost=0.46,
    adapted_cost=5.0,
    restless_gain=2.4,
    noise_spread=0.51,
    noise_colour_spread=0.029,
    noise_trust=0.39,
    first_turn_cost=4.0,
    turn_cost=13.0,
    turn_evidence=0.47,
    adapting_hops=45,
    floor_memory_s=4.2,
    steadiness=0.88,
    floor_spread=0.1,
)
_RING = Tuning(
    rest_spread=0.64,
    rest_gain_spread=0.056,
    channel_spread=0.27,
    gain_spread=0.57,
    pooling=0.45,
    memory_s=0.093,
    evidence=0.77,
    end_chance=0.011,
    start_doubt=0.1,
    end_doubt=0.11,
    direction_spread=0.26,
    direction_gain_spread=0.35,
    colour_spread=0.03,
    trust=1.4,
    sampling=0.086,
    direction_hops=49,
    confirming_hops=2,
    fidget_hops=0,
    least_margin=0.35,
    first_margin=1.5,
    patience_hops=45,
    direction_margin=0.22,
    second_margin=2.5,
    ending_margin=3.6,
    reversing_margin=6.7,
    strange=3.6,
    alien=5.6,
    light_cost=2.5,
    rest_cost=-2.3,
    other_cost=-0.62,
    both_cost=0.3,
    unknown_cost=4.5,
    wary_unknown_cost=-0.7,
    unknown_spread=0.35,
    noise_cost=1.1,
    lead_cost=5.7,
    holding_cost=0.75,
    adapted_cost=0.0,
    restless_gain=6.0,
    noise_spread=0.53,
    noise_colour_spread=0.04,
    noise_trust=0.41,
    first_turn_cost=10.0,
    turn_cost=10.0,
    turn_evidence=0.56,
    adapting_hops=25,
    floor_memory_s=10.0,
    steadiness=0.76,
    floor_spread=0.23,
)


def tuning_for(channels: int, quickness: int = 3) -> Tuning:
    """The constants for so many channels. `quickness` runs from 1, the steadiest, to 5."""
    usual = _FEW_CHANNELS if channels <= _MOST_OF_A_FEW_CHANNELS else _RING
    start, end = usual.start_doubt, usual.end_doubt
    return {
        1: replace(usual, confirming_hops=10, start_doubt=start / 100, end_doubt=end / 30),
        2: replace(usual, confirming_hops=5, start_doubt=start / 10, end_doubt=end / 5),
        3: usual,
        4: replace(usual, confirming_hops=1, first_margin=usual.first_margin / 2),
        5: replace(usual, confirming_hops=1, fidget_hops=0, start_doubt=0.3, first_margin=0.0, least_margin=0.0),
    }[quickness]
