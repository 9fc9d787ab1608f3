import itertools

import numpy as np
import pytest

from emgfes.control.replay import replay
from emgfes.samples import Block
from emgfes.stimulation import State
from tests.support import chain_for, decide, perform

SHORT = {"rise_s": 0.5, "hold_s": 1, "fall_s": 0.5, "off_s": 1}


def cycles_s(profile, script):
    flowing = [
        d.drive.of("close").current_ma > 0 for d in decide(profile, perform([("rest", 0, 2), *script], channels=1))
    ]
    return [0.02 * len(list(run)) for on, run in itertools.groupby(flowing) if on]


@pytest.mark.parametrize(
    ("script", "count"),
    [
        ([("close", 0.6, 0.5), ("rest", 0, 4)], 1),
        ([("close", 0.6, 9)], 1),  # never relaxed
        ([("close", 0.6, 0.5), ("rest", 0, 1.7), ("close", 0.6, 4)], 1),  # begun in the rest
        ([("close", 0.6, 0.5), ("rest", 0, 3.5)] * 2, 2),
        ([("close", 0.13, 3)], 0),
    ],
)
def test_each_fresh_effort_past_the_threshold_gives_one_whole_cycle(fitted, script, count):
    assert cycles_s(fitted("triggered", **SHORT), script) == pytest.approx([2] * count, abs=0.03)


@pytest.mark.parametrize(("effort", "follow", "share"), [(1, True, 0.35), (0.13, True, 0.15), (1, False, 0.25)])
def test_the_threshold_can_follow_success(fitted, effort, follow, share):
    chain = chain_for(fitted("triggered", follow_success=follow, **SHORT))
    list(replay(chain, [perform([("rest", 0, 2), *[("close", effort, 1), ("rest", 0, 3.5)] * 2], channels=1)]))
    assert chain.method.thresholds_uv[0] / chain.method.full_uv == pytest.approx(share)


def test_a_dropout_does_not_shorten_the_rest(fitted):
    recording = perform([("rest", 0, 2), ("close", 0.6, 0.5), ("rest", 0, 5), ("close", 0.6, 1)], channels=1)
    recording.block.bridged[1250:1280] = True
    decisions = decide(fitted("triggered", **SHORT | {"off_s": 30}), recording)
    assert any(d.signal_problem for d in decisions)
    assert [on for on, _ in itertools.groupby(d.drive.of("close").current_ma > 0 for d in decisions)] == [
        False,
        True,
        False,
    ]


def test_an_effort_that_has_yet_to_be_held_does_not_pass_for_a_relaxed_hand(fitted):
    method = fitted("triggered").start_method()
    effort = Block.of(np.array([[500.0], [-500], [500], [-500], [0]]))
    intents = [method.step(effort) for _ in range(20)]
    assert all(intent.unsure or intent.state is State.ASSIST for intent in intents[2:])
