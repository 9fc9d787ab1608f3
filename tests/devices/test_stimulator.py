"""The contract that every model's link keeps."""

import numpy as np
import pytest

from emgfes.devices.sciencemode import conversation
from emgfes.devices.stimulator import STIMULATORS
from emgfes.simulation.stimulator import StimulatorFault as Fault
from emgfes.stimulation import SILENT
from tests.devices.wire import CLOSE, STRONGER, TRAIN, Wire, on_first, on_second

pytestmark = pytest.mark.parametrize("model", STIMULATORS)
timings = pytest.mark.parametrize("host_timed", [False, True])
INITS, PULSES = (0, 30), (2, 32)  # the commands' numbers, in every version


@pytest.mark.parametrize("reply_s", [0.001, 0.02, 0.1])
def test_steady_pulses_with_no_fault(model, reply_s):
    wire = Wire(model, reply_s=reply_s)
    wire.run(20, CLOSE)
    assert (wire.link.take_fault(), wire.device.watchdog_expiries, wire.link.settled) == (None, 0, True)
    assert len(wire.pulses) == pytest.approx(20 * 29.85, abs=5)
    assert {pulse[1:] for pulse in wire.pulses} == {(1, 10, 300)}


@timings
def test_opening_is_the_second_channel(model, host_timed):
    wire = Wire(model, host_timed)
    wire.run(0.5, on_second(14, 250))
    assert {pulse[1:] for pulse in wire.pulses} == {(2, 14, 250)}


def test_host_timed_pulses_end_with_the_host_and_are_never_resent(model):
    wire = Wire(model, host_timed=True)
    wire.run(1, CLOSE)
    assert len(wire.pulses) == 30
    wire.run(0.1, fault=Fault.LOST_REPLIES)
    wire.run(1)
    assert np.diff([pulse.time_s for pulse in wire.pulses]).min() >= 1 / 30
    count = len(wire.pulses)
    wire.device.advance(wire.now_s + 5)
    assert (len(wire.pulses), wire.link.take_fault()) == (count, None)


def test_host_timed_pulses_that_cannot_keep_their_rate_are_a_fault(model):
    wire = Wire(model, host_timed=True, reply_s=0.06)
    wire.run(2, CLOSE)
    assert wire.link.take_fault() == conversation.TOO_SLOW


@pytest.mark.parametrize("end", [lambda link: link.stop(), lambda link: link.want(SILENT)])
def test_stop_does_not_queue_behind_a_reply(model, end):
    wire = Wire(model, reply_s=0.1)
    wire.run(0.4, CLOSE)
    wire.run_to_request(STRONGER)
    end(wire.link)
    wire.run(0.001)
    assert (wire.device.idle, wire.link.settled) == (True, False)


@timings
def test_a_lost_stop_is_sent_again(model, host_timed):
    wire = Wire(model, host_timed)
    wire.run(0.5, CLOSE)
    wire.link.stop()
    wire.run(0.01, fault=Fault.LOST_COMMANDS)
    wire.run(0.2)
    assert (wire.device.idle, wire.link.stopped, wire.link.take_fault()) == (True, True, None)


@pytest.mark.parametrize("fault", [Fault.LOST_REPLIES, Fault.CORRUPT_REPLIES, Fault.LATE_REPLIES, Fault.BUSY])
def test_a_retry_mends_one_bad_reply_and_lasting_trouble_is_a_fault(model, fault):
    wire = Wire(model)
    wire.run(0.5, CLOSE)
    wire.run(0.1, STRONGER, fault)
    wire.run(0.3)
    assert (wire.link.take_fault(), wire.link.delivered, wire.link.settled) == (None, STRONGER, True)
    wire.run(0.7, fault=fault)
    assert (wire.link.take_fault(), wire.device.idle) == (conversation.NO_REPLY, True)


@timings
@pytest.mark.parametrize("phase_s", np.arange(0, 0.06, 0.007))
def test_an_electrode_error_is_a_fault_within_200_ms_even_while_the_current_changes(model, host_timed, phase_s):
    wire = Wire(model, host_timed, reply_s=0.02)
    wire.run(0.5 + phase_s, CLOSE)
    for drive in [STRONGER, CLOSE] * 5:
        wire.run(0.02, drive, Fault.ELECTRODE_ERROR)
    assert wire.link.take_fault() == conversation.ELECTRODE_ERROR


