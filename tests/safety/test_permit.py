import itertools
from pathlib import Path

import pytest

from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.safety.conditions import Conditions
from emgfes.safety.permit import TRANSITIONS, Event, Permit, Phase

RESTING, MOVING, FLAT = Conditions(True), Conditions(False), Conditions(True, SignalProblem(Defect.FLAT))


def test_the_safety_page_prints_the_table():
    rows = [
        f"| `{phase}` | " + " | ".join(f"`{moves[event]}`" if event in moves else "" for event in Event) + " |"
        for phase, moves in TRANSITIONS.items()
    ]
    page = (Path(__file__).parents[2] / "docs/safety.md").read_text(encoding="utf-8")
    assert "| Phase | " + " | ".join(Event) + " |" in page
    assert "\n".join(rows) in page


def test_no_run_of_events_permits_current_without_an_arming_and_then_a_rest():
    for events in itertools.product(Event, repeat=4):
        permit = Permit(60)
        for event in events:
            permit.take(event)
        if permit.phase is Phase.ACTIVE:
            assert Event.REST_SEEN in events[events.index(Event.ARM) :]


def phase_after(*steps):
    """Of a permit that is armed at time 0, and then sees each (time, conditions)."""
    permit = Permit(session_limit_s=2)
    permit.take(Event.ARM)
    for (before_s, _), (now_s, conditions) in itertools.pairwise([(0, None), *steps]):
        permit.watch(now_s, now_s - before_s, conditions)
    return permit.phase


@pytest.mark.parametrize(
    ("steps", "phase"),
    [
        ([(0, RESTING), (0.29, RESTING)], Phase.WAITING),
        ([(0, RESTING), (0.3, RESTING)], Phase.ACTIVE),
        ([(0, RESTING), (0.1, MOVING), (0.3, RESTING)], Phase.WAITING),
        ([(1.99, MOVING)], Phase.WAITING),
        ([(2, MOVING)], Phase.FINISHED),
        ([(0, FLAT), (0.3, FLAT), (0.5, FLAT), (0.75, FLAT), (0.99, FLAT)], Phase.WAITING),
        ([(0, FLAT), (0.3, FLAT), (0.5, FLAT), (0.75, FLAT), (1, FLAT)], Phase.FAULT),
        ([(0, RESTING), (0.3, RESTING), (0.5, FLAT), (0.6, RESTING), (0.89, RESTING)], Phase.WAITING),
        ([(0, FLAT), (0.31, FLAT), (0.5, FLAT), (0.75, FLAT), (1, FLAT)], Phase.WAITING),
    ],
)
def test_each_timer_fires_at_its_time_and_no_sooner(steps, phase):
    assert phase_after(*steps) == phase


def test_only_armed_time_counts():
    permit = Permit(60)
    permit.watch(5, 5, RESTING)
    assert permit.armed_s == 0


def test_arming_forgets_a_rest_that_began_before_a_fault():
    permit = Permit(60)
    permit.take(Event.ARM)
    permit.watch(0, 0, RESTING)
    for event in (Event.STOP, Event.ARM):
        permit.take(event)
    permit.watch(1, 0, RESTING)
    assert permit.phase == Phase.WAITING


@pytest.mark.parametrize(("event", "pause_s", "armed_s"), [("fault", 1, 1), ("fault", 60, 2.5), ("stop", 1, 0)])
def test_a_pause_that_ends_in_a_fault_counts_once_and_for_as_long_as_pulses_can_run_on(event, pause_s, armed_s):
    permit = Permit(60)
    permit.take(Event.ARM)
    permit.take(Event(event))
    for step in (1, 2):
        permit.watch(step * pause_s, pause_s, RESTING)
    assert permit.armed_s == armed_s
