"""A calibration recording as repetitions, each with its features."""

from typing import NamedTuple

import numpy as np

from emgfes.control.settings import Signal
from emgfes.pipeline.features import FeatureWindow
from emgfes.pipeline.hops import HOP_S, Hopper, hop_samples
from emgfes.samples import OTHER, Floats, Recording, Span, spans

SLOW_HOPS = round(0.3 / HOP_S)
_REACTION_HOPS = round(0.5 / HOP_S)
_LEAST_ODD_DISTANCE = 1.2  # in log power, RMS over the channels


class Repetitions(NamedTuple):
    """What is measured of a labelled recording."""

    slow: dict[Span, Floats]  # each repetition's features after the reaction time, as running means of 300 ms
    deviations: Floats  # of each window's features from that mean
    filtered_uv: Floats  # the whole recording

    def of(self, movement: str) -> dict[Span, Floats]:
        """The repetitions of one movement, at any effort."""
        return {span: features for span, features in self.slow.items() if span.movement == movement}


def measure_repetitions(recording: Recording, signal: Signal) -> Repetitions:
    """Measure a labelled recording in µV, whose channels are those of `signal`."""
    hop, window = hop_samples(signal.rate_hz), FeatureWindow(signal.rate_hz, signal.mains_hz, len(signal.channels))
    hops = [window.step(part.uv) for part in Hopper(hop).cut(recording.block)]
    vectors = np.array([features.vector for features in hops])
    slow, deviations = {}, [np.zeros((0, vectors.shape[1]))]
    for span in spans(recording.labels):
        own = vectors[span.start // hop : span.stop // hop]
        own = own[min(_REACTION_HOPS, len(own) // 3) :]
        if len(own) > SLOW_HOPS:
            slow[span] = np.lib.stride_tricks.sliding_window_view(own, SLOW_HOPS, axis=0).mean(axis=2)
            if span.movement != OTHER:  # other activity need not be a steady hold
                deviations.append(own[SLOW_HOPS // 2 :][: len(slow[span])] - slow[span])
    return Repetitions(slow, np.concatenate(deviations), np.concatenate([features.filtered_uv for features in hops]))


def odd_one_out(repetitions: Repetitions) -> Span | None:
    """Return the repetition that is most plainly not what its label says, or None if there is no such repetition.

    A repetition is judged only if two or more others have its label. It is odd if it is much nearer to another movement
    than to its own, or, unless it is a rest, much further from its own than the others are from each other.
    """
    judged = [span for span in repetitions.slow if span.movement != OTHER]
    if not judged:
        return None
    channels = repetitions.filtered_uv.shape[1]
    centres = np.array([np.median(repetitions.slow[span][:, :channels], axis=0) for span in judged])
    labels = np.array([span.label for span in judged])
    movements = np.array([span.movement for span in judged])
    distances = np.sqrt(((centres[:, None] - centres) ** 2).mean(axis=2))
    np.fill_diagonal(distances, np.inf)
    odd = {}
    for index, span in enumerate(judged):
        peers = (labels == span.label) & (np.arange(len(labels)) != index)
        if peers.sum() >= 2 and (movements != span.movement).any():
            own = distances[index, movements == span.movement].min()
            like_another = own > 2 * distances[index, movements != span.movement].min()
            like_nothing = span.movement != "rest" and own > 5 * distances[np.ix_(peers, peers)].min(axis=1).max()
            if own > _LEAST_ODD_DISTANCE and (like_another or like_nothing):
                odd[span] = own
    return max(odd, key=odd.__getitem__, default=None)
