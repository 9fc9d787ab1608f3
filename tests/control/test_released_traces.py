"""Replay still gives, byte for byte, the traces that release 0d17e93 wrote from its own profiles."""

import gzip
import json
from pathlib import Path

import pytest

from emgfes.cli.app import run_app

RELEASED = Path(__file__).parents[1] / "records/released/0d17e93"
INDEX = json.loads((RELEASED / "index.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("trace", INDEX)
def test_replay_gives_the_released_trace(trace, tmp_path):
    entry, recording, out = INDEX[trace], tmp_path / "recording.csv", tmp_path / "trace.csv"
    recording.write_bytes(gzip.decompress((RELEASED / entry["recording"]).read_bytes()))
    line = ["replay", recording, "--profile", RELEASED / entry["profile"], "--out", out, *entry["arguments"]]
    assert run_app([str(word) for word in line]) == 0
    assert out.read_bytes().splitlines() == gzip.decompress((RELEASED / trace).read_bytes()).splitlines()
