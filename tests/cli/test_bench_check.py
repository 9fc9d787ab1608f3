import io

import pytest

from emgfes.simulation.rehamove2 import RehaMove2Emulator
from tests.support import served


@pytest.mark.pty
@pytest.mark.parametrize(("answers", "most_ma"), [("n\n", 0), ("y\ny\nn\n", 10)])
def test_no_current_without_the_loads_and_a_step_not_seen_fails(emgfes, monkeypatch, answers, most_ma):
    pulses = []
    monkeypatch.setattr("sys.stdin", io.StringIO(answers))
    with served(RehaMove2Emulator(pulses.append)) as path:
        code, _, err = emgfes(f"bench-check --stimulator rehamove2:{path} --seconds 0.3")
    assert (code, max((pulse.current_ma for pulse in pulses), default=0), "Step 1" in err) == (1, most_ma, bool(pulses))
