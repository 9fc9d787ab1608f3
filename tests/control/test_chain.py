import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.chain import ControlChain, Learnt
from emgfes.control.methods.base import Intent
from emgfes.control.player import PatternPlayer
from emgfes.control.replay import replay
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.safety.gate import Gate
from emgfes.safety.permit import Phase
from emgfes.samples import Block
from emgfes.stimulation import SILENT, Drive, Movement, Pulse, State
from tests.support import CALIBRATION, SESSION, SET, adjusted, between, chain_for, decide, perform

RECORDING = perform(SESSION)
QUIET = RECORDING.block[:500]
CLOSING = Intent(State.CLOSE, Movement.CLOSE, 1.0)


@settings(max_examples=10)
@given(st.lists(st.integers(0, len(RECORDING)), max_size=30))
def test_chunking_changes_nothing(profile, cuts):
    edges = [0, *sorted(cuts), len(RECORDING)]
    parts = [RECORDING[a:b] for a, b in itertools.pairwise(edges)]
    expected = decide(profile, RECORDING)
    assert [d for _, d in replay(chain_for(profile), parts)] == expected
    live = chain_for(profile)
    assert [d.intent for part in parts for d in live.step(part.block, 0.0)] == [d.intent for d in expected]


def test_nothing_later_affects_a_decision(profile):
    early = decide(profile, RECORDING[:800])
    assert any(d.drive != SILENT for d in early)
    assert decide(profile, RECORDING)[: len(early)] == early


def test_a_bad_stretch_in_mid_hold_cannot_pass_for_rest(profile):
    recording = perform([("rest", 0, 2), ("close", 1, 5), ("rest", 0, 2), ("close", 1, 2)])
    recording.block.uv[750:950, 0] = 187_500
    decisions = decide(profile, recording)
    assert between(decisions, 2.9, 3)[-1].drive != SILENT
    assert {d.drive for d in between(decisions, 3.2, 9)} == {SILENT}
    assert decisions[-1].drive != SILENT


@pytest.mark.parametrize("spike_uv", [3000, 93_750])
def test_a_corrupt_sample_at_rest_gives_no_current(profile, spike_uv):
    recording = perform([("rest", 0, 4)])
    recording.block.uv[500, 0] += spike_uv
    assert {d.drive for d in decide(profile, recording)} == {SILENT}


def test_a_method_that_raises_latches_a_fault(profile):
    chain = chain_for(profile)
    list(replay(chain, [RECORDING[:800]]))
    chain.method.step = lambda hop: np.zeros(1)[5]
    chain.step(RECORDING.block[800:805], 3.22)
    assert (chain.gate.phase, chain.gate.drive) == (Phase.FAULT, SILENT)


def scripted(profile, intent, **given):
    """An active chain whose method then always has this intent."""
    chain = ControlChain(profile, Gate(profile.prescription, RANGE), **given)
    chain.gate.arm()
    for hop in range(20):
        chain.step(QUIET[5 * hop : 5 * hop + 5], hop * 0.02)
    chain.method.step = lambda hop: intent
    return chain


def test_decisions_carry_the_samples_index_the_time_and_whether_the_last_command_was_confirmed(profile):
    chain = scripted(profile, CLOSING, first_sample=1000)
    decisions = chain.step(QUIET[100:115], 0.4)
    assert [(d.sample, d.now_s, d.confirmed) for d in decisions] == [
        (1104, 0.4, True),
        (1109, 0.4, False),
        (1114, 0.4, False),
    ]
    assert [d.confirmed for d in chain.step(QUIET[115:120], 0.42, settled=False)] == [False]


def test_without_samples_decisions_go_on_every_hop_and_say_that_the_signal_is_stale(profile):
    chain = scripted(profile, CLOSING)
    assert chain.step(QUIET[100:105], 1)[0].drive
    made = {ms: chain.step(QUIET[:0], 1 + ms / 1000) for ms in (139, 141, 160, 162)}
    assert [len(decisions) for decisions in made.values()] == [0, 1, 0, 1]
    assert (made[162][0].sample, made[162][0].drive, made[162][0].phase) == (104, SILENT, Phase.WAITING)
    assert made[162][0].signal_problem == SignalProblem(Defect.STALE, age_s=pytest.approx(0.162))


