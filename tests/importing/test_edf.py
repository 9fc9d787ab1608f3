import edfio
import numpy as np
import pytest

from emgfes.errors import UserError
from emgfes.importing.reader import Options, read_recording

UV = 900 * np.sin(np.arange(1000) / 7)


def write(path, file_type=edfio.Bdf, signal_type=edfio.BdfSignal, more=()):
    signals = [
        signal_type(UV, 250, label="EMG Flexor", physical_dimension="uV", physical_range=(-1000, 1000)),
        signal_type(-UV / 1000, 250, label="extensor", physical_dimension="mV", physical_range=(-1, 2)),
        signal_type(np.abs(UV) / 100, 250, label="closing", physical_dimension="mA"),
    ]
    notes = [(0, None, "rest"), (1, 0.5, "Cerrar"), (2, None, "a cough"), (3, None, "T2"), *more]
    file_type(signals, annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(path)
    return path


@pytest.mark.parametrize("types", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_emg_comes_in_microvolts_and_annotations_as_labels(tmp_path, types):
    path = write(tmp_path / "r.csv", *types)
    read = read_recording(path, None, True, Options(labels={"t2": "open"}))
    assert (read.rate_hz, read.channels) == (250, ("emg flexor", "extensor"))
    assert read.labels.tolist() == ["rest"] * 250 + ["close"] * 125 + [""] * 375 + ["open"] * 250
    np.testing.assert_allclose(read_recording(path).block.uv, np.column_stack([UV, -UV]), atol=0.05)


def test_made_up_samples_stay_marked_and_padding_is_no_signal(tmp_path):
    read = read_recording(write(tmp_path / "r", more=[(1, 0.008, "BAD_gap/bridged"), (3.6, 0.4, "BAD_ACQ_SKIP")]))
    assert (len(read), np.flatnonzero(read.block.bridged).tolist()) == (900, [250, 251])


def test_a_cut_file_gives_its_whole_records(tmp_path):
    path, notices = write(tmp_path / "r"), []
    path.write_bytes(path.read_bytes()[:-10])
    assert len(read_recording(path, options=Options(notify=notices.append))) == 750
    assert "cut short" in str(notices[0])


def test_a_gap_between_records_is_bridged(tmp_path):
    path = write(tmp_path / "r")
    path.write_bytes(path.read_bytes().replace(b"BDF+C", b"BDF+D").replace(b"+3\x14", b"+5\x14"))
    assert np.flatnonzero(read_recording(path).block.bridged).tolist() == list(range(750, 1250))


@pytest.mark.parametrize("size", [8, 255, 300, 1200, 1300])
def test_a_broken_header_is_explained(tmp_path, size):
    path = write(tmp_path / "r")
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(UserError, match="export"):
        read_recording(path)
