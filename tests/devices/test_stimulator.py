"""The contract that every model's link keeps."""

import numpy as np
import pytest

from emgfes.devices.sciencemode import conversation
from emgfes.devices.stimulator import STIMULATORS
from emgfes.simulation.stimulator import StimulatorFault as Fault
from emgfes.stimulation import SILENT, Drive, Pulse
from tests.devices.wire import CLOSE, STRONGER, TRAIN, Wire

pytestmark = pytest.mark.parametrize("model", STIMULATORS)
timings = pytest.mark.parametrize("host_timed", [False, True])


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
    wire.run(0.5, Drive(open=Pulse(14, 250)))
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
    wire.link.want(STRONGER)
    count = len(wire.sent)
    while len(wire.sent) == count:
        wire.run(0.001)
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
    assert (wire.link.take_fault(), wire.link.acknowledged) == (None, STRONGER)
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


@timings
def test_the_blind_stop_needs_no_handshake(model, host_timed):
    wire = Wire(model, host_timed)
    wire.run(0.5, CLOSE)
    wire.device.receive(b"\xf0\x81" + 2 * STIMULATORS[model].blind_stop, wire.now_s)
    assert wire.device.idle
