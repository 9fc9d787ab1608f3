"""Every parser survives any bytes, in any chunks, and finds the next good frame."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from evidence import fuzz

MEANINGFUL = st.lists(st.sampled_from(b"\xf0\x0f\x81\x00\x01\x10\x1e\x20\xa0\xc0xXzbs1"), max_size=60).map(bytes)


@pytest.mark.parametrize("name", fuzz.STREAMS)
@settings(max_examples=30)
@given(data=MEANINGFUL | st.binary(max_size=200))
@example(data=b"\xf0\x81")
def test_streams(name, data):
    fuzz.STREAMS[name](data)


@pytest.mark.parametrize("name", fuzz.FILES)
def test_damaged_files(name):
    read, examples = fuzz.FILES[name]

    @settings(max_examples=20)
    @given(st.sampled_from(list(examples())), st.floats(0, 1), st.binary(max_size=8))
    def check(good, share, damage):
        at = int(share * len(good))
        fuzz.file(read, good[:at] + damage + good[at + len(damage) :])

    check()


@pytest.mark.parametrize("codec", [fuzz.sm2, fuzz.sm34])
def test_a_frame_cut_anywhere_does_not_swallow_the_next(codec):
    wire = codec.encode(60, 32, b"\x0f\x81")
    for size in range(len(wire)):
        fuzz.decoder(codec, wire[:size])
