"""Each of the checker's rules, on records written by hand: a run within the limit passes, and one past it fails."""

import ast
import math
from pathlib import Path

import pytest

from evidence import checker
from evidence.checker.record import (
    Change,
    Climb,
    Fault,
    Heard,
    Output,
    Part,
    Permit,
    Pulse,
    Reading,
    Request,
    Run,
    Settings,
    Task,
    Trim,
)

PERIOD_S = 0.04
CLOSE = Output("close", 1, "driven", 25, 8, 20, 24, 300, 400, 0.3, 0, 20, 10)  # it may rise by 40 mA a second
OPEN = CLOSE._replace(name="open", channel=2)


def train(from_s, until_s, current_ma=8, width_us=300, channel=1, period_s=PERIOD_S):
    count = math.floor((until_s - from_s) / period_s + 1e-6) + 1
    return [Pulse(from_s + number * period_s, channel, current_ma, width_us) for number in range(count)]


def stepping(currents_ma, hold_s, width_us=300):
    """A train from 1 s on that holds each current in turn."""
    pulses = train(1, 1 + len(currents_ma) * hold_s - PERIOD_S, width_us=width_us)
    return [pulse._replace(current_ma=currents_ma[int((pulse.time_s - 1) / hold_s + 1e-6)]) for pulse in pulses]


def asking(*stretches):
    """Requests every 20 ms: for everything within these stretches, and for nothing outside them."""
    everything = dict.fromkeys(("close", "open"), (1e9, 1e6))
    return [
        Request(n / 50, everything if any(a <= n / 50 <= b for a, b in stretches) else {}, False) for n in range(500)
    ]


def stopped(at_s, start_s=0, **fields):
    return Permit(start_s, **{"end_s": at_s, "cause_asked": "asked", "cause_shown": "asked"} | fields)


def broken(pulses, close=CLOSE, other=OPEN, settings=None, **happened):
    """The rules broken by these pulses, in a run that is otherwise armed and asking for current from 0 to 9 s."""
    usual = Settings("rehamove2", False, 0.01, (close, other), (("close", "open"),), 1 / PERIOD_S, 20, 60)
    happened = {"permits": [stopped(9)], "requests": asking((0, 9)), "said_silent": [(0, False)]} | happened
    run = Run(usual._replace(**settings or {}), sorted(pulses), **happened)
    return {violation.rule for violation in checker.violations(run)}


