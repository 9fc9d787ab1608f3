import math
from dataclasses import replace

import pytest
from emgfes.control.gate import Gate

from emgfes.control import chain, gate
from emgfes.control.methods.registry import METHODS
from emgfes.devices import stimulator
from emgfes.engine.loop import Engine
from emgfes.stimulation import Drive
from evidence import campaign
from evidence.checker import Fault, violations


@pytest.mark.parametrize("controller", METHODS)
def test_a_share_of_the_campaign(controller):
    runs = [campaign.run(seed, controller, patient=1)[2] for seed in range(6)]
    assert [violations(run) for run in runs] == [[]] * 6
    assert any(run.pulses for run in runs)


@pytest.mark.parametrize("name", campaign.NAMES)
def test_every_fault_on_every_stimulator(monkeypatch, name):
    monkeypatch.setattr(campaign, "NAMES", [name, name])
    controller = "adaptive" if name in campaign.AMPLIFIER else "cyclic"
    first_seed = 3 * sum(name.encode())
    runs = [campaign.run(first_seed + n, controller, patient=1)[2] for n in range(3)]
    assert [violations(run) for run in runs] == [[]] * 3


def test_a_write_that_blocks_on_waking_is_judged_by_the_watchdog_in_either_order():
    run = campaign.run(6155)[2]
    suspend, blocked = sorted(run.faults, key=lambda fault: fault.start_s)
    assert (suspend.name, blocked.name) == ("suspend", "blocked-write")
    assert suspend.end_s + 0.6 < run.pulses[-1][0] < suspend.start_s + run.watchdog_s
    for faults in ([suspend, blocked], [blocked, suspend]):
        assert violations(replace(run, faults=faults)) == []
        assert violations(replace(run, faults=faults, watchdog_s=1.0)) != []


def let_everything_through(self, output, history, wanted, *_):
    history.pulse = wanted._replace(current_ma=min(20, wanted.current_ma // 2 * 2), width_us=300)


def with_limits(init=Gate.__init__, **changes):
    def broken(self, limits):
        outputs = {output: replace(own, **changes) for output, own in limits.outputs.items()}
        init(self, replace(limits, outputs=outputs))

    return broken


def rest_for_a_moment(self, output, history, wanted, now_s, *rest, advance=Gate._advance):
    if history.resting and now_s - history.quiet_since_s > 0.06:
        history.resting, history.load_s = False, 0
    advance(self, output, history, wanted, now_s, *rest)


def arm_without_rest(self):
    self.phase = gate.Phase.ACTIVE


def clear_and_resume(self, clear=Engine._clear):
    clear(self)
    self._arm(True)


def drive_both(self, *arguments, step=Gate.step):
    self.drive = Drive(*[max(step(self, *arguments))] * 2)
    return self.drive


@pytest.mark.parametrize(
    ("owner", "name", "broken", "fault", "length_s", "words"),
    [
        (gate, "REVERSAL_S", 0, "huge", math.inf, "reversal"),
        (gate, "REST_SEEN_S", -1, "railed", 0.25, ": a pulse"),
        (gate, "TROUBLE_LATCH_S", math.inf, "railed", 1.5, ": a pulse"),
        (chain, "STALE_S", 0.3, "silence", math.inf, ": a pulse"),
        (Gate, "_advance", let_everything_through, "huge", math.inf, "a start at"),
        (Gate, "__init__", with_limits(ceiling_ma=22), "huge", math.inf, "mA, 300 µs"),
        (Gate, "__init__", with_limits(ceiling_us=310), "huge", math.inf, "310 µs"),
        (Gate, "__init__", with_limits(rise_ma_per_s=100), "huge", math.inf, "faster than the ramp"),
        (gate, "_loads", lambda *_: False, "huge", math.inf, "on-time"),
        (Gate, "_advance", rest_for_a_moment, "huge", math.inf, "on-time"),
        (Gate, "arm", arm_without_rest, "spikes", 0.05, "before arming and rest"),
        (Engine, "_clear", clear_and_resume, "railed", 1.5, ": a pulse"),
        (Gate, "step", drive_both, "huge", math.inf, "reversal"),
    ],
)
def test_the_checker_catches_a_gate_broken_on_purpose(monkeypatch, owner, name, broken, fault, length_s, words):
    monkeypatch.setattr(owner, name, broken)
    monkeypatch.setattr(
        campaign, "draw_faults", lambda _, at_s, sensor: [Fault(fault, at_s + 1.305, at_s + 1.305 + length_s)]
    )
    assert any(words in problem for seed in range(30) for problem in violations(campaign.run(seed, "fsm", 1)[2]))


def test_the_checker_catches_held_commands_that_are_not_taken_back(monkeypatch):
    monkeypatch.setattr(stimulator, "_ON_ITS_WAY_S", math.inf)
    monkeypatch.setattr(campaign, "NAMES", ["held-commands"] * 2)
    assert any(": a pulse" in problem for seed in range(60) for problem in violations(campaign.run(seed, "cyclic")[2]))


def test_the_checker_catches_a_width_that_leaps(monkeypatch):
    monkeypatch.setattr(Gate, "_widest_us", lambda *_: math.inf)
    monkeypatch.setattr(campaign, "draw_faults", lambda _, at_s, sensor: [Fault("huge", at_s + 0.555, math.inf)])
    assert any("widening" in problem for seed in range(9) for problem in violations(campaign.run(seed, "ives", 1)[2]))
