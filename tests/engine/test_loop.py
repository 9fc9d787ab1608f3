import pytest

from emgfes.clinic.simulated_run import SimulatedRun
from emgfes.control.calibration.fitting import calibrate
from emgfes.devices.stimulator import STIMULATORS
from emgfes.engine.device_choice import Device, DeviceChoice
from emgfes.engine.loop import STALLED
from emgfes.engine.messages import Arm, CuePatient, Load, Stop
from emgfes.errors import UserError
from emgfes.safety.permit import Phase
from emgfes.simulation.bench import Bench
from emgfes.simulation.cyton import AmplifierFault, CytonEmulator
from emgfes.simulation.stimulator import StimulatorFault
from emgfes.stimulation import State
from tests.support import CALIBRATION, SET, adjusted, perform


def armed(profile, **devices):
    simulated_run = SimulatedRun(DeviceChoice(**devices))
    simulated_run.engine.obey(Load(profile))
    simulated_run.wait(1)
    simulated_run.engine.obey(Arm())
    simulated_run.wait(1)
    return simulated_run


def move(simulated_run, state, seconds=2):
    """The pulses delivered meanwhile."""
    count = len(simulated_run.pulses)
    simulated_run.engine.obey(CuePatient(state))
    simulated_run.wait(seconds)
    return simulated_run.pulses[count:]


@pytest.mark.parametrize("model", STIMULATORS)
@pytest.mark.parametrize("host_timed", [False, True])
def test_the_affected_hand_mirrors_the_sound_one(profile, host_timed, model):
    simulated_run = armed(profile, host_timed=host_timed, stimulator=Device("simulated", model))
    assert not simulated_run.pulses
    for state, channel, sign in ((State.CLOSE, 1, -1), (State.OPEN, 2, 1)):
        pulses = move(simulated_run, state)
        assert ({pulse.channel for pulse in pulses}, pulses[0].current_ma) == ({channel}, 8)
        assert sign * simulated_run.bench.patient.hand.aperture > 0.5
        move(simulated_run, State.REST)


@pytest.mark.parametrize(
    "fault", ["silence", "power-off", "unplugged", "false-boundary", "slow-bursts", "railed", "flat", "electrode-off"]
)
def test_a_bad_signal_ends_the_current_within_200_ms_and_latches(profile, fault):
    simulated_run = armed(profile)
    assert move(simulated_run, State.CLOSE)
    simulated_run.bench.amplifier.faults.add(AmplifierFault(fault))
    struck_s = simulated_run.clock.now()
    assert simulated_run.wait(2).status.phase is Phase.FAULT
    simulated_run.bench.amplifier.faults.clear()
    move(simulated_run, State.REST)
    move(simulated_run, State.CLOSE)
    assert simulated_run.pulses[-1].time_s < struck_s + 0.2


@pytest.mark.parametrize("fault", ["lost-packets", "repeated-packets", "corrupt-packets", "cut-packets", "spikes"])
def test_one_bad_packet_in_a_hundred_is_no_nuisance(profile, fault):
    simulated_run = armed(profile)
    simulated_run.bench.amplifier.faults.add(AmplifierFault(fault))
    assert not move(simulated_run, State.REST, 10)
    assert len(move(simulated_run, State.OPEN, 10)) > 270
    status = simulated_run.wait(0).status
    assert status.samples == pytest.approx(22 * 250.33, abs=4)
    assert status.lost_samples >= {"lost-packets": 30, "cut-packets": 60}.get(fault, 0)


def test_after_a_short_silence_control_resumes_only_from_rest(profile):
    simulated_run = armed(profile)
    move(simulated_run, State.CLOSE)
    simulated_run.bench.amplifier.faults.add(AmplifierFault.SILENCE)
    simulated_run.wait(0.8)
    simulated_run.bench.amplifier.faults.clear()
    assert not move(simulated_run, State.CLOSE) + move(simulated_run, State.REST)
    assert move(simulated_run, State.CLOSE)


@pytest.mark.parametrize("fault", sorted(set(StimulatorFault) - {StimulatorFault.DUPLICATE_REPLIES}))
def test_stimulator_trouble_latches_and_nothing_resumes(profile, fault):
    simulated_run = armed(profile)
    move(simulated_run, State.CLOSE)
    simulated_run.bench.stimulator.faults.add(fault)
    assert simulated_run.wait(1.3).status.phase is Phase.FAULT
    simulated_run.bench.stimulator.advance(simulated_run.clock.now())
    simulated_run.bench.stimulator.faults.clear()
    assert not move(simulated_run, State.REST) + move(simulated_run, State.CLOSE)


def test_stop_is_on_the_wire_before_the_call_returns(profile):
    simulated_run = armed(profile)
    move(simulated_run, State.CLOSE)
    simulated_run.engine.obey(Stop())
    assert not simulated_run.bench.stimulator.mode
    assert not move(simulated_run, State.REST) + move(simulated_run, State.CLOSE)


def test_samples_at_another_rate_than_claimed_refuse_arming(profile):
    bench = Bench()
    bench.amplifier = CytonEmulator(bench.patient.take, speed=4)
    simulated_run = SimulatedRun(DeviceChoice(), bench)
    simulated_run.engine.obey(Load(profile))
    simulated_run.wait(1)
    simulated_run.engine.obey(Arm())
    with pytest.raises(UserError, match="1000 samples a second"):
        simulated_run.wait(0)


def test_a_loop_that_was_paused_never_resumes(profile):
    simulated_run = armed(profile)
    move(simulated_run, State.CLOSE)
    simulated_run.clock.sleep(0.6)
    assert simulated_run.wait(0.01).status.fault == STALLED


def test_slow_bursts_refuse_arming_with_the_remedy(profile):
    simulated_run = SimulatedRun(DeviceChoice())
    simulated_run.bench.amplifier.faults.add(AmplifierFault.SLOW_BURSTS)
    simulated_run.engine.obey(Load(profile))
    simulated_run.wait(2.5)
    simulated_run.engine.obey(Arm())
    with pytest.raises(UserError, match="bursts every 480 ms"):
        simulated_run.wait(0)


@pytest.mark.parametrize("model", STIMULATORS)
@pytest.mark.parametrize("host_timed", [False, True])
def test_synergists_both_get_their_pulses_or_are_refused(model, host_timed):
    options, slow = {"synergist": True}, adjusted(SET, frequency_hz=16.67)
    simulated_run = SimulatedRun(
        DeviceChoice(stimulator=Device("simulated", model), host_timed=host_timed).for_method("ives", options)
    )
    simulated_run.engine.obey(Load(calibrate(perform(CALIBRATION), "ives", slow, options=options)))
    refused = "one output at a time" in str(simulated_run.engine.report().refusals)
    simulated_run.wait(1)
    simulated_run.engine.obey(Arm())
    assert bool(simulated_run.engine.report().refusals) == refused
    simulated_run.wait(2)
    assert refused == (host_timed and model != "rehamove2")
    assert {pulse.channel for pulse in simulated_run.pulses} == (set() if refused else {1, 2})