@timings
def test_after_a_restart_nothing_resumes_until_prepared_again(model, host_timed):
    wire = Wire(model, host_timed)
    wire.run(0.5, CLOSE)
    wire.run(0.05, fault=Fault.POWER_OFF)
    count = len(wire.pulses)
    wire.run(1.5, STRONGER)
    assert (wire.link.take_fault(), len(wire.pulses), wire.link.ready) == (conversation.RESTARTED, count, True)
    wire.link.prepare(TRAIN)
    wire.run(0.5, CLOSE)
    assert len(wire.pulses) > count


def test_pulses_that_timed_out_are_never_restarted(model):
    wire = Wire(model)
    wire.run(0.5, CLOSE)
    wire.now_s += 3
    wire.device.advance(wire.now_s - 0.6)
    count = len(wire.pulses)
    wire.run(1, STRONGER)
    assert (wire.device.watchdog_expiries, len(wire.pulses), bool(wire.link.take_fault())) == (1, count, True)


@pytest.mark.parametrize(("host_timed", "reply_s"), [(False, 0.01), (False, 0.09), (True, 0.01)])
@pytest.mark.parametrize("pause_s", [0.1, 0.4])
def test_replies_that_turn_late_at_any_phase_of_a_release_and_restart(model, host_timed, reply_s, pause_s):
    for late_from in range(0, 60, 2):
        wire = Wire(model, host_timed, reply_s, step_s=0.01)
        wire.run(0.3, CLOSE)
        began_s = wire.now_s + late_from * 0.01
        for tick in range(late_from + 110):
            drive = SILENT if 5 <= tick < 5 + 100 * pause_s else CLOSE
            wire.run(0.01, drive, Fault.LATE_REPLIES if tick >= late_from else None)
        assert wire.pulses[-1].time_s - began_s < 0.66, late_from
        assert wire.link.take_fault() == conversation.NO_REPLY, late_from


@timings
def test_a_healthy_device_starts_at_once(model, host_timed):
    wire = Wire(model, host_timed)
    wire.run(0.5, CLOSE)
    wire.link.want(SILENT)
    assert wire.run_to_request().command not in INITS
    assert wire.run_to_request(CLOSE).command in INITS
    assert wire.run_to_request().command in PULSES


@timings
def test_no_train_starts_while_a_request_has_gone_unanswered(model, host_timed):
    wire = Wire(model, host_timed)
    wire.run_to_request(fault=Fault.LOST_REPLIES)
    wire.run(0.25, CLOSE, Fault.LOST_REPLIES)
    assert not wire.pulses
    wire.run(0.1)
    assert (wire.link.delivered, wire.link.settled, wire.link.take_fault()) == (CLOSE, True, None)


@pytest.mark.parametrize("lost", [INITS, PULSES])
def test_answered_polls_do_not_excuse_a_command_that_never_gets_through(model, lost):
    wire = Wire(model)
    wire.run(0.5, CLOSE)
    wire.lose = lambda frame: frame.command in lost
    wire.link.want(SILENT if lost == INITS else STRONGER)
    wire.run(1.2 if lost == INITS else 0.6)
    assert (wire.link.take_fault(), wire.device.idle) == (conversation.NO_REPLY, True)


@timings
@pytest.mark.parametrize("end", [SILENT, CLOSE])
def test_an_electrode_error_counts_though_its_reply_is_late_or_overtaken_by_a_stop(model, host_timed, end):
    wire = Wire(model, host_timed)
    wire.run(0.5, CLOSE)
    wire.device.reply_s = 0.2
    while not wire.device.errors_s:
        wire.run_to_request(fault=Fault.ELECTRODE_ERROR)
    wire.device.reply_s, wire.lose = 0.01, lambda frame: True
    wire.run(0.25, end)
    assert wire.link.take_fault() == conversation.ELECTRODE_ERROR


@pytest.mark.parametrize("reply_s", [0.002, 0.016, 0.04, 0.09])
def test_no_update_of_a_ramp_wipes_an_electrode_error_that_outlasts_a_reply_and_two_pulses(model, reply_s):
    for start in range(0, 100, 7):
        wire = Wire(model, reply_s=reply_s, step_s=0.002)
        wire.run(0.2, CLOSE)
        for tick in range(start + 250):
            fault = Fault.ELECTRODE_ERROR if 0 <= (tick - start) * 0.002 < reply_s + 2 / 30 else None
            wire.run(0.002, on_first(10, 300 - tick / 2), fault)
        assert wire.link.take_fault() == conversation.ELECTRODE_ERROR, start
