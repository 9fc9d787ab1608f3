"""Judging each channel before a calibration, from a short rest and each movement."""

import math
from typing import NamedTuple

import numpy as np

from emgfes.findings import Finding
from emgfes.pipeline.envelopes import amplitude_uv
from emgfes.pipeline.filters import HopFilter, emg_band
from emgfes.pipeline.hops import Hopper, hop_samples
from emgfes.pipeline.mains import HumMeter, detect_mains_hz
from emgfes.pipeline.motion import VIBRATION_BAND_HZ
from emgfes.pipeline.motion_quality import MotionMonitor
from emgfes.pipeline.quality import UNCALIBRATED, Defect, QualityMonitor
from emgfes.samples import Block, Floats, Recording, Span, settled, spans
from emgfes.text import Text

MOST_HUM_UV = 150.0
MOST_SHARE_OF_RANGE = 0.75
LEAST_SNR_DB = 10.0
_GRAVITY_G = (0.7, 1.3)


class ChannelCheck(NamedTuple):
    """The findings on one EMG channel."""

    contact: Finding
    mains: Finding
    railing: Finding
    snr: Finding


class MotionCheck(NamedTuple):
    """The findings on an accelerometer."""

    readings: Finding
    gravity: Finding
    snr: Finding


def span_levels_uv(recording: Recording) -> list[tuple[Span, Floats]]:
    """Each labelled run, with every channel's RMS once it has settled."""
    uv, hop = recording.block.uv, hop_samples(recording.rate_hz)
    band = HopFilter(emg_band(recording.rate_hz, detect_mains_hz(uv, recording.rate_hz)), hop, uv.shape[1])
    filtered = np.concatenate([band.step(part.uv - uv[0]) for part in Hopper(hop).cut(recording.block)])
    return [(span, amplitude_uv(filtered[settled(span, recording.rate_hz)])) for span in spans(recording.labels)]


def span_shaking_g(recording: Recording) -> list[tuple[Span, Floats]]:
    """Each labelled run, with an accelerometer's RMS in the band of vibration, over all its axes."""
    levels = []
    for span in spans(recording.labels):
        g = recording.block.uv[settled(span, recording.rate_hz)]
        window, hz = np.hanning(len(g))[:, None], np.fft.rfftfreq(len(g), 1 / recording.rate_hz)
        band = np.fft.rfft((g - g.mean(axis=0)) * window, axis=0)[
            (hz >= VIBRATION_BAND_HZ[0]) & (hz <= VIBRATION_BAND_HZ[1])
        ]
        levels.append((span, np.sqrt([2 * np.sum(np.abs(band) ** 2) / len(g) / np.sum(window**2)])))
    return levels


def check_motion(recording: Recording, range_g: float) -> MotionCheck:
    """Judge an accelerometer from a rest and a vibration. `range_g` is its range in g."""
    monitor = MotionMonitor(recording.rate_hz, range_g)
    steps = [monitor.step(hop) for hop in Hopper(hop_samples(recording.rate_hz)).cut(recording.block)]
    signal_problems = [signal_problem for signal_problem in steps if signal_problem]
    readings = (
        Finding(True, Text("Good"))
        if 10 * len(signal_problems) <= len(steps)
        else Finding(False, signal_problems[-1].text)
    )
    levels = {span.movement: float(g[0]) + 1e-9 for span, g in span_shaking_g(recording)}
    gravity_g = float(np.median(np.linalg.norm(recording.block.uv, axis=1)))
    return MotionCheck(readings, _gravity(gravity_g), _shaking(20 * math.log10(levels["vibration"] / levels["rest"])))


