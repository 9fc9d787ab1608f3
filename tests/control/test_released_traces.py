"""Replay still gives the traces that release 0d17e93 wrote from its own profiles, or much the same if corrected."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from emgfes.cli.app import run_app
from tests.records.likeness import EXACT, assert_alike

RELEASED = Path(__file__).parents[1] / "records/released/0d17e93"
INDEX = json.loads((RELEASED / "index.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("trace", INDEX)
def test_replay_gives_the_released_trace(trace, tmp_path):
    entry, recording, out = INDEX[trace], tmp_path / "recording.csv", tmp_path / "trace.csv"
    recording.write_bytes(gzip.decompress((RELEASED / entry["recording"]).read_bytes()))
    line = ["replay", recording, "--profile", RELEASED / entry["profile"], "--out", out, *entry["arguments"]]
    assert run_app([str(word) for word in line]) == 0
    lines, released = out.read_bytes().splitlines(), gzip.decompress((RELEASED / trace).read_bytes()).splitlines()
    if Path(trace).name.startswith(EXACT):
        assert lines == released
        return
    assert lines[0] == released[0]
    before, now = (
        np.genfromtxt(own, delimiter=",", names=True, dtype=None, encoding="utf-8") for own in (released, lines)
    )
    assert (now["time_s"].tolist(), now["gate"][-1]) == (before["time_s"].tolist(), before["gate"][-1])
    charges = ([table[f"{name}_mA"] * table[f"{name}_us"] for name in ("close", "open")] for table in (before, now))
    assert_alike(before["state"], now["state"], *charges)
