import numpy as np
import pytest

from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.artefact.published import Removal, kept_samples
from emgfes.pipeline.artefact.remover import ArtefactRemover
from emgfes.pipeline.quality import UNCALIBRATED, QualityMonitor
from emgfes.samples import ADS1299_RANGE_UV, Block
from emgfes.simulation.patient import VirtualPatient
from emgfes.stimulation import Movement, Pulse, State

FITFES = Rhythm(1000, 50, 1000 / 60, same_arm=True)
# An M-wave of ten times a weak muscle's strongest EMG, which is over in 30 ms.
BRIEF = {"spike_uv": 10_000, "m_wave_uv": 1200, "m_wave_s": 0.03, "after_share": 0, "first_change": 0}
HARD = {"spike_uv": 5000, "m_wave_uv": 8000, "m_wave_s": 0.031, "after_share": 0.06, "first_change": 0.3}


def cleaned(uv, rhythm, removal=Removal.ADAPTIVE):
    remover = ArtefactRemover(rhythm, 1, removal)
    return np.concatenate([remover.step(hop) for hop in uv.reshape(-1, int(rhythm.rate_hz) // 50, 1)])[:, 0]


def train(sizes, answer_ms):
    """At 1 kHz and 60 ms: a spike and a wave in proportion to each size, on 10 µV of noise."""
    ms = np.arange(60)
    shape = 5000.0 * (ms == 0) + 1000 * np.sin(2 * np.pi * ms / answer_ms) * (ms < answer_ms)
    return np.roll(np.outer(sizes, shape).ravel(), 17) + np.random.default_rng(0).normal(500, 10, 60 * len(sizes))


def stimulated(seed, rate_hz, effort, currents_ma, **response):
    """The weak flexor under a train, and its voluntary EMG's RMS."""
    patient = VirtualPatient(seed, rate_hz)
    patient.response = patient.response._replace(**BRIEF | response)
    patient.wear(["affected_flexor"])
    patient.cue(State.CLOSE, effort)
    parts = []
    for index, current_ma in enumerate(currents_ma):
        patient.disturb(Movement.CLOSE, Pulse(current_ma, 300), (0.3 + 0.06 * 0.0013 * index * rate_hz))
        parts.append(patient.take(round(0.06 * rate_hz))[:, 0])
    rhythm = Rhythm(rate_hz, patient.mains_hz, 16.67, True)
    return np.concatenate(parts), rhythm


def test_the_papers_windows():
    assert kept_samples(Removal.COMB_BLANKING, FITFES, 0.020) == 40
    assert kept_samples(Removal.PAIRED, FITFES, 0.020) == 10
    assert kept_samples(Removal.PAIRED, FITFES._replace(rate_hz=250), 0.020) == 4


STEADY, IN_PAIRS, ANYHOW = np.ones(100), np.repeat(np.tile([1, 0.5], 25), 2), np.tile([1, 0.5], 50)


@pytest.mark.parametrize(
    ("removal", "sizes", "answer_ms", "clean"),
    [
        (Removal.BLANKING, ANYHOW, 16, True),
        (Removal.BLANKING, STEADY, 30, False),
        (Removal.COMB, STEADY, 30, True),
        (Removal.COMB_BLANKING, STEADY, 30, True),
        (Removal.COMB_BLANKING, ANYHOW, 30, False),
        (Removal.PAIRED, IN_PAIRS, 55, True),
        (Removal.PAIRED, ANYHOW, 55, False),
        (Removal.ADAPTIVE, ANYHOW, 30, True),
    ],
)
def test_each_method_holds_where_its_paper_says_and_fails_where_expected(removal, sizes, answer_ms, clean):
    left_uv = cleaned(train(sizes, answer_ms), FITFES, removal)[1000:].std()
    assert 7 < left_uv < 12 if clean else left_uv > 30


@pytest.mark.parametrize("rate_hz", [250, 1000])
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("effort", [0, 1])
def test_ours_reads_the_same_emg_under_a_changing_current_as_under_none(rate_hz, seed, effort):
    changing_ma = 12 + 10 * np.sin(np.arange(120) / 3)
    under, without = (
        cleaned(*stimulated(seed, rate_hz, effort, ma))[rate_hz:].std() for ma in (changing_ma, np.full(120, 1e-6))
    )
    assert under / without == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("rate_hz", [250, 1000])
@pytest.mark.parametrize("seed", [1, 2])
def test_an_m_wave_of_8_mv_under_a_changing_current_leaves_less_than_would_start_an_attempt(rate_hz, seed):
    changing_ma = 12 + 10 * np.sin(np.arange(120) / 3)
    under, without = (
        cleaned(*stimulated(seed, rate_hz, 0, ma, **HARD))[rate_hz:].std() for ma in (changing_ma, np.full(120, 1e-6))
    )
    assert under / without < 2


def test_without_pulses_the_stimulated_arm_is_read_from_every_sample():
    uv = np.random.default_rng(1).normal(0, 10, 12_000)
    levels_uv = cleaned(uv, Rhythm(200, 60, 16.67, True))[400:].reshape(-1, 40).std(axis=1)
    assert levels_uv.mean() == pytest.approx(10, rel=0.05)
    assert levels_uv.std() < 1.5  # 1.1 at best, and 2 from quiet stretches


def wavering_hum_uv(count, rate_hz, hz, size_uv):
    """From the second second to the tenth."""
    time_s = np.arange(count) / rate_hz
    turns = 2 * np.pi * hz * time_s
    wave = np.sin(turns) + 0.2 * (np.sin(2 * turns + 1) + np.sin(3 * turns + 2))
    return size_uv * 2**0.5 * wave * (1 + 0.3 * np.sin(2 * np.pi * time_s)) * (time_s > 2) * (time_s < 10)


@pytest.mark.parametrize("rate_hz", [200, 250, 1000])
@pytest.mark.parametrize("hz", [49.5, 50, 60.5])
@pytest.mark.parametrize(("pulse_hz", "same_arm"), [(16.67, True), (30, False)])
def test_hum_that_comes_and_goes_between_pulses_is_removed_whatever_the_profile_expects(
    rate_hz, hz, pulse_hz, same_arm
):
    samples = np.arange(12 * rate_hz)
    uv = np.random.default_rng(1).normal(0, 5, len(samples)) + wavering_hum_uv(len(samples), rate_hz, hz, 30)
    uv += 1000 * np.maximum(0, 1 - np.abs(samples % (rate_hz / pulse_hz) - 2) / 1.5)
    levels_uv = cleaned(uv, Rhythm(rate_hz, 60, pulse_hz, same_arm)).reshape(12, -1).std(axis=1)
    assert levels_uv[3:10].max() < 10
    assert levels_uv[11] < 7


def test_samples_railed_by_a_pulse_are_neither_trouble_nor_effort():
    uv, rhythm = stimulated(1, 250, 0, np.full(60, 22), spike_uv=600_000, tail_share=0.001)
    uv = np.clip(uv, -ADS1299_RANGE_UV, ADS1299_RANGE_UV)
    monitor = QualityMonitor(250, 60, ADS1299_RANGE_UV, (UNCALIBRATED.changed(jump_limit_uv=1000),))
    assert np.count_nonzero(uv == ADS1299_RANGE_UV) >= 60
    assert {monitor.step(Block.of(hop)) for hop in uv.reshape(-1, 5, 1)} == {None}
    assert cleaned(uv, rhythm)[250:].std() < 10


def test_a_pulse_that_was_learnt_as_hum_is_unlearnt():
    # 60 Hz is a harmonic of 30 Hz. A strong effort hides a small leak, which must not outlast it.
    samples, random = np.arange(5000), np.random.default_rng(1)
    leak_uv = 200 * np.maximum(0, 1 - np.abs(samples % (250 / 30) - 2) / 1.5)
    efforts = samples % 1000 >= 500
    left = cleaned(leak_uv + random.normal(0, np.where(efforts, 120, 5)), Rhythm(250, 60, 30, False))
    assert left.reshape(5, 1000)[1:, 125:500].std(axis=1).max() < 10


def test_the_sound_arm_passes_untouched_while_no_pulse_shows():
    patient = VirtualPatient(3)
    patient.cue(State.CLOSE)
    uv = patient.take(5000)[:, 0]
    assert np.array_equal(cleaned(uv, Rhythm(250, 60, 30, False)), uv)