def check_channels(recording: Recording, range_uv: float) -> list[ChannelCheck]:
    """Judge each EMG channel from a rest and the movements. `range_uv` is the amplifier's range in µV."""
    levels = movement_levels_uv(recording)
    rest_uv = levels.pop("rest")
    snr_db = 20 * np.log10((np.max(list(levels.values()), axis=0) + 1e-9) / (rest_uv + 1e-9))
    hum_uv = HumMeter(recording.rate_hz).typical_uv(recording.block.uv)
    used = np.abs(recording.block.uv).max(axis=0) / range_uv
    return [
        ChannelCheck(_contact(recording, n, range_uv), _mains(hum_uv[n]), _railing(used[n]), _snr(snr_db[n]))
        for n in range(len(recording.channels))
    ]


def check_leads(recording: Recording) -> Finding | None:
    """Closing must favour the first channel more than opening does. None where the question does not arise."""
    levels = movement_levels_uv(recording)
    if len(recording.channels) != 2 or not {"close", "open"} <= set(levels):
        return None
    if levels["close"][0] * levels["open"][1] >= levels["close"][1] * levels["open"][0]:
        return Finding(True, Text("The leads are the right way round."))
    return Finding(False, Text("The leads look swapped; put the flexors on input 1 and the extensors on input 2."))


def impedance_finding(ohm: float, good_ohm: float) -> Finding:
    """Judge an electrode's impedance against the highest that counts as good, both in ohms."""
    if ohm <= good_ohm:
        return Finding(True, Text("Good, {kohm:.0f} kΩ", kohm=ohm / 1000))
    if ohm == math.inf:
        return Finding(False, Text("No contact; press the electrodes on, and check their leads."))
    return Finding(False, Text("{kohm:.0f} kΩ; clean the skin and use fresh electrodes.", kohm=ohm / 1000))


def movement_levels_uv(recording: Recording) -> dict[str, Floats]:
    """Every channel's mean RMS in each labelled movement, and at rest."""
    levels = span_levels_uv(recording)
    movements = {span.movement for span, _ in levels}
    return {name: np.mean([uv for span, uv in levels if span.movement == name], axis=0) for name in movements}


def _contact(recording: Recording, channel: int, range_uv: float) -> Finding:
    monitor = QualityMonitor(recording.rate_hz, 60, range_uv, (UNCALIBRATED,))
    alone = Block.of(recording.block.uv[:, [channel]])
    signal_problems = [monitor.step(hop) for hop in Hopper(hop_samples(recording.rate_hz)).cut(alone)]
    defects = [signal_problem.defect for signal_problem in signal_problems if signal_problem]
    if 10 * len(defects) <= len(signal_problems):
        return Finding(True, Text("Good"))
    if defects[-1] is Defect.FLAT:
        return Finding(False, Text("No signal; check that the leads are plugged in."))
    return Finding(False, Text("No contact; press the electrodes on, and check their leads."))


def _mains(hum_uv: float) -> Finding:
    if hum_uv <= MOST_HUM_UV:
        return Finding(True, Text("Low, {uv:.0f} µV", uv=hum_uv))
    return Finding(False, Text("{uv:.0f} µV; check the reference, and move away from power cables.", uv=hum_uv))


def _railing(share: float) -> Finding:
    if share <= MOST_SHARE_OF_RANGE:
        return Finding(True, Text("{percent:.0f} % of the range", percent=100 * share))
    return Finding(False, Text("Near the limit; replace the electrodes, and check the reference."))


def _gravity(g: float) -> Finding:
    if _GRAVITY_G[0] <= g <= _GRAVITY_G[1]:
        return Finding(True, Text("{g:.2f} g", g=g))
    return Finding(False, Text("{g:.2f} g, where gravity is 1; restart the board.", g=g))


def _shaking(snr_db: float) -> Finding:
    if snr_db >= LEAST_SNR_DB:
        return _snr(snr_db)
    return Finding(False, Text("{db:.0f} dB; strap the board on firmly, over the part that shakes.", db=snr_db))


def _snr(snr_db: float) -> Finding:
    if snr_db >= LEAST_SNR_DB:
        return Finding(True, Text("Clear, {db:.0f} dB", db=snr_db))
    return Finding(False, Text("{db:.0f} dB; move the pair onto the muscle's belly.", db=snr_db))