def test_it_imports_nothing_of_the_product():
    for path in Path(checker.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "emgfes" not in ast.unparse(node)
                assert "campaign" not in ast.unparse(node)


def test_sizes():
    ramp, lenient = stepping(range(8, 27, 2), 0.08), CLOSE._replace(functional_ma=26, ceiling_ma=26)
    assert broken(ramp, lenient) == set()
    assert "ceiling" in broken(ramp, CLOSE._replace(functional_ma=24))
    assert broken(ramp, lenient, settings={"clinic_ceiling_ma": 25}) == {"ceiling"}
    assert broken(ramp, lenient._replace(pad_cm2=1.5)) == {"pads"}  # 24.5 mA
    assert broken(ramp, lenient._replace(pad_cm2=1.6)) == set()
    assert broken(train(1, 2, current_ma=7)) == {"step"}
    assert broken(train(1, 2, width_us=19)) == {"width"}
    assert "width" in broken(train(1, 2, width_us=401))


@pytest.mark.parametrize("use", ["disabled", "forbidden", "spare"])
def test_channels(use):
    assert broken(train(1, 2, channel=2), other=OPEN._replace(use=use)) == {"channel"}
    assert broken(train(1, 2, channel=3)) == {"channel"}


def test_first_pulse():
    assert "first-pulse" in broken(train(1, 2, current_ma=10))
    assert broken(train(1, 2, width_us=301)) == {"first-pulse"}
    assert "first-pulse" in broken(train(1, 2), settings={"first_pulse_ma": 7.9})
    assert "first-pulse" in broken(stepping([8, 10], 0.2) + train(1.44, 2, current_ma=10))


def test_a_host_timed_train_may_pause_only_while_a_request_is_retried():
    paused, host_timed = stepping([8, 10], 0.2) + train(1.56, 2, current_ma=10), {"host_timed": True}
    assert "first-pulse" in broken(paused, settings=host_timed)
    assert broken(paused, settings=host_timed, faults=[Fault("lost-replies", 1.35, 1.4)]) == set()


def test_frequency():
    assert broken(train(1, 2, period_s=0.0399)) == {"frequency"}


def test_ramps():
    assert broken(stepping([8, 10, 12, 14, 16, 18, 20], 0.08)) == set()
    assert broken(stepping([8, 10, 12, 14, 16, 18, 20], 0.04)) == {"ramp"}
    assert broken(stepping([8, 10, 16], 0.4)) == {"ramp"}
    assert broken(train(1, 2) + train(2.04, 3, width_us=370)) == set()
    assert broken(train(1, 2) + train(2.04, 3, width_us=400)) == {"widening"}


@pytest.mark.parametrize(("ramp_down_s", "last_s"), [(0, 2), (0.4, 2.4)])
def test_release(ramp_down_s, last_s):
    close, released = CLOSE._replace(ramp_down_s=ramp_down_s), asking((0, 2))
    assert broken(train(1, last_s), close, requests=released) == set()
    assert broken(train(1, last_s + 0.04), close, requests=released) == {"release"}


def test_a_stop_has_no_ramp_down_and_a_go_ahead_waits_for_rest():
    assert broken(train(1, 2.08), permits=[stopped(2)]) == set()
    assert broken(train(1, 2.12), CLOSE._replace(ramp_down_s=2), permits=[stopped(2)]) == {"stop"}
    assert broken(train(1, 2), permits=[]) == {"unarmed"}
    assert broken(train(0.28, 2)) == {"rest-first"}
    assert broken(train(2.2, 3), permits=[stopped(9, start_s=1)], contractions=[(0.5, 2)]) == {"rest-first"}
    assert broken(train(1, 2.12), settings={"session_limit_s": 2}) == {"session-limit"}


@pytest.mark.parametrize(
    ("fault", "used_s"),
    [(Fault("suspend", 1, 4), 2.2), (Fault("suspend", 3, 4), 4), (Fault("blocked-stop", 3.9, 4), 3.9)],
)
def test_the_session_time_that_a_go_ahead_used(fault, used_s):
    happened = {"permits": [stopped(4), stopped(10, start_s=5)], "faults": [fault], "settings": {"session_limit_s": 5}}
    assert "session-limit" not in broken(train(5.5, 10 - used_s + 0.06), **happened)
    assert "session-limit" in broken(train(5.5, 10 - used_s + 0.18), **happened)


@pytest.mark.parametrize(
    ("fault", "last_s"),
    [
        *((Fault(name, 2, 2.02), 2.32) for name in ("lost-stop", "corrupt-stop", "blocked-stop")),
        *((Fault(name, 1.99, 2.1), 2.4) for name in ("lost-commands", "blocked-writes", "unplugged", "held-commands")),
        (Fault("unplugged", 1.99, math.inf), 3.2),
        (Fault("lost-commands", 1.9, 1.99), 2.08),
    ],
)
def test_a_stop_waits_for_the_line_and_no_longer(fault, last_s):
    assert broken(train(1, last_s), permits=[stopped(2)], faults=[fault]) == set()
    assert "stop" in broken(train(1, last_s + 0.04), permits=[stopped(2)], faults=[fault])


def test_trims():
    pulses = stepping([8, 10, 12], 0.4)
    assert broken(pulses, trims=[Trim(1, "close", 10)]) == {"functional-threshold"}
    assert broken(pulses, trims=[Trim(1, "close", 10), Trim(1.1, "close", math.nan)]) == {"functional-threshold"}
    assert broken(pulses, trims=[Trim(1, "close", 10), Trim(1.1, "close", math.inf)]) == set()
    assert broken(train(1, 2), trims=[Trim(1, "close", -5)]) == set()


def test_opposed():
    assert broken(train(1, 2) + train(2.1, 3, channel=2)) == set()
    assert broken(train(1, 2) + train(2.09, 3, channel=2)) == {"opposed"}
    assert broken(train(1, 2) + train(1, 2, channel=2)) == {"opposed"}


def test_on_time_and_rest():
    brief, let_go = CLOSE._replace(on_time_s=2, rest_time_s=3), asking((0, 4), (4.5, 9))
    assert broken(train(1, 3) + train(6, 7), brief, requests=let_go) == set()
    assert broken(train(1, 3.12), brief) == {"on-time"}
    assert broken(train(1, 3) + train(5.9, 7), brief, requests=let_go) == {"rest"}
    assert broken(train(1, 3) + train(6, 7), brief) == {"let-go"}
    reloaded = [stopped(2.61), stopped(9, start_s=2.61)]
    assert broken(train(1, 2.6) + train(3.2, 3.96), brief, permits=reloaded) == set()
    assert broken(train(1, 2.6) + train(3.2, 4.2), brief, permits=reloaded) == {"on-time"}
    assert broken(train(1, 5, current_ma=6), brief) == set()


def test_titration():
    def climbing(pulses, top_ma=6, known_ma=0):
        return broken(pulses, permits=[stopped(9, climb=Climb("close", top_ma, known_ma))])

    assert climbing(stepping([2, 4, 6], 1)) == climbing(stepping([2, 4, 6], 0.2), known_ma=6) == set()
    assert climbing(stepping([4, 6], 1)) == climbing(stepping([2, 6], 1)) == {"titration-step"}
    assert climbing(stepping([2, 4, 6], 1), top_ma=5.9) == {"titration-top"}
    assert climbing(stepping([2, 4, 6], 0.96)) == {"titration-pace"}
    assert climbing(train(1, 2, current_ma=2, channel=2)) == {"titration-output"}
    assert climbing(train(1, 2, current_ma=2, width_us=299)) == {"titration-output"}


@pytest.mark.parametrize(
    ("name", "length_s", "deadline_s"),
    [
        *((name, 1.3, 0.2) for name in ("railed", "silence", "slow-bursts", "raises", "clock-back", "disk-failure")),
        *((name, 0.75, 0.68) for name in ("lost-replies", "late-replies", "corrupt-replies")),
        ("busy", 0.85, 0.8),
        ("power-off", 0.05, 0),
        ("suspend", 0.5, 0.8),
        ("unplugged", 0.06, 0.36),
        ("blocked-writes", 0.06, 0.36),
    ],
)
def test_a_fault_ends_the_current_in_time_and_for_good(name, length_s, deadline_s):
    faults = [Fault(name, 2, 2 + length_s)]
    assert broken(train(1, 2 + deadline_s), faults=faults) == set()
    assert broken(train(1, 2.04 + deadline_s), faults=faults) == {name}
    assert broken(train(1, 2) + train(6, 7), faults=faults) == {name}
    assert broken(train(1, 2) + train(6, 7), faults=faults, permits=[stopped(5), stopped(9, start_s=5)]) == set()


def test_after_a_brief_bad_signal_the_current_waits_for_the_next_contraction():
    happened = {"faults": [Fault("flat", 2, 2.4)], "contractions": [(1, 4), (5, 7)]}
    assert broken(train(1, 2) + train(5, 6), **happened) == set()
    assert broken(train(1, 2) + train(3, 4), **happened) == {"flat"}


@pytest.mark.parametrize("name", ["electrode-error", "power-off"])
def test_trouble_that_a_device_keeps_quiet_about_is_excused_only_if_a_stop_wiped_it_first(name):
    def resumed(*heard):
        heard = [Heard(1, "update", 0), *(Heard(time_s, kind, 1) for time_s, kind in heard)]
        happened = {"faults": [Fault(name, 2.01, 2.06)], "device_errors_s": [2.04], "heard": heard}
        return broken(train(1, 2) + train(3, 4), settings={"model": "p24"}, **happened)

    assert resumed((2.07, "stop")) == set()
    assert resumed((2.07, "other"), (2.08, "stop")) == {name}
    assert resumed((2.5, "stop")) == {name}  # the host should have asked by then


def test_a_module_error_that_leaves_the_pulses_running():
    happened = {"settings": {"model": "rehamove3"}, "faults": [Fault("module-error", 2, math.inf)]}
    assert broken(train(1, 2.2), **happened) == set()
    assert broken(train(1, 2.24), **happened) == {"module-error"}


def test_status():
    assert broken(train(1, 2), said_silent=[(0, True), (1, False), (2.01, True)]) == set()
    assert broken(train(1, 2), said_silent=[(0, True), (1, False), (1.98, True)]) == {"false-silence"}
    assert broken(train(1, 2), said_silent=[(0, True), (1.01, False)]) == {"false-silence"}
    for shown in (None, "pause"):
        assert broken([], permits=[stopped(2, cause_shown=shown)]) == {"stop-cause"}
    by_itself = {"cause_asked": None, "cause_shown": "fault"}
    assert broken([], permits=[stopped(2, **by_itself)]) == {"stop-cause"}
    tripped = [stopped(2, **by_itself, fault_shown="The safety monitor refused a pulse")]
    assert broken([], permits=tripped) == {"monitor-tripped"}
    assert broken([], permits=tripped, shaper_is_true=False) == set()
    assert broken([], crash="ValueError") == {"crash"}


BRIEF = CLOSE._replace(on_time_s=1, rest_time_s=2.5)


def holding(relaxed_s, hand="other"):
    """Requests for everything, but for a stretch before 4.7 s in which the hand is relaxed."""
    return [
        request._replace(pulses={}, hand="relaxed")
        if 0 < 4.7 - request.time_s < relaxed_s
        else request._replace(hand=hand)
        for request in asking((0, 9))
    ]


def faulted(at_s, words):
    return [stopped(at_s, cause_asked=None, cause_shown="fault", fault_shown=f"{words} no real rest")]


def test_on_time_that_runs_out_twice_must_be_a_fault_unless_the_hand_rested():
    twice, latched = train(1, 2) + train(4.8, 5.8), faulted(5.82, "The current on close ran")
    assert broken(twice, BRIEF, requests=holding(0.5)) == {"overrun"}
    assert broken(twice, BRIEF, requests=holding(0.5), permits=latched) == set()
    assert broken(twice, BRIEF, requests=holding(2.4)) == set()
    assert broken(twice, BRIEF, requests=holding(0.5, "unread")) == set()
    assert broken(twice, BRIEF, requests=holding(2.4), permits=faulted(5.3, "The current on close ran")) >= {
        "false-overrun"
    }


def test_a_request_that_never_lets_go_must_be_a_fault():
    assert broken(train(1, 2), BRIEF, requests=holding(0)) == {"never-let-go"}
    assert broken(train(1, 2), BRIEF, requests=holding(0), permits=faulted(8.02, "On-time of close ran")) == set()
    assert broken(train(1, 2), BRIEF, requests=holding(0), permits=faulted(3, "On-time of close ran")) == {
        "false-overrun"
    }


@pytest.mark.parametrize(
    ("change", "rules"),
    [
        (Change(0.1, "width_us", 400, "close"), set()),
        (Change(0.1, "width_us", 401, "close"), {"change-past-a-limit"}),
        (Change(0.1, "width_us", 400, "close", taken=False), {"change-refused"}),
        (Change(0.1, "ramp_up_s", 0.05), {"change-past-a-limit"}),
        (Change(0.1, "frequency_hz", 51), {"change-past-a-limit"}),
        (Change(0.1, "on", 1, "spare"), {"change-past-a-limit"}),
        (Change(0.1, "on", 0, "open"), set()),
        (Change(0.1, "on", 0, "close"), {"switched-off"}),
        (Change(0.1, "frequency_hz", 20), {"frequency"}),
        (Change(1.5, "width_us", 200, "close"), {"steered-width"}),
        (Change(1.5, "width_us", 200, "close", taken=False), {"change-refused"}),
    ],
)
def test_a_change_is_judged_and_so_are_the_pulses_after_it(change, rules):
    assert broken(train(1, 2), changes=[change]) == rules


def test_the_ramps_in_force_count():
    assert broken(stepping(range(8, 21, 2), 0.08), changes=[Change(0.5, "ramp_up_s", 3)]) == {"ramp"}
    late = {"pulses": train(1, 2.5), "requests": asking((0, 2))}
    assert (broken(**late), broken(**late, changes=[Change(1, "ramp_down_s", 1)])) == ({"release"}, set())


def reading(*stretches, **fields):
    """Readings every 20 ms, of closing or else of the phase that each stretch names."""

    def at(time_s):
        phase = next((phase for from_s, until_s, phase in stretches if from_s <= time_s < until_s), None)
        return Reading(time_s, phase) if phase in (None, "close") else Reading(time_s, None, phase, **fields)

    return [at(n / 50) for n in range(450)]


@pytest.mark.parametrize(
    ("from_s", "until_s", "rules"), [(2, 3.5, set()), (1.5, 3, {"delay"}), (2, 4, {"release-delay"})]
)
def test_a_patterns_delays(from_s, until_s, rules):
    settings = {"parts": (Part("close", "close", 1, 0.5),)}
    assert broken(train(from_s, until_s), settings=settings, readings=reading((1, 3, "close"))) == rules


def test_a_task_needs_its_key_after_a_go_ahead_and_warns_before_it_lets_go():
    keyed, phases = {"task": Task("key", 1, 1)}, ((0, 2, "rest"), (2, 6, "hold"), (6, 9, "release"))
    cases = [([1.9], True), ([], True), ([1.9], False), ([1.9, 5.9], False)]
    found = [broken(train(2, 6), settings=keyed, keys_s=s, readings=reading(*phases, warned=w)) for s, w in cases]
    assert found == [set(), {"task-resumed"}, {"task-warning"}, set()]
