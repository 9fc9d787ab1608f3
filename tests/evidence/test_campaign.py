import math

import pytest

from emgfes.control import gate, therapy
from emgfes.control.gate import Gate
from evidence import campaign
from evidence.checker import violations


@pytest.mark.parametrize("first_seed", range(0, 60, 30))
def test_a_share_of_the_campaign(first_seed):
    assert campaign.main(30, first_seed) == 0


def let_everything_through(self, output, history, wanted, *_):
    history.pulse = wanted._replace(current_ma=min(20, wanted.current_ma // 2 * 2), width_us=300)


@pytest.mark.parametrize(
    ("owner", "name", "broken", "words"),
    [
        (gate, "REVERSAL_S", 0, "reversal"),
        (gate, "REST_SEEN_S", -1, ": a pulse"),
        (gate, "TROUBLE_LATCH_S", math.inf, ": a pulse"),
        (therapy, "STALE_S", 0.3, ": a pulse"),
        (Gate, "_advance", let_everything_through, "a start at"),
    ],
)
def test_the_checker_catches_a_gate_broken_on_purpose(monkeypatch, owner, name, broken, words):
    monkeypatch.setattr(owner, name, broken)
    assert any(words in problem for seed in range(400) for problem in violations(campaign.run(seed)[1]))
