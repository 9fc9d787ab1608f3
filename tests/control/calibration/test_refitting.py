from dataclasses import replace

import numpy as np
import pytest

from emgfes.control.calibration.displacement import Displacement, displacement
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.calibration.refitting import refit
from emgfes.control.profile import Verdict
from emgfes.errors import UserError
from emgfes.samples import Block
from emgfes.simulation.patient import VirtualPatient
from emgfes.stimulation import State
from tests.support import CALIBRATION, GRASP, SESSION, SET, between, decide, perform

RECHECK = [("rest", 0, 2), ("close", 1, 2.5), ("rest", 0, 2), ("open", 1, 2.5)]
TWO_EFFORTS = [
    step
    for movement in ("close", "open")
    for effort, share in (("light", 0.5), ("full", 1))
    for step in (("rest", 0, 2), (f"{movement}_{effort}", share, 3))
] * 2


def worn(recording, order=(0, 1), gains=1.0):
    """As the amplifier's inputs see it once the leads are in this order, and the electrodes pick up that much."""
    return replace(recording, block=Block.of(recording.block.uv[:, list(order)] * gains))


def test_all_that_a_person_chose_is_kept():
    old = calibrate(perform(CALIBRATION), "fsm", GRASP, options={"median_windows": 5}).changed(simulated=True)
    new, moved, _ = refit(old, worn(perform(RECHECK), gains=0.5))
    assert (moved, new.separation.verdict) == (None, Verdict.GOOD)
    assert new.changed(model=old.model, signal=old.signal, separation=old.separation) == old
    assert (new.signal.names, new.signal.inputs) == (old.signal.names, old.signal.inputs)
    assert new.signal.channels[0].norms.strongest_uv < 0.6 * old.signal.channels[0].norms.strongest_uv


def test_fsm_reads_swapped_leads_in_the_other_order_and_back_again(profile):
    new, moved, _ = refit(profile, worn(perform(RECHECK), (1, 0)))
    assert (moved, new.separation.verdict) == (Displacement((0, 1)), Verdict.GOOD)
    assert (new.signal.names, new.signal.inputs) == (("extensor", "flexor"), (2, 1))
    decisions = decide(new, worn(worn(perform(SESSION), (1, 0)), [n - 1 for n in new.signal.inputs]))
    assert {d.intent.state for d in between(decisions, 3, 4)} == {State.CLOSE}
    assert {d.intent.state for d in between(decisions, 6.5, 7.5)} == {State.OPEN}
    assert refit(new, worn(perform(RECHECK), (1, 0))).profile.signal.inputs == (1, 2)


def test_fsm_puts_the_flexors_first_even_where_the_channels_hardly_differ():
    def blurred(script):
        recording = perform(script)
        return replace(recording, block=Block.of(recording.block.uv @ [[0.55, 0.45], [0.45, 0.55]]))

    old = calibrate(blurred(CALIBRATION), "fsm", SET)
    assert [refit(old, worn(blurred(RECHECK), order)).profile.signal.inputs for order in ((0, 1), (1, 0))] == [
        (1, 2),
        (2, 1),
    ]


def test_bias_refuses_the_sound_arms_lead_in_place_of_the_affected_ones():
    def both_arms(script):
        affected, sound = (perform([(label, share * effort, s) for label, effort, s in script]) for share in (0.2, 1))
        return replace(sound, block=Block.of(np.column_stack([affected.block.uv[:, 0], sound.block.uv[:, 0]])))

    old = calibrate(
        both_arms(CALIBRATION), "bias", SET.prescribing(frequency_hz=16.67), options={"reference": "second"}
    )
    assert refit(old, both_arms(RECHECK)).displacement is None
    with pytest.raises(UserError, match=r"seem to be swapped.*Put them back"):
        refit(old, worn(both_arms(RECHECK), (1, 0)))


def test_one_pair_that_picks_up_far_less_is_no_swap():
    profile = calibrate(perform(CALIBRATION), "adaptive", SET)
    assert refit(profile, worn(perform(RECHECK), gains=np.array([0.1, 2.0]))).displacement is None


