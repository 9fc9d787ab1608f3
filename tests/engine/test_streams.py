import numpy as np

from emgfes.devices.metronome import Metronome
from emgfes.engine.streams import InputStream
from emgfes.samples import Block

HALF_BRIDGED = Block(np.zeros((4, 1)), np.array([False, True, True, False]))


def test_a_stream_counts_what_arrived_and_reports_it_once():
    stream = InputStream(Metronome(), 0)
    for block in (HALF_BRIDGED, Block.empty(1), HALF_BRIDGED):
        stream.keep(block, 1)
    assert (stream.samples, stream.lost_samples, len(stream.take_unreported())) == (8, 4, 8)
    assert stream.take_unreported() is None


def test_a_stream_is_lost_after_over_a_second_of_silence_from_its_start_or_its_last_sample():
    stream = InputStream(Metronome(), 0)
    assert (stream.is_lost(1.2), stream.is_lost(1.21)) == (False, True)
    stream.keep(HALF_BRIDGED, 5)
    assert (stream.is_lost(6.1), stream.is_lost(6.3)) == (False, True)


def test_reports_learn_of_the_bursts_at_once_and_then_twice_a_second():
    stream, reported = InputStream(Metronome(), 0), {}
    for now_s in (0, 0.125, 0.25, 0.375, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2):
        stream.keep(HALF_BRIDGED, now_s)
        reported[now_s] = stream.recent_burst_s(now_s)
    assert [reported[now_s] for now_s in (0.375, 0.5, 1, 1.25, 1.5)] == [None, 0.125, 0.125, 0.125, 0.25]
