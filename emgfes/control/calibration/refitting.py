"""The short recalibration: an earlier profile, fitted again to one repetition of each movement."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emgfes.control.calibration.displacement import Displacement, displacement
from emgfes.control.calibration.fitting import cleaned_recording, described_signal, recheck
from emgfes.control.calibration.signal_check import check_leads, movement_levels_uv
from emgfes.control.conditioning import conditioner_for
from emgfes.control.methods.registry import method_named
from emgfes.control.profile import Profile, Separation, Verdict
from emgfes.control.settings import Signal
from emgfes.errors import UserError
from emgfes.pipeline.hops import Hopper, hop_samples
from emgfes.pipeline.mains import MainsHz, find_mains_hz
from emgfes.samples import ADS1299_RANGE_UV, SETTLE_S, Block, Recording, Sensor, Span, spans

SHORTEST_HOLD_S = 2.0  # a reaction time, enough to fit to, and an end to judge the fit on
_JUDGED_SHARE = 0.3  # of each repetition, at its end
_MOST_BAD_SHARE = 0.1  # of the recording; more could be most of one movement's only repetition


class Refit(NamedTuple):
    """The new profile, and how the electrodes seem to have moved since the old one."""

    profile: Profile
    displacement: Displacement | None
    recording: Recording  # with its channels in the new profile's order


def check_can_refit(old: Profile) -> None:
    """Raise a `UserError` unless the profile's method reads EMG. Only electrodes change from one visit to the next."""
    if old.signal.sensor is not Sensor.EMG:
        raise UserError(
            "The short recalibration is for EMG, which {controller} does not read; keep the old profile, or "
            "calibrate in full.",
            controller=old.controller,
        )


def refit(old: Profile, recording: Recording, mains_hz: MainsHz | None = None) -> Refit:
    """Fit a profile again to a labelled recording of its channels, in its order. Only what was measured changes.

    A poor result is still a profile, with its verdict inside.
    """
    check_can_refit(old)
    old.check_rate(recording.rate_hz)
    _check_repetitions(old, recording)
    moved, order = _placement(old, recording)
    recording = _reordered(recording, order)
    signal = _signal(old, recording, order, mains_hz)
    _check_quality(old.changed(signal=signal), recording)
    kind, method = method_named(old.controller), old.start_method()

    def fitted(labelled: Recording) -> Profile:
        cleaned = cleaned_recording(old.layout.relabelled(labelled), signal, old.stimulation, old.layout)
        model = kind.refit(method.model, cleaned, signal, method.options)
        return old.changed(signal=signal, model=model.model_dump(mode="json"))

    # With one repetition none can be left out, so the end of each is. The final fit must also know the whole of it.
    beginnings, ends = _split(recording)
    profile = fitted(recording)
    separation = min(recheck(fitted(beginnings), ends), recheck(profile, recording), key=_merit)
    if profile.start_method().concerns:
        separation = separation.changed(verdict=Verdict.POOR)
    return Refit(profile.changed(separation=separation), moved, recording)


def _reordered(recording: Recording, order: list[int]) -> Recording:
    """The recording with its channels in this order, given by their numbers from 0."""
    block = Block(recording.block.uv[:, order], recording.block.bridged)
    return replace(recording, channels=tuple(recording.channels[index] for index in order), block=block)


def _check_repetitions(old: Profile, recording: Recording) -> None:
    held = {span.movement for span in spans(recording.labels) if span.stop - span.start >= _shortest(span, recording)}
    for label in (label for label in old.layout.targets if label not in held):
        raise UserError(
            "The recording has no repetition labelled {label} that is long enough; hold each movement once for "
            "{s:g} s or more, with a rest before it.",
            label=label,
            s=SHORTEST_HOLD_S,
        )


def _check_quality(profile: Profile, recording: Recording) -> None:
    conditioner = conditioner_for(profile.signal, profile.stimulation, profile.layout, ADS1299_RANGE_UV)
    found = [conditioner.inspect(hop) for hop in Hopper(hop_samples(profile.signal.rate_hz)).cut(recording.block)]
    problems = [problem for problem in found if problem is not None]
    if len(problems) > _MOST_BAD_SHARE * len(found):
        raise UserError(problems[len(problems) // 2].text)


def _shortest(span: Span, recording: Recording) -> int:
    """The samples that a repetition needs. A rest may be shorter, because each movement has one."""
    return int(recording.rate_hz * (SETTLE_S if span.movement == "rest" else SHORTEST_HOLD_S))


def _placement(old: Profile, recording: Recording) -> tuple[Displacement | None, list[int]]:
    """How the electrodes seem to have moved, and the order in which to read the channels from now on."""
    channels = len(old.signal.channels)
    if not old.layout.same_arm and max(method_named(old.controller).channel_counts) == 2:
        # Such a method takes its first channel for the flexors, however little the two differ.
        leads = check_leads(recording)
        return (None, [0, 1]) if leads is None or leads.ok else (Displacement((0, 1)), [1, 0])
    method = old.start_method()
    moved = displacement(method.levels_uv, movement_levels_uv(old.layout.relabelled(recording)), method.ring)
    if moved is not None and old.layout.same_arm:  # after a wrong guess, the sound hand would set the current
        raise UserError("{cause} Put them back and record again, or calibrate in full.", cause=moved.text)
    return moved, list(range(channels))


def _signal(old: Profile, recording: Recording, order: list[int], mains_hz: MainsHz | None) -> Signal:
    """The old signal's channels in their new order, each with the look that it has now."""
    mains_hz = mains_hz or find_mains_hz(recording.block.uv, recording.rate_hz) or old.signal.mains_hz
    now = described_signal(recording, Sensor.EMG, mains_hz)
    channels = [
        old.signal.channels[index].changed(norms=own.norms) for index, own in zip(order, now.channels, strict=True)
    ]
    return old.signal.changed(mains_hz=now.mains_hz, channels=channels)


def _split(recording: Recording) -> tuple[Recording, Recording]:
    """The recording labelled for fitting to the beginning of each repetition, and for judging the end of each."""
    beginnings, ends = recording.labels.copy(), np.full_like(recording.labels, "")
    for label, start, stop in spans(recording.labels):
        judged = round(_JUDGED_SHARE * (stop - start))
        beginnings[stop - judged : stop] = ""
        # A verdict skips the start of each label, so the label starts that much earlier.
        ends[stop - judged - min(judged, round(SETTLE_S * recording.rate_hz)) : stop] = label
    return replace(recording, labels=beginnings), replace(recording, labels=ends)


def _merit(separation: Separation) -> tuple[int, float]:
    return -list(Verdict).index(separation.verdict), min(separation.recognised.values())