@pytest.mark.parametrize(("suffix", "effort"), [("", 1), ("_full", 1), ("_light", 0.5)])
def test_fsm_keeps_the_ratio_of_light_to_full_effort(suffix, effort):
    old = calibrate(perform(TWO_EFFORTS), "fsm", SET)
    script = [(label + suffix * bool(own), effort * own, s) for label, own, s in RECHECK]
    new = refit(old, worn(perform(script), gains=2.0)).profile
    for level in ("close_light", "close_full"):
        assert new.model[level]["flexor_uv"] == pytest.approx(2 * old.model[level]["flexor_uv"], rel=0.2)


@pytest.mark.parametrize("controller", ["adaptive", "mecfes", "ives", "bias", "triggered"])
def test_every_other_emg_method_follows_a_weaker_pick_up(controller):
    old = calibrate(perform(CALIBRATION), controller, SET.prescribing(frequency_hz=16.67))
    order = range(len(old.signal.channels))
    new = refit(old, worn(perform(RECHECK).first_channels(len(order)), order, 0.4)).profile
    assert new.separation.verdict is Verdict.GOOD
    decisions = decide(new, worn(perform(SESSION), order, 0.4))
    assert all((d.intent.seen or d.intent.state) is not State.REST for d in between(decisions, 3, 4))
    assert all(d.intent.state is State.REST for d in between(decisions, 0.5, 2))


@pytest.mark.parametrize(
    ("move", "found"),
    [
        (lambda patient: None, None),
        (lambda patient: patient.turn_band(1.5), Displacement()),
        (lambda patient: patient.swap_leads(0, 1), Displacement((0, 1))),
    ],
)
def test_a_ring_is_refitted_and_told_how_it_has_moved(move, found):
    old, patient = calibrate(perform(CALIBRATION, channels=8), "adaptive", SET), VirtualPatient(1)
    move(patient)
    parts = []
    for label, effort, seconds in RECHECK:
        patient.cue(State(label), effort)
        parts.append(patient.take(round(250 * seconds)))
    new = refit(old, replace(perform(RECHECK, channels=8), block=Block.of(np.concatenate(parts))))
    assert (new.displacement, new.profile.separation.verdict) == (found, Verdict.GOOD)
    assert new.profile.signal.names == old.signal.names


def test_a_movement_that_was_not_made_is_poor(profile):
    lazy = perform([(label, effort * (label != "open"), s) for label, effort, s in RECHECK])
    assert refit(profile, lazy).profile.separation.verdict is Verdict.POOR


def test_an_effort_that_is_given_up_halfway_is_not_good(profile):
    recording = perform([*RECHECK[:3], ("open", 1, 1.5), ("open", 0, 1)])
    assert refit(profile, recording).profile.separation.verdict is Verdict.POOR


@pytest.mark.parametrize(
    ("recording", "cause"),
    [
        (perform(RECHECK[:3]), "labelled open"),
        (perform([*RECHECK[:3], ("open", 1, 1)]), "labelled open"),
        (perform(RECHECK[1::2]), "labelled rest"),
        (perform(RECHECK, rate_hz=500), "500 samples a second"),
        (worn(perform(RECHECK), gains=np.array([1.0, 0.0])), "channel 2 is flat"),
    ],
)
def test_a_recording_that_will_not_do_is_refused(profile, recording, cause):
    with pytest.raises(UserError, match=cause):
        refit(profile, recording)


RING = {"close": np.array([90, 60, 20, 10, 8, 10, 20, 50.0]), "open": np.array([10, 12, 30, 70, 90, 40, 15, 10.0])}


@pytest.mark.parametrize(
    ("order", "found"),
    [
        ([0, 1, 2, 3, 4, 5, 6, 7], None),
        ([7, 0, 1, 2, 3, 4, 5, 6], Displacement()),
        ([3, 4, 5, 6, 7, 0, 1, 2], Displacement()),
        ([0, 4, 2, 3, 1, 5, 6, 7], Displacement((1, 4))),
    ],
)
def test_a_turned_band_is_told_from_swapped_leads_at_any_effort(order, found):
    assert displacement(RING, {movement: 0.5 * uv[order] for movement, uv in RING.items()}) == found
