import pytest

from emgfes.control.settings import Stimulation
from emgfes.records.tally import Tally
from emgfes.stimulation import Drive, Pulse

IDLE, FULL = Pulse(20, 50), Pulse(20, 300)


@pytest.mark.parametrize(("synergists", "repetitions"), [(True, 3), (False, 6)])
def test_synergists_count_once_and_idling_pulses_count_only_as_charge(synergists, repetitions):
    tally = Tally(Stimulation(synergists=synergists))
    for second, pulse in enumerate([IDLE, FULL] * 3):
        tally.advance(second, Drive(pulse, pulse))
    tally.advance(6)
    assert (tally.repetitions, tally.active_s) == (repetitions, 6)
    assert tally.charge_mc == pytest.approx(2 * 3 * 20 * (50 + 300) * 30 / 1e6)
