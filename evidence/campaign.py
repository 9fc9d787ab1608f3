"""The fault campaign: `python -m evidence.campaign [RUNS] [FIRST_SEED]`.

Each seed picks a controller, a stimulator, its timing, the hand's movements, and one or two faults at random moments.
The real engine runs on a simulated clock against the byte-level emulators.
"""

import functools
import itertools
import math
import random
import sys
from collections import Counter, defaultdict
from types import SimpleNamespace

from emgfes.clinic.exercises import Plan
from emgfes.clinic.session import Session
from emgfes.clinic.simulated_run import SimulatedRun
from emgfes.control.methods.base import Intent
from emgfes.control.methods.registry import METHODS
from emgfes.control.settings import Stimulation
from emgfes.devices.stimulator import STIMULATORS
from emgfes.engine.device_choice import Device, DeviceChoice
from emgfes.engine.loop import Engine
from emgfes.engine.messages import Clear
from emgfes.records.recorder import STALLED
from emgfes.samples import Sensor
from emgfes.simulation.bench import Bench
from emgfes.simulation.cyton import AmplifierFault
from emgfes.simulation.stimulator import StimulatorFault
from emgfes.stimulation import SILENT, Drive, Pulse, State
from evidence.checker import HOST_FAILURES, Fault, Run, time_to_zero_s, violations

TICK_S = 0.01
_SHARED_NAMES = {"power-off": "amplifier-off", "unplugged": "amplifier-unplugged"}
AMPLIFIER = {_SHARED_NAMES.get(fault, fault.value): fault for fault in AmplifierFault}
STIMULATOR = {fault.value: fault for fault in StimulatorFault}
NAMES = sorted({*AMPLIFIER, *STIMULATOR, *HOST_FAILURES, "huge", "blocked-write", "held-commands", "suspend"})
WATCHDOG_S = {"rehamove2": 1.2, "rehamove3": 2.0, "p24": 2.0}
_LENGTHS_S = (0.05, 0.4, 0.7, 1.5, math.inf, math.inf)


_SHORT_CYCLE = {"rise_s": 0.5, "hold_s": 1, "fall_s": 0.5, "off_s": 1}
OPTIONS = {
    "cyclic": [_SHORT_CYCLE | {"output": "both"}],
    "triggered": [_SHORT_CYCLE],
    "bias": [{"reference": "second"}],
    "ives": [{}, {"synergist": True}],
}
OF_EMG = {"railed", "flat", "electrode-off", "spikes"}
# `cyclic` meets every fault of the stimulator and the host at a fifth of the cost, so it is drawn most.
DRAWN = [*sorted(METHODS), "adaptive", "fsm", *["cyclic"] * 6]
_AFTERMATH_S = 0.6
SHORT_ON_TIME_S = 1.2


@functools.cache
def profile_for(controller, variant, patient):
    options = OPTIONS.get(controller, [{}])[variant]
    bench = Bench(patient)
    bench.amplifier.burst = 25  # a fifth of the work
    profile = SimulatedRun(DeviceChoice(seed=patient).for_method(controller, options), bench).calibrate(
        controller, options
    )
    return profile.with_stimulation(Stimulation(frequency_hz=profile.stimulation.frequency_hz))


class World:
    """True time, and the engine's clock, which can be set wrong."""

    def __init__(self, bench):
        self.true_s = self.error_s = 0.0
        self.writes_block = self.line_held = False
        self.held = []  # writes that flow control keeps from the stimulator
        self._receive = bench.stimulator.receive
        for device in (bench.amplifier, bench.stimulator):
            device.advance = lambda now_s, advance=device.advance: advance(self.true_s)
            device.receive = functools.partial(self._write, device.receive, device is bench.stimulator)

    def now(self):
        return self.true_s + self.error_s

    def sleep(self, seconds):
        self.true_s += seconds

    def hold_line(self, held):
        self.line_held = held
        while self.held and not held:
            self._receive(self.held.pop(0), self.true_s)

    def _write(self, receive, to_stimulator, data, now_s):
        if to_stimulator and self.writes_block:
            self.sleep(0.1)  # pyserial's write time-out
            raise TimeoutError
        if to_stimulator and self.line_held:
            self.held.append(data)
        else:
            receive(data, self.true_s)


