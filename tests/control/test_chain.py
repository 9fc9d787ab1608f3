import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emgfes.control.replay import replay
from emgfes.safety.permit import Phase
from emgfes.stimulation import SILENT
from tests.support import SESSION, between, chain_for, decide, perform

RECORDING = perform(SESSION)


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


def test_a_controller_that_raises_latches_a_fault(profile):
    chain = chain_for(profile)
    list(replay(chain, [RECORDING[:800]]))
    chain.controller.step = lambda hop: np.zeros(1)[5]
    chain.step(RECORDING.block[800:805], 3.22)
    assert (chain.gate.phase, chain.gate.drive) == (Phase.FAULT, SILENT)
