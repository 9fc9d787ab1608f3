import csv

import pytest

from emgfes.cli.status_line import StatusLine
from emgfes.control.methods.base import Intent
from emgfes.control.methods.fsm.method import Fsm
from emgfes.control.notices import Cause, Notice
from emgfes.engine.device_choice import DeviceChoice
from emgfes.engine.messages import Status
from tests.noticing import giving_notice

REPLAY = "replay test.csv --profile profile.json --out trace.csv"


@pytest.mark.parametrize("line", [REPLAY, "evaluate test.csv --profile profile.json"])
def test_each_notice_is_one_warning_that_names_the_column(emgfes, folder, monkeypatch, line):
    giving_notice(monkeypatch, lambda s: [None, Notice(Cause.NOISY, 1), Notice(Cause.MOVED)][int(s) % 3])
    code, _, err = emgfes(line)
    noisy, moved = err.splitlines()
    assert (code, "At 1.0 s, in extensor: EMG channel 2 is noisier" in noisy, "may have moved" in moved) == (
        0,
        True,
        True,
    )


def test_the_trace_does_not_call_a_troubled_signal_ok(emgfes, folder, monkeypatch):
    giving_notice(monkeypatch, lambda s: Notice(Cause.NOISY) if 1 < s < 2 else Notice(Cause.MOVED) if s >= 2 else None)
    emgfes(REPLAY)
    signal = [row["signal"] for row in csv.DictReader((folder / "trace.csv").read_text().splitlines())]
    assert (signal[25], signal[75], signal[-1]) == ("ok", "noisy", "moved")


def test_a_replay_that_never_sees_rest_says_why_it_gave_no_current(emgfes, folder, monkeypatch):
    monkeypatch.setattr(Fsm, "step", lambda self, hop: Intent(unsure=True))
    assert "not seen at rest" in emgfes(REPLAY)[2]


def test_the_status_line_shows_a_notice_in_place_of_ok(profile, capsys):
    StatusLine(profile, DeviceChoice()).show(0, Status(), Intent(), [Notice(Cause.NOISY)])
    assert "EMG noisy" in capsys.readouterr().out
