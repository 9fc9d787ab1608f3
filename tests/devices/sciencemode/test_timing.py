import itertools

import pytest

from emgfes.devices.stimulator import STIMULATORS
from emgfes.stimulation import SILENT
from tests.devices.wire import CLOSE, TRAIN, Wire


@pytest.mark.parametrize("model", STIMULATORS)
def test_a_request_that_flickers_cannot_raise_the_frequency(model):
    wire = Wire(model, reply_s=0.002)
    wire.link.prepare(TRAIN._replace(frequency_hz=5))
    for _ in range(20):
        wire.run(0.1, CLOSE)
        wire.run(0.02, SILENT)
    gaps_s = [pulse.time_s - before.time_s for before, pulse in itertools.pairwise(wire.pulses)]
    assert len(gaps_s) > 3
    assert min(gaps_s) >= 0.2
