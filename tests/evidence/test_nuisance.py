from emgfes.control.notices import Cause, Notice
from evidence import nuisance
from tests.noticing import giving_notice
from tests.support import CALIBRATION, SESSION, perform, write_csv


def test_notices_are_counted_and_a_fault_fails_the_run(tmp_path, monkeypatch, capsys):
    (person := tmp_path / "emg" / "holds" / "P1").mkdir(parents=True)
    write_csv(perform(CALIBRATION), person / "calibrate.csv")
    write_csv(test := perform(SESSION), person / "test.csv")
    line = [str(tmp_path), "0", "--only", "fsm"]
    giving_notice(monkeypatch, lambda s: Notice(Cause.MOVED))
    assert nuisance.main(line) == 0
    assert "fsm: 2 runs, 0 latched, 0 noisy, 2 moved" in capsys.readouterr().out
    test.block.uv[500:, 0] = 0
    write_csv(test, person / "test.csv")
    assert nuisance.main(line) == 1
    assert "2 latched" in capsys.readouterr().out