def test_the_wait_for_the_first_sample_counts_from_the_first_step(profile):
    chain = chain_for(profile)
    assert [len(chain.step(QUIET[:0], now_s)) for now_s in (50, 50.1, 50.2)] == [0, 0, 1]


def test_an_unclear_signal_is_no_rest(profile):
    chain = scripted(profile, Intent(unsure=True))
    chain.gate.disarm()
    chain.gate.arm()
    assert chain.step(QUIET[100:105], 1)[0].phase is chain.step(QUIET[105:110], 2)[0].phase is Phase.WAITING


def test_the_method_is_told_whether_current_is_permitted(profile):
    chain = scripted(profile, Intent())
    assert chain.method.permitted
    chain.gate.disarm()
    chain.step(QUIET[100:105], 0.4)
    assert not chain.method.permitted


@pytest.mark.parametrize(
    "wrong", [{"strength": math.nan}, {"strength": -0.1}, {"strength": math.inf}, {"boost": math.inf}, {"boost": -1}]
)
def test_an_impossible_intent_is_a_fault(profile, wrong):
    chain = scripted(profile, CLOSING._replace(**wrong))
    assert (chain.step(QUIET[100:105], 0.4)[0].drive, chain.gate.phase) == (SILENT, Phase.FAULT)


def test_a_huge_strength_asks_for_the_functional_threshold_and_a_huge_boost_for_the_ceiling(profile):
    player, prescription = (
        PatternPlayer(profile.pattern, profile.grading),
        profile.prescription.with_output("close", ceiling_ma=30),
    )
    asked = [player.step(CLOSING._replace(**huge), prescription) for huge in ({"strength": 1e9}, {"boost": 1e9})]
    assert asked == [Drive(close=Pulse(20, 300)), Drive(close=Pulse(30, 300))]
    assert player.step(CLOSING, prescription.with_output("close", enabled=False)) == SILENT


@pytest.mark.parametrize("interruption", ["railed", "raised", "renewed"])
def test_after_an_interruption_the_cleaning_the_method_and_the_pattern_start_afresh_once(profile, interruption):
    chain, restarts = scripted(profile, CLOSING), []
    chain.method.restart = lambda: restarts.append("method")
    chain._conditioner.restart = lambda: restarts.append("cleaning")
    chain.step(QUIET[100:105], 0.4)
    if interruption == "railed":
        chain.step(Block.of(np.full((50, 2), 187_500.0)), 0.42)
    elif interruption == "raised":
        chain.method.step = None
        chain.step(QUIET[105:110], 0.42)
        chain.gate.clear()
        chain.gate.arm()
    else:
        chain._conditioner._artefact._detector.step = lambda *_: True
    chain.method.step = lambda hop: Intent(repeated=True)
    decisions = [d for hop in range(22, 100) for d in chain.step(QUIET[5 * hop : 5 * hop + 5], hop * 0.02)]
    assert restarts == ["cleaning"] * (interruption != "renewed") + ["method"]
    assert (decisions[-1].phase, decisions[-1].drive) == (Phase.ACTIVE, SILENT)


def test_a_leak_that_was_found_is_removed_from_the_first_sample_of_the_next_chain(profile):
    assert not chain_for(profile).learnt.leak
    chain = ControlChain(profile, Gate(profile.prescription, RANGE), learnt=Learnt(leak=True))
    chain.method.step = lambda hop: CLOSING
    assert (chain.learnt.leak, chain.step(QUIET[:5], 0)[0].intent) == (True, Intent(unsure=True))


def test_the_cleaning_is_told_when_pulses_are_being_given(profile):
    chain, told = scripted(profile, CLOSING), []
    chain._conditioner._artefact._detector.step = lambda uv, pulsing: told.append(pulsing)
    chain.step(QUIET[100:110], 0.4)
    assert told == [False, True]


