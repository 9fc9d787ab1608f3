import numpy as np
import pytest

from emgfes.errors import UserError
from emgfes.importing.labels import parse_meanings
from emgfes.importing.reader import Options, read_recording

EPOCH_S = 1_700_000_000
LOST = (300, 301, 302, 303)
KEPT = [n for n in range(1500) if n not in LOST]


def arrival_s(n, rate_hz=250, burst=60):
    """Samples reach the computer in bursts, by a clock a little off the board's."""
    return EPOCH_S + (n // burst + 1) * burst / rate_hz / 1.0013 + n % burst * 4e-6


def clock(n):
    return f"12:00:{arrival_s(n) - EPOCH_S:06.3f}"


def uv(n, channels):
    return [n + channel + 0.25 for channel in range(channels)]


def brainflow(n, count, channels=8, width=24, rate_hz=250, marker=0):
    return [count, *uv(n, channels), *[0] * (width - channels - 3), arrival_s(n, rate_hz), marker]


def read(tmp_path, rows, title="", separator="\t", channels=None, labelled=False, **options):
    (tmp_path / "r").write_text(title + "".join(separator.join(map(str, row)) + "\n" for row in rows))
    notices = []
    recording = read_recording(tmp_path / "r", channels, labelled, Options(notify=notices.append, **options))
    return recording, " ".join(map(str, notices))


def assert_whole(recording, rate_hz, channels):
    assert (recording.rate_hz, np.flatnonzero(recording.block.bridged).tolist()) == (rate_hz, list(LOST))
    np.testing.assert_allclose(recording.block.uv, [uv(n, channels) for n in range(1500)])
    np.testing.assert_allclose(recording.time_s, np.arange(1500) / rate_hz)


OLD = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
NEW = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n%Board = Cyton\n"
NAMES = ", ".join(["Sample Index", *(f"EXG Channel {n}" for n in range(8)), *["Other"] * 13, "Timestamp", "Other", "T"])
GUIS = {
    "2014": (OLD, lambda n: [n % 256, *uv(n, 8), *([0.1, 0.2, 0.9] if n % 10 == 0 else [])]),
    "commas": (OLD, lambda n: [n % 256, *(str(value).replace(".", ",") for value in uv(n, 8))]),
    "v3": (OLD, lambda n: [n % 256, *uv(n, 8), 0, 0, 0, clock(n)]),
    "v4": (OLD, lambda n: [n % 256, *uv(n, 8), 0, 0, 0, clock(n), round(1000 * arrival_s(n))]),
    "v5": (NEW + NAMES + "\n", lambda n: [*brainflow(n, n % 256.0), "2024-01-24 " + clock(n)]),
    "zeros": (NEW + "0.0," * 23 + "0.0\n", lambda n: [*brainflow(n, n % 256)[:-1], clock(n)]),
}


@pytest.mark.parametrize("version", GUIS)
def test_every_gui_reads_with_its_losses_counted(tmp_path, version):
    title, row = GUIS[version]
    recording, notices = read(tmp_path, map(row, KEPT), title, ", ")
    assert_whole(recording, 250, 8)
    assert "4 samples are missing" in notices


@pytest.mark.parametrize(
    ("channels", "width", "rate_hz", "count"),
    [
        (8, 24, 250, lambda n: n % 256),
        (8, 24, 1000, lambda n: n % 256),
        (16, 32, 125, lambda n: 2 * n % 256),
        (4, 15, 200, lambda n: 101 + n // 2 % 100),
        (4, 15, 200, lambda n: n % 201),
    ],
)
def test_brainflow_gives_the_boards_nominal_rate(tmp_path, channels, width, rate_hz, count):
    recording, _ = read(tmp_path, (brainflow(n, count(n), channels, width, rate_hz) for n in KEPT))
    assert_whole(recording, rate_hz, channels)


def test_whole_turns_of_the_counter_are_found_by_the_clock(tmp_path):
    recording, _ = read(tmp_path, (brainflow(n, n % 256) for n in range(3000) if not 900 <= n < 900 + 512))
    assert (len(recording), recording.block.bridged.sum()) == (3000, 512)


def test_a_late_burst_and_a_restarted_counter_are_no_loss(tmp_path):
    rows = [brainflow(n, (n if n < 2000 else n - 2000) % 256) for n in range(3000)]
    for row in rows[600:1000]:
        row[22] = arrival_s(1000)
    recording, notices = read(tmp_path, rows)
    assert (recording.rate_hz, len(recording), notices) == (250, 3000, "The board's counter starts again at line 2001.")


def test_bursts_without_a_counter_give_the_rate_and_long_gaps(tmp_path):
    rows = ([arrival_s(n, burst=10), n, 0] for n in range(3000) if not 1000 <= n < 1200)
    recording, notices = read(tmp_path, rows, "timestamp,a,b\n", ",")
    assert (recording.rate_hz, len(recording), "no counter" in notices) == (250, pytest.approx(3000, abs=1), True)


def test_a_burst_cut_by_the_end_of_a_part_is_no_gap(tmp_path):
    recording, _ = read(tmp_path, ([arrival_s(n, burst=120), n, 0] for n in range(5200)), "timestamp,a,b\n", ",")
    assert (recording.rate_hz, len(recording)) == (250, 5200)


def test_a_few_long_bursts_are_enough_for_the_rate(tmp_path):
    rows = [[*brainflow(n, n % 256)[:-2], arrival_s(n, burst=120), 0] for n in range(500)]
    assert read(tmp_path, rows)[0].rate_hz == 250


def test_brainflow_is_known_without_unix_times(tmp_path):
    assert_whole(read(tmp_path, ([*brainflow(n, n % 256)[:-2], n / 250, 0] for n in KEPT))[0], 250, 8)


def test_an_sd_card_needs_its_rate(tmp_path):
    rows = [[n % 256, *uv(n, 8)] for n in KEPT]
    with pytest.raises(UserError, match="--rate"):
        read(tmp_path, rows, "%OBCI Data Log\n", ",")
    assert_whole(read(tmp_path, rows, "%OBCI Data Log\n", ",", rate_hz=500.0)[0], 500, 8)


def test_markers_start_labels_and_the_first_channels_stand_in(tmp_path):
    rows = [brainflow(n, n % 256, marker={100: 1.0, 200: 9.0, 300: 3.0}.get(n, 0.0)) for n in range(500)]
    with pytest.raises(UserError, match=r"\(1, 3, 9\).* --labels"):
        read(tmp_path, rows, labelled=True)
    meanings = parse_meanings("1=close, 3=Reposo")
    recording, notices = read(tmp_path, rows, channels=("flexor", "extensor"), labelled=True, labels=meanings)
    assert recording.labels.tolist() == [""] * 100 + ["close"] * 200 + ["rest"] * 200
    assert (recording.channels, "(9) were passed over" in notices, "--channels" in notices) == (
        ("ch1", "ch2"),
        True,
        True,
    )
