"""Both mirror methods in a real room: whatever is not a calibrated movement must give no current."""

import itertools
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from emgfes.control.arrangement import usual_stimulation
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.calibration.refitting import refit
from emgfes.control.chain import ControlChain, Learnt
from emgfes.control.methods.registry import layout_of
from emgfes.control.notices import Cause, Notice
from emgfes.control.replay import replay
from emgfes.samples import Block
from emgfes.simulation.patient import VirtualPatient
from tests.support import SET, between, chain_for, decide, perform

MIRRORS = [("adaptive", 2), ("adaptive", 8), ("fsm", 2)]
GRADED = [("close_light", 0.3), ("close_full", 1), ("open_light", 0.3), ("open_full", 1)]
ROUND = [("rest", 0, 2), ("close", 0.7, 3), ("rest", 0, 2), ("open", 0.7, 3)]


def with_rests(efforts):
    return [part for label, effort in efforts for part in (("rest", 0, 1.5), (label, effort, 2.5))]


def humless(weakness=1.0):
    patient = VirtualPatient()
    patient._hum_uv *= 0
    patient._peak_uv *= weakness
    patient.wear(())
    return patient


@cache
def profile_of(controller, channels, weakness=1.0):
    return calibrate(perform(with_rests(GRADED * 2), channels=channels, patient=humless(weakness)), controller, SET)


def disturbed(recording, added_uv, from_s=1.0):
    return replace(recording, block=Block.of(recording.block.uv + added_uv * (recording.time_s >= from_s)[:, None]))


def noise_uv(recording, times):
    """What makes each channel's rest so many times stronger."""
    size_uv = recording.block.uv[:250].std(axis=0) * np.sqrt(np.square(times) - 1)
    return size_uv * np.random.default_rng(2).standard_normal(recording.block.uv.shape)


def stimulated(decisions):
    """The outputs, in the order in which they were on."""
    return [names[0] for names, _ in itertools.groupby(list(d.drive) for d in decisions) if names]


def mean_ma(decisions, start_s, stop_s):
    return np.mean([sum(pulse.current_ma for pulse in d.drive.values()) for d in between(decisions, start_s, stop_s)])


@pytest.mark.parametrize(("controller", "channels"), MIRRORS)
@pytest.mark.parametrize(("hz", "rms_uv", "waver"), [(50, 10, 0), (50.2, 150, 0.3), (59.8, 150, 0.3)])
def test_hum_that_the_calibration_never_had_gives_no_current_and_spoils_no_hold(
    controller, channels, hz, rms_uv, waver
):
    recording = perform([("rest", 0, 2), *ROUND], channels=channels, patient=humless())
    phase = 2 * np.pi * hz * recording.time_s
    wave = (np.sin(phase) + waver / 2 * np.sin(3 * phase)) * (1 + waver * np.sin(7 * recording.time_s))
    hum_uv = 2**0.5 * rms_uv * np.outer(wave, [1, *[0.15] * (channels - 1)])  # shaped like closing
    decisions = decide(profile_of(controller, channels), disturbed(recording, hum_uv))
    assert mean_ma(decisions, 0, 4) == 0
    assert stimulated(decisions) == ["close", "open"]
    assert not any(d.signal_problem for d in decisions)


@pytest.mark.parametrize(("controller", "channels"), MIRRORS)
@pytest.mark.parametrize(("first", "second", "others"), [(3, 3, 3), (1, 4, 1), (1, 5, 1)])
def test_risen_noise_gives_no_current_and_names_its_lead(controller, channels, first, second, others):
    recording = perform([("rest", 0, 8), *ROUND], channels=channels, patient=humless())
    noisy = disturbed(recording, noise_uv(recording, [first, second, *[others] * (channels - 2)]))
    decisions = decide(profile_of(controller, channels), noisy)
    assert mean_ma(decisions, 0, 10) == 0
    assert stimulated(decisions) == ["close", "open"]
    [notice] = {d.intent.notice for d in between(decisions, 9, 10)}
    assert notice.cause is Cause.NOISY
    assert first > 1 or notice.channel == 1


