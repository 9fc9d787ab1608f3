import numpy as np
import pytest

from emgfes.devices.amplifier import BurstMeter, Sequencer, timer_remedy


def push(sequencer, counters, now_s):
    return sequencer.push(counters, np.array(counters, dtype=float)[:, None], now_s)


def test_lost_packets_are_bridged_across_reads_and_the_wrap():
    sequencer = Sequencer(250)
    assert push(sequencer, [250, 252, 253], 0).uv.ravel().tolist() == [250, 251, 252, 253]
    assert not len(push(sequencer, [1], 0.016))
    assert push(sequencer, [2], 0.02).bridged.tolist() == [True, True, True, False, False]


@pytest.mark.parametrize("counters", [[5, 5, 6, 7, 8], [5, 6, 5, 7, 8], [5, 134, 7, 8], [5, 26, 7, 8]])
def test_repeated_old_and_corrupt_counters_do_not_move_the_clock(counters):
    assert push(Sequencer(250), counters, 0).uv.ravel().tolist() == [5, 6, 7, 8]


def test_a_whole_turn_of_the_counter_is_found_on_the_clock():
    sequencer = Sequencer(250)
    push(sequencer, [5], 0)
    assert push(sequencer, [6], 1.03).bridged.sum() == 256


def test_a_late_burst_is_not_a_loss():
    sequencer = Sequencer(250)
    push(sequencer, [0], 0)
    assert not push(sequencer, [n % 256 for n in range(1, 301)], 1.2).bridged.any()


def test_a_gap_behind_the_radios_buffered_packets_is_believed():
    sequencer = Sequencer(250)
    push(sequencer, [0], 0)
    push(sequencer, list(range(1, 26)), 0.4)
    assert push(sequencer, [101, 102], 0.408).bridged.sum() == 75


def test_a_daisy_counts_in_twos():
    assert push(Sequencer(125, 2), [0, 4, 6], 0).bridged.tolist() == [False, True, False, False]


@pytest.mark.parametrize(("waits_s", "burst_s"), [([0.004] * 200 + [0.9], 0.004), ([0.479, 0.001] * 3, 0.479)])
def test_burst_meter_sees_split_bursts_and_ignores_one_dropout(waits_s, burst_s):
    meter = BurstMeter()
    assert meter.burst_s is None
    for now_s in np.cumsum(waits_s):
        meter.arrived(1, now_s)
    assert meter.burst_s == pytest.approx(burst_s)


@pytest.mark.parametrize(
    ("platform", "words"), [("linux", "ttyUSB3/latency_timer"), ("win32", "Device Manager"), ("darwin", "macOS")]
)
def test_the_remedy_for_bursts_suits_the_system(platform, words):
    assert words in str(timer_remedy("/dev/ttyUSB3", platform))


def test_bursts_are_measured_afresh_when_the_clock_is_set_back():
    meter = BurstMeter()
    for start_s, count in ((5000, 3), (1000, 3), (0, 40)):
        for index in range(count):
            meter.arrived(5, start_s + 0.02 * index)
            assert meter.burst_s in (None, pytest.approx(0.02))
    assert meter.rate_hz == pytest.approx(250)