@pytest.mark.parametrize(
    ("controller", "options"), [("adaptive", {}), ("triggered", {"follow_success": True, "hold_s": 1})]
)
def test_what_a_method_has_learnt_survives_being_stored_and_recalled(controller, options):
    own = calibrate(perform(CALIBRATION), controller, adjusted(frequency_hz=16.67), options=options)
    first = chain_for(own)
    fresh = first.learnt
    list(replay(first, [RECORDING.first_channels(len(own.signal.channels))]))
    stored = json.dumps(first.learnt)
    second = ControlChain(own, first.gate, learnt=Learnt(*json.loads(stored)))
    assert (json.dumps(second.learnt), second.method.thresholds_uv) == (stored, first.method.thresholds_uv)
    assert first.learnt != fresh


def test_a_request_follows_the_strength_and_the_boost_and_stands_while_it_is_repeated(profile):
    player, asked = PatternPlayer(profile.pattern, profile.grading), []
    for fields in ({"strength": 0.5}, {"repeated": True}, {"boost": 0.5}, {"boost": 0}):
        asked.append(player.step(CLOSING._replace(**fields), profile.prescription).of("close").current_ma)
    assert asked == [14, 14, 10, 0]


def test_a_healthy_start_restarts_nothing_so_that_what_was_recalled_stands(profile):
    chain = chain_for(profile)
    chain.method.restart = None
    assert chain.step(QUIET[:5], 0)[0].intent.envelope_uv == (0, 0)


@pytest.mark.parametrize("frequency_hz", [5, 6.5, 8, 12, 30])
@pytest.mark.parametrize("method", ["fsm", "adaptive"])
def test_the_wait_for_artefact_removal_cannot_pass_for_rest(method, frequency_hz):
    profile = calibrate(perform(CALIBRATION), method, SET.prescribing(frequency_hz=frequency_hz))
    chain = ControlChain(profile, Gate(profile.prescription, RANGE), learnt=Learnt(leak=True))
    recording = perform([("close", 0.8, 4), ("rest", 0, 3)])[250:]
    chain.gate.arm()
    decisions = [chain.step(recording.block[at : at + 5], at / 250)[0] for at in range(0, 1500, 5)]
    assert ({d.phase for d in decisions[:150]}, decisions[-1].phase) == ({Phase.WAITING}, Phase.ACTIVE)
    assert {d.intent.unsure for d in decisions if d.intent.state is State.CLOSE} == {False}


@pytest.mark.parametrize(("frequency_hz", "restarted"), [(5, False), (5, True), (30, False)])
def test_rest_is_doubted_again_for_as_long_as_removal_took_to_start_less_what_is_harmless(frequency_hz, restarted):
    profile = calibrate(perform(CALIBRATION), "fsm", SET.prescribing(frequency_hz=frequency_hz))
    chain = ControlChain(profile, Gate(profile.prescription, RANGE), learnt=Learnt(leak=True))
    if restarted:
        chain.step(QUIET, 0)
        chain.step(Block(np.full((5, 2), math.nan), np.zeros(5, dtype=bool)), 0)
    intents = [decision.intent for decision in chain.step(QUIET, 0) if decision.signal_problem is None]
    blank = sum(not intent.envelope_uv for intent in intents)
    assert blank > 0
    assert sum(intent.unsure for intent in intents) == blank + max(0, blank - 11)


def test_run_outs_count_against_a_signal_but_not_against_a_clock(profile):
    short = adjusted(on_time_s=2, rest_time_s=3)
    chain = chain_for(profile.with_stimulation(short))
    list(replay(chain, [perform([("rest", 0, 1), ("close", 1, 12)])]))
    assert "no real rest" in str(chain.gate.fault)
    timed = chain_for(calibrate(None, "cyclic", short, options={"rise_s": 0, "hold_s": 1, "fall_s": 0}))
    timed.method.step = lambda hop: CLOSING if timed.method.permitted else Intent()
    list(replay(timed, [perform([("rest", 0, 13)])]))
    assert (timed.gate.resting, timed.gate.fault) == (("close",), None)