@pytest.mark.parametrize("controller", ["adaptive", "fsm"])
def test_noise_as_strong_as_a_weak_arms_light_effort_gives_no_current(controller):
    profile = profile_of(controller, 2, weakness=0.25)
    recording = perform([("rest", 0, 8), ("close", 1, 3)], patient=humless(0.25))
    decisions = decide(profile, disturbed(recording, noise_uv(recording, [5, 5])))
    assert (mean_ma(decisions, 0, 8), stimulated(decisions)) == (0, ["close"])


def test_when_the_noise_ends_the_notice_does_and_the_lightest_effort_is_heard_again():
    recording = perform([("rest", 0, 12), ("close", 0.15, 2)], patient=humless())
    noisy = disturbed(recording, noise_uv(recording, [5, 5]) * (recording.time_s < 8)[:, None], from_s=0)
    decisions = decide(profile_of("adaptive", 2), noisy)
    assert [between(decisions, s, s + 1)[0].intent.notice is None for s in (7, 11)] == [False, True]
    assert (mean_ma(decisions, 0, 12), stimulated(decisions)) == (0, ["close"])


@pytest.mark.parametrize("known_hand", [True, False])
@pytest.mark.parametrize("hz", [6, 14])
def test_a_swinging_cable_does_not_drive_the_published_method_even_with_a_released_profile(known_hand, hz):
    profile = profile_of("fsm", 2)
    profile = profile if known_hand else profile.changed(model=profile.model | {"hand": None})
    recording = perform([("rest", 0, 3), *ROUND], patient=humless())
    swing_uv = (
        6000 * np.sin(2 * np.pi * hz * recording.time_s) * np.sin(np.pi * np.clip(recording.time_s / 2 - 0.5, 0, 1))
    )
    decisions = decide(profile, disturbed(recording, np.outer(swing_uv * 6 / hz / 3, [1, 0])))
    assert any(d.intent.envelope_uv[0] > profile.model["close_light"]["flexor_uv"] for d in decisions[:200]) or hz == 6
    assert (mean_ma(decisions, 0, 5), stimulated(decisions)) == (0, ["close", "open"])


def test_with_a_released_profile_noise_that_never_rests_is_cut_off_and_told():
    profile = profile_of("fsm", 2, weakness=0.25)
    recording = perform([("rest", 0, 30)], patient=humless(0.25))
    noisy = disturbed(recording, noise_uv(recording, [8, 1]))
    late = between(decide(profile.changed(model=profile.model | {"hand": None}), noisy), 28, 30)
    assert {(d.intent.movement, d.intent.notice) for d in late} == {(None, Notice(Cause.NOISY, 0))}


def test_the_floor_and_its_notice_outlive_a_reconnection():
    recording, chain = perform([("rest", 0, 8)], patient=humless()), chain_for(profile_of("adaptive", 2))
    noisy = disturbed(recording, noise_uv(recording, [4, 4]), from_s=0)
    list(replay(chain, [noisy]))
    learnt = Learnt(method=json.loads(json.dumps(chain.learnt.method)))
    later = ControlChain(chain.profile, chain_for(chain.profile).gate, learnt=learnt)
    assert {(d.intent.unsure, d.intent.notice.cause) for _, d in replay(later, [noisy[:400]])} == {(False, Cause.NOISY)}


def test_the_guard_changes_none_of_the_published_decisions_on_a_healthy_signal(monkeypatch):
    profile, recording = profile_of("fsm", 2), perform(ROUND * 2, patient=humless())
    guarded = decide(profile, recording)
    monkeypatch.setattr("emgfes.control.methods.fsm.guard.Guard.allows", lambda self, under_way: True)
    assert decide(profile, recording) == guarded


