import pytest

from emgfes.control.calibration import calibrate
from emgfes.control.gate import Phase
from emgfes.devices.stimulator import STIMULATORS
from emgfes.engine.loop import STALLED
from emgfes.engine.messages import Arm, CuePatient, Load, Stop
from emgfes.engine.rehearsal import Rehearsal
from emgfes.engine.wiring import Device, Wiring
from emgfes.errors import UserError
from emgfes.simulation.bench import Bench
from emgfes.simulation.cyton import AmplifierFault, CytonEmulator
from emgfes.simulation.stimulator import StimulatorFault
from emgfes.stimulation import State
from tests.support import CALIBRATION, SET, perform


def armed(profile, **wiring):
    rehearsal = Rehearsal(Wiring(**wiring))
    rehearsal.engine.obey(Load(profile))
    rehearsal.wait(1)
    rehearsal.engine.obey(Arm())
    rehearsal.wait(1)
    return rehearsal


def move(rehearsal, state, seconds=2):
    """The pulses delivered meanwhile."""
    count = len(rehearsal.pulses)
    rehearsal.engine.obey(CuePatient(state))
    rehearsal.wait(seconds)
    return rehearsal.pulses[count:]


@pytest.mark.parametrize("model", STIMULATORS)
@pytest.mark.parametrize("host_timed", [False, True])
def test_the_affected_hand_mirrors_the_sound_one(profile, host_timed, model):
    rehearsal = armed(profile, host_timed=host_timed, stimulator=Device("simulated", model))
    assert not rehearsal.pulses
    for state, channel, sign in ((State.CLOSE, 1, -1), (State.OPEN, 2, 1)):
        pulses = move(rehearsal, state)
        assert ({pulse.channel for pulse in pulses}, pulses[0].current_ma) == ({channel}, 8)
        assert sign * rehearsal.bench.patient.hand.aperture > 0.5
        move(rehearsal, State.REST)


@pytest.mark.parametrize(
    "fault", ["silence", "power-off", "unplugged", "false-boundary", "slow-bursts", "railed", "flat", "electrode-off"]
)
def test_a_bad_signal_ends_the_current_within_200_ms_and_latches(profile, fault):
    rehearsal = armed(profile)
    assert move(rehearsal, State.CLOSE)
    rehearsal.bench.amplifier.faults.add(AmplifierFault(fault))
    struck_s = rehearsal.clock.now()
    assert rehearsal.wait(2).status.phase is Phase.FAULT
    rehearsal.bench.amplifier.faults.clear()
    move(rehearsal, State.REST)
    move(rehearsal, State.CLOSE)
    assert rehearsal.pulses[-1].time_s < struck_s + 0.2


@pytest.mark.parametrize("fault", ["lost-packets", "repeated-packets", "corrupt-packets", "cut-packets", "spikes"])
def test_one_bad_packet_in_a_hundred_is_no_nuisance(profile, fault):
    rehearsal = armed(profile)
    rehearsal.bench.amplifier.faults.add(AmplifierFault(fault))
    assert not move(rehearsal, State.REST, 10)
    assert len(move(rehearsal, State.OPEN, 10)) > 270
    status = rehearsal.wait(0).status
    assert status.samples == pytest.approx(22 * 250.33, abs=4)
    assert status.lost_samples >= {"lost-packets": 30, "cut-packets": 60}.get(fault, 0)


def test_after_a_short_silence_control_resumes_only_from_rest(profile):
    rehearsal = armed(profile)
    move(rehearsal, State.CLOSE)
    rehearsal.bench.amplifier.faults.add(AmplifierFault.SILENCE)
    rehearsal.wait(0.8)
    rehearsal.bench.amplifier.faults.clear()
    assert not move(rehearsal, State.CLOSE) + move(rehearsal, State.REST)
    assert move(rehearsal, State.CLOSE)


@pytest.mark.parametrize("fault", sorted(set(StimulatorFault) - {StimulatorFault.DUPLICATE_REPLIES}))
def test_stimulator_trouble_latches_and_nothing_resumes(profile, fault):
    rehearsal = armed(profile)
    move(rehearsal, State.CLOSE)
    rehearsal.bench.stimulator.faults.add(fault)
    assert rehearsal.wait(1.3).status.phase is Phase.FAULT
    rehearsal.bench.stimulator.advance(rehearsal.clock.now())
    rehearsal.bench.stimulator.faults.clear()
    assert not move(rehearsal, State.REST) + move(rehearsal, State.CLOSE)


def test_stop_is_on_the_wire_before_the_call_returns(profile):
    rehearsal = armed(profile)
    move(rehearsal, State.CLOSE)
    rehearsal.engine.obey(Stop())
    assert not rehearsal.bench.stimulator.mode
    assert not move(rehearsal, State.REST) + move(rehearsal, State.CLOSE)


def test_a_stop_that_never_arrives_raises_the_alarm(profile):
    rehearsal = armed(profile)
    move(rehearsal, State.CLOSE)
    rehearsal.bench.stimulator.receive = lambda data, now_s: None
    rehearsal.engine.obey(Stop())
    assert "hardware stop" in str(rehearsal.wait(0.5).status.alarm)


def test_samples_at_another_rate_than_claimed_refuse_arming(profile):
    bench = Bench()
    bench.amplifier = CytonEmulator(bench.patient.take, speed=4)
    rehearsal = Rehearsal(Wiring(), bench)
    rehearsal.engine.obey(Load(profile))
    rehearsal.wait(1)
    rehearsal.engine.obey(Arm())
    with pytest.raises(UserError, match="1000 samples a second"):
        rehearsal.wait(0)


def test_a_loop_that_was_paused_never_resumes(profile):
    rehearsal = armed(profile)
    move(rehearsal, State.CLOSE)
    rehearsal.clock.sleep(0.6)
    assert rehearsal.wait(0.01).status.fault == STALLED


def test_slow_bursts_refuse_arming_with_the_remedy(profile):
    rehearsal = Rehearsal(Wiring())
    rehearsal.bench.amplifier.faults.add(AmplifierFault.SLOW_BURSTS)
    rehearsal.engine.obey(Load(profile))
    rehearsal.wait(2.5)
    rehearsal.engine.obey(Arm())
    with pytest.raises(UserError, match="bursts every 480 ms"):
        rehearsal.wait(0)


@pytest.mark.parametrize("model", STIMULATORS)
@pytest.mark.parametrize("host_timed", [False, True])
def test_synergists_both_get_their_pulses_or_are_refused(model, host_timed):
    options, slow = {"synergist": True}, SET.model_copy(update={"frequency_hz": 16.67})
    rehearsal = Rehearsal(
        Wiring(stimulator=Device("simulated", model), host_timed=host_timed).for_method("ives", options)
    )
    rehearsal.engine.obey(Load(calibrate(perform(CALIBRATION), "ives", slow, options=options)))
    refused = "one output at a time" in str(rehearsal.engine.report().refusals)
    rehearsal.wait(1)
    rehearsal.engine.obey(Arm())
    assert bool(rehearsal.engine.report().refusals) == refused
    rehearsal.wait(2)
    assert refused == (host_timed and model != "rehamove2")
    assert {pulse.channel for pulse in rehearsal.pulses} == (set() if refused else {1, 2})
