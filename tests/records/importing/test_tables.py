import numpy as np
import pytest

from emgfes.errors import UserError
from emgfes.records.importing.reader import read_recording
from tests.support import perform, write_csv

HEADER = "time_s,flexor,extensor,label\n"


@pytest.mark.parametrize("rate_hz", [125, 200, 250, 1000])
def test_a_recording_reads_back(tmp_path, rate_hz):
    written = perform([("rest", 0, 3), ("open_full", 1, 3)], rate_hz=rate_hz, channels=3)
    read = read_recording(write_csv(written, tmp_path / "r.csv"), None, labelled=True)
    assert (read.rate_hz, read.channels, read.labels.tolist()) == (rate_hz, written.channels, written.labels.tolist())
    np.testing.assert_allclose(read.block.uv, written.block.uv, atol=0.005)


def test_missing_rows_are_bridged_and_marked(tmp_path):
    path = tmp_path / "r.csv"
    path.write_text(HEADER + "".join(f"{n / 250},{n},0,rest\n" for n in (0, 1, 2, 3, 6, 7)))
    block = read_recording(path).block
    assert (block.uv[:, 0].tolist(), np.flatnonzero(block.bridged).tolist()) == (list(range(8)), [4, 5])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no samples"),
        (HEADER, "no samples"),
        ("time_s,flexor,label\n0,1,rest\n", "no column extensor"),
        ("time_s,flexor,extensor\n0,1,1\n", "no column label"),
        (HEADER + "0,1,1,rest\n0.004,nan,1,rest\n", "Line 3 .* 'nan' for flexor"),
        (HEADER + "0,1,1,rest\n0.004,1,,rest\n", "Line 3 .* for extensor"),
        (HEADER + "0,1,1,rest\n0.004,1", "Line 3 .* truncated"),
        (HEADER + "0,1,1,rest\n0.004,1,1,wave\n", "unknown label 'wave'"),
        (HEADER + "0,1,1,\n0.004,1,1,\n0.008,1,1,\n0,1,1,\n", "jumps at line 5"),
    ],
)
def test_bad_tables_are_explained(tmp_path, text, words):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(UserError, match=words):
        read_recording(tmp_path / "r.csv", labelled=True)