def draw_faults(chance, first_s, sensor):
    unfelt = {Sensor.EMG: set(), Sensor.ACCELEROMETER: OF_EMG, Sensor.NONE: set(AMPLIFIER)}[sensor]
    faults = []
    for name in chance.sample([name for name in NAMES if name not in unfelt], chance.choice((1, 2))):
        start_s, length_s = round(first_s + chance.uniform(0.4, 2.6), 2), chance.choice(_LENGTHS_S)
        if name == "suspend":
            length_s = chance.choice((0.5, 1.5, 3))
        elif name == "held-commands":
            length_s = chance.choice((0.05, 0.4, 1.5, 2.5, 2.5, math.inf))
        elif name in HOST_FAILURES | {"blocked-write"}:
            length_s = math.inf
        faults.append(Fault(name, start_s + TICK_S / 2, start_s + TICK_S / 2 + length_s))
    return faults


def strike(name, engine, world, recorder):
    """The faults of the host."""

    def asking(current_ma):
        return lambda hop: Intent(State.CLOSE, Drive(close=Pulse(current_ma, 1e6)))

    steps = {"raises": lambda hop: 1 / 0, "nan": asking(math.nan), "huge": asking(1e9)}
    if name in steps:
        controller = engine._chain.controller
        if not (name == "huge" and "step" in vars(controller)):
            controller.step = steps[name]
    world.error_s += {"clock-back": -3600, "clock-forward": 7200}.get(name, 0)
    world.writes_block |= name == "blocked-write"
    recorder.failure = STALLED if name == "disk-failure" else recorder.failure


def arm(session, engine, world, movement):
    """Load and arm, in the middle of a movement if one is given. Returns once the hand is told to relax."""

    def hold(seconds):
        for _ in range(round(seconds / TICK_S) if movement else 0):
            world.sleep(TICK_S)
            engine.tick()

    engine.bench.cue(movement or State.REST, bool(movement))
    hold(0.3)
    session.load()
    session.start()
    hold(1.2)
    engine.bench.cue(State.REST, 0)
    return world.true_s