@pytest.mark.parametrize("channels", [2, 8])
def test_an_effort_far_lighter_than_the_calibrations_is_not_taken_for_noise(channels):
    profile = calibrate(perform(with_rests([("close", 0.8), ("open", 0.8)] * 2), channels=channels), "adaptive", SET)
    script = [("rest", 0, 1), ("close", 0.2, 3), ("rest", 0, 1), *(("open", n / 40, 0.1) for n in range(20))]
    decisions = decide(profile, perform(script, channels=channels))
    assert {d.intent.state for d in between(decisions, 1.8, 4)} == {"close"}
    assert {d.intent.state for d in between(decisions, 6.3, 7)} == {"open"}


def test_twitches_that_come_in_a_run_stop_giving_current_but_a_hold_still_does():
    script = [("rest", 0, 1), *[("close", 0.5, 0.08), ("rest", 0, 0.6)] * 6, ("open", 0.5, 1)]
    decisions = decide(profile_of("adaptive", 2), perform(script, patient=humless()))
    assert (mean_ma(decisions, 0, 2) > 0, mean_ma(decisions, 3, 5), stimulated(decisions)[-1]) == (True, 0, "open")


def test_other_activity_gives_no_current_whether_or_not_it_was_calibrated():
    script = with_rests([*GRADED, ("other", 0.7)] * 2)  # two of the patient's three kinds
    profile = calibrate(perform(script, channels=8), "adaptive", SET)
    decisions = decide(profile, perform(with_rests([("other", 0.8)] * 3) + ROUND, channels=8))
    assert (mean_ma(decisions, 0, 13), stimulated(decisions)) == (0, ["close", "open"])


def test_dropping_a_movement_does_not_silence_the_one_that_it_looks_like():
    done = perform(with_rests([("close", 0.8), ("open", 0.8), ("close", 0.8)] * 2), channels=8)
    labels = perform(with_rests([("close", 0.8), ("open", 0.8), ("pinch", 0.8)] * 2)).labels
    profile = calibrate(replace(done, labels=labels), "adaptive", usual_stimulation(layout_of("adaptive", {}), 30))
    assert profile.separation.recognised["close"] > 0.95


def moved(how):
    patient = humless()
    patient.swap_leads(0, 1) if how == "swap" else patient.turn_band(how)
    return patient


@pytest.mark.parametrize("how", [1, 2, -2.5, "swap"])
def test_a_moved_band_gives_no_current_and_says_so_until_it_is_put_back(how):
    chain = chain_for(profile_of("adaptive", 8))
    decisions = [d for _, d in replay(chain, [perform(ROUND * 2, channels=8, patient=moved(how))])]
    assert (stimulated(decisions), decisions[-1].intent.notice) == ([], Notice(Cause.MOVED))
    learnt = Learnt(method=json.loads(json.dumps(chain.learnt.method)))
    later = ControlChain(chain.profile, chain_for(chain.profile).gate, learnt=learnt)
    decisions = [d for _, d in replay(later, [perform(ROUND * 2, channels=8, patient=humless())])]
    assert (decisions[0].intent.notice, decisions[-1].intent.notice) == (Notice(Cause.MOVED), None)
    assert stimulated(decisions)[-2:] == ["close", "open"]


@pytest.mark.parametrize(("channels", "how"), [(8, 1), (8, -2.5), (8, "swap"), (2, "swap")])
@pytest.mark.parametrize(("kind", "effort"), [("_full", 1.0), ("", 0.6)])
def test_after_a_refit_the_same_effort_gives_the_same_current(channels, how, kind, effort):
    old, script = profile_of("adaptive", channels), with_rests([("close", 0.3), ("close", 0.7), ("open", 0.5)])
    recheck = perform(with_rests([("close" + kind, effort), ("open" + kind, effort)]), 1, 250, channels, moved(how))
    before = decide(old, perform(script, channels=channels, patient=humless()))
    after = decide(refit(old, recheck).profile, perform(script, channels=channels, patient=moved(how)))
    assert stimulated(after) == ["close", "close", "open"]
    for end_s in (4, 8, 12):
        assert mean_ma(after, end_s - 1.5, end_s) == pytest.approx(mean_ma(before, end_s - 1.5, end_s), abs=2)
