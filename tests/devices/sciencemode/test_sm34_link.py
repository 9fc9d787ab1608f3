import pytest

from emgfes.devices.sciencemode import sm34
from emgfes.devices.sciencemode.conversation import ELECTRODE_ERROR
from emgfes.devices.sciencemode.sm34_link import Sm34Link
from emgfes.simulation.stimulator import StimulatorFault
from tests.devices.wire import CLOSE, STRONGER, Wire


@pytest.mark.parametrize("theirs_low", [False, True])
@pytest.mark.parametrize("ours_low", [False, True])
def test_a_level_left_by_an_earlier_program_is_stopped(theirs_low, ours_low):
    wire = Wire("p24", theirs_low)
    wire.run(0.5, CLOSE)
    wire.link = Sm34Link(sm34.P24, ours_low)
    wire.run(0.1)
    assert (wire.device.idle, wire.link.stopped, wire.link.take_fault()) == (True, True, None)


@pytest.mark.parametrize("phase_s", [0, 0.01, 0.02, 0.03, 0.04])
def test_an_update_does_not_wipe_an_error_that_came_before_it(phase_s):
    wire = Wire("p24")
    wire.run(0.5 + phase_s, CLOSE)
    while not wire.device.errors_s:
        wire.run(0.001, fault=StimulatorFault.ELECTRODE_ERROR)
    wire.run(0.2, STRONGER)
    assert wire.link.take_fault() == ELECTRODE_ERROR


def test_a_stop_that_takes_400_ms_to_answer_is_no_fault():
    wire = Wire("rehamove3")
    wire.run(0.5, CLOSE)
    wire.device.reply_s = 0.4
    wire.link.stop()
    wire.run(0.45)
    assert (wire.link.stopped, wire.link.take_fault()) == (True, None)