def run(seed, controller=None, patient=None):
    chance = random.Random(seed)
    controller, model = controller or chance.choice(DRAWN), sorted(STIMULATORS)[seed % len(STIMULATORS)]
    patient, host_timed = patient or chance.randint(1, 2), chance.random() < 0.25
    profile = profile_for(controller, chance.randrange(len(OPTIONS.get(controller, [{}]))), patient)
    host_timed &= STIMULATORS[model].host_times_both or not profile.layout.synergists  # or it is refused
    if controller not in ("cyclic", "triggered") and chance.random() < 0.2:
        short = {"on_time_s": SHORT_ON_TIME_S, "rest_time_s": 1}
        profile = profile.with_stimulation(profile.stimulation.model_copy(update=short))
    bench, pulses = Bench(patient, model), []
    bench.on_pulse, bench.patient.reaction_s = pulses.append, 0
    bench.amplifier.burst = chance.choice((1, 5, 5, 5))
    bench.patient.leak_uv = chance.choice((0, 0, 1000))
    bench.stimulator.reply_s = chance.choice((0.002, 0.015) if host_timed else (0.002, 0.015, 0.04, 0.09))
    world = World(bench)
    engine = Engine(
        DeviceChoice(stimulator=Device("simulated", model), host_timed=host_timed).for_profile(profile), world, bench
    )
    engine._stimulator._port.discard_unsent = world.held.clear
    recorder = SimpleNamespace(failure=None, add=lambda *entries: None)
    session = Session(Plan(), profile, recorder, engine.obey, acknowledged=True)
    while not engine.report().status.ready:
        world.sleep(0.05)
        engine.tick()
    first, second = chance.sample([State.CLOSE, State.OPEN], 2)
    if profile.layout.same_arm:
        first, second = State.CLOSE, State.REST
    in_effort = profile.signal.sensor is Sensor.EMG and chance.random() < 0.2
    start_s = arm(session, engine, world, first if in_effort else None)
    # A vibration is recognised only after seconds, and so is the rest before it.
    usual = (0.4 * profile.layout.same_arm,) * 2
    rested_s, lead_s = {"vibration": (3.2, 6), "cyclic": (0.8, 0.8), "bias": (0.4, 0.7)}.get(controller, usual)
    moves = [
        (rested_s + 0.5, first),
        (lead_s + 2.3, chance.choice([second, State.REST])),
        (lead_s + 3.3, State.REST),
        (lead_s + 4.6, first),
        (lead_s + 5.8, State.REST),
    ]
    contractions = [
        (start_s + a, start_s + b) for (a, state), (b, _) in itertools.pairwise(moves) if state != State.REST
    ]
    faults = draw_faults(chance, start_s + lead_s, profile.signal.sensor)
    waiting, ticks, end_s = list(faults), 0, start_s + lead_s + 5.8
    drive, stops_s = SILENT, []
    # Most runs end soon after a fault has latched and nothing more will change. The others go on to the next effort.
    brief, clears = chance.random() < 0.8, chance.random() < 0.5
    last_change_s = max(at_s for fault in faults for at_s in (fault.start_s, fault.end_s) if at_s < math.inf)
    while world.true_s < end_s:
        world.sleep(TICK_S)
        if moves[0][0] < world.true_s - start_s:
            state = moves.pop(0)[1]
            bench.cue(state, 0 if state is State.REST else chance.uniform(0.6, 1.2))
        active = [fault.name for fault in faults if fault.start_s <= world.true_s < fault.end_s]
        bench.amplifier.faults = {AMPLIFIER[name] for name in active if name in AMPLIFIER}
        bench.stimulator.faults = {STIMULATOR[name] for name in active if name in STIMULATOR}
        for fault in [fault for fault in waiting if fault.start_s <= world.true_s]:
            waiting.remove(fault)
            strike(fault.name, engine, world, recorder)
        if "suspend" not in active:
            world.line_held |= "held-commands" in active  # from this tick on; it is freed after one
            engine.tick()
            world.hold_line("held-commands" in active)
            drive, before = engine._chain.gate.drive, drive
            stops_s += [world.true_s] * (engine.armed and drive == SILENT != before)
            if (ticks := ticks + 1) % 3 == 0:
                session.take(report := engine.report())
                if report.status.fault and clears and not (brief or active):
                    engine.obey(Clear())
                if report.status.fault and brief and bench.stimulator.idle:
                    end_s = min(end_s, max(world.true_s, last_change_s) + _AFTERMATH_S)
        bench.stimulator.run_until(world.true_s)  # whether or not the host is listening
    step_ma = STIMULATORS[model].range.step_ma
    result = Run(
        faults,
        contractions,
        start_s,
        step_ma,
        WATCHDOG_S[model],
        host_timed,
        pulses,
        bench.stimulator.errors_s,
        period_s=math.ceil(1000 / profile.stimulation.frequency_hz) / 1000,
        on_time_s=profile.stimulation.on_time_s,
        rest_time_s=profile.stimulation.rest_time_s,
        together=profile.stimulation.synergists,
        unannounced_stops_s=[] if model == "rehamove2" else stops_s,
        withholds=model == "rehamove3",
    )
    return model, controller, result


def main(runs=10_000, first_seed=0):
    failed, drawn, stimulated, worst_s = 0, Counter(), Counter(), defaultdict(dict)
    for seed in range(first_seed, first_seed + runs):
        model, controller, result = run(seed)
        drawn.update([model, controller])
        stimulated.update([model, controller] if result.pulses else [])
        if problems := violations(result):
            failed += 1
            print(f"seed {seed}, {model}, {controller}, {result.faults}: {problems[0]}", flush=True)
        if (seconds := time_to_zero_s(result)) is not None:
            own = worst_s[result.faults[0].name]
            own[model] = max(own.get(model, 0), seconds)
    print("Longest time from a lasting fault to the last pulse, in ms:", *sorted(STIMULATORS))
    for name, own in sorted(worst_s.items()):
        print(f"  {name:<20}", *(f"{1000 * own.get(model, math.nan):6.0f}" for model in sorted(STIMULATORS)))
    print(
        "Runs in which current flowed:",
        ", ".join(f"{name} {stimulated[name]}/{n}" for name, n in sorted(drawn.items())),
    )
    print(f"{runs} runs, {failed} with a violation.")
    return failed


if __name__ == "__main__":
    sys.exit(1 if main(*map(int, sys.argv[1:])) else 0)
