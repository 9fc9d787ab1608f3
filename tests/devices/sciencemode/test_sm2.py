import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emgfes.devices.sciencemode import sm2
from emgfes.stimulation import OFF, Pulse

FRAMES = json.loads(Path(__file__).with_name("sm2_frames.json").read_text())
frames = st.builds(sm2.Frame, st.integers(0, 255), st.integers(0, 255), st.binary(max_size=60), st.just(True))


@pytest.mark.parametrize("case", FRAMES, ids=lambda case: case["wire"][:40])
def test_protocol_frames(case):
    wire, data = bytes.fromhex(case["wire"]), bytes.fromhex(case["data"])
    assert sm2.Decoder().feed(wire) == [sm2.Frame(case["number"], case["command"], data)]
    assert (sm2.encode(case["number"], case["command"], data) == wire) == case["canonical"]


def test_checksum_check_value():
    assert sm2.crc8(b"123456789") == 0xF4


@given(st.lists(frames, max_size=5), st.integers(1, 20))
def test_round_trip_under_any_chunking(sent, size):
    wire, decoder = b"".join(sm2.encode(*frame[:3]) for frame in sent), sm2.Decoder()
    assert [frame for at in range(0, len(wire), size) for frame in decoder.feed(wire[at : at + size])] == sent


@given(st.lists(st.sampled_from(b"\xf0\x0f\x81\x00\x55")).map(bytes) | st.binary(), frames)
def test_the_next_good_frame_is_found_after_garbage(garbage, frame):
    assert sm2.Decoder().feed(garbage + sm2.encode(*frame[:3]))[-1] == frame


@pytest.mark.parametrize(("hz", "code"), [(50, 38), (40, 48), (30, 65), (25, 78), (20, 98)])
def test_interval_never_exceeds_the_frequency(hz, code):
    assert sm2.interval_code(hz) == code


def test_list_data():
    assert sm2.init_list_data([1, 2], 48).hex(" ") == "00 03 00 0d 00 30 00"
    assert sm2.start_list_data({5: Pulse(15, 300), 2: OFF}).hex(" ") == "00 00 14 00 00 01 2c 0e"


@pytest.mark.parametrize("pulse", [Pulse(128, 300), Pulse(-2, 300), Pulse(float("nan"), 300), Pulse(10, 501)])
def test_a_pulse_out_of_range_cannot_be_encoded(pulse):
    with pytest.raises(ValueError, match="range"):
        sm2.start_list_data({1: pulse})
