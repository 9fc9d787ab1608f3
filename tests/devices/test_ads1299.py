import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emgfes.devices.ads1299 import FrameDecoder, decode_counts, encode_counts, uv_per_count

COUNTS = np.random.default_rng(0).integers(-(2**23), 2**23, (12, 8)).astype(float)


def frames(counts, status=b"\xc0\x00\x00"):
    return b"".join(status + row for row in encode_counts(counts))


def test_twos_complement_and_scale():
    counts = decode_counts(bytes.fromhex("000001 FFFFFF 7FFFFF 800000" + "000000" * 4))[0, :4]
    assert counts.tolist() == [1, -1, 8388607, -8388608]
    assert counts[2:] * uv_per_count() == pytest.approx([187_500, -187_500.02], abs=0.005)


@given(st.binary(max_size=100), st.integers(1, 60))
def test_frames_are_found_after_garbage_under_any_chunking(garbage, size):
    data, decoder = garbage + frames(COUNTS), FrameDecoder()
    uv = np.concatenate([decoder.feed(data[at : at + size]) for at in range(0, len(data), size)])
    np.testing.assert_allclose(uv[-8:], COUNTS[-8:] * uv_per_count())


def test_a_steady_channel_that_imitates_a_status_is_not_taken_for_one():
    counts = COUNTS.copy()
    counts[:, 2] = 0xC12345 - 2**24
    np.testing.assert_allclose(FrameDecoder().feed(frames(counts)[4:]), counts[1:] * uv_per_count())


def test_an_input_flagged_as_off_reads_as_railed():
    uv = FrameDecoder().feed(frames(np.ones((4, 8)), status=b"\xc0\x20\x00"))
    assert (uv > 187_000).all(axis=0).tolist() == [False, True] + [False] * 6
