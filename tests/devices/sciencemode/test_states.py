"""The table of states, and the page that prints it."""

from pathlib import Path

from emgfes.devices.sciencemode.states import TABLE, Event, State
from emgfes.stimulation import Delivery

PAGE = Path(__file__).parents[3] / "docs/stimulator-link.md"


def printed_table():
    lines = ["| State | Delivery | Event → next state |", "|---|---|---|"]
    for state, row in TABLE.items():
        moves = ", ".join(f"{event} → {following.name}" for event, following in row.moves.items())
        lines.append(f"| {state.name} | {row.delivery} | {moves} |")
    return "\n".join(lines)


def test_the_page_prints_the_table_that_the_code_executes():
    assert list(TABLE) == list(State)
    assert f"\n\n{printed_table()}\n\n" in PAGE.read_text(encoding="utf-8"), printed_table()


def test_the_hosts_own_events_never_make_the_delivery_silent_or_flowing():
    for row in TABLE.values():
        for event in {Event.STOP_WANTED, Event.PULSES_SENT} & row.moves.keys():
            assert TABLE[row.moves[event]].delivery in (row.delivery, Delivery.UNKNOWN)


def test_a_stop_is_owed_from_every_state_and_only_the_device_can_settle_it():
    owing = {State.STOPPING, State.CLEARING}
    assert {row.moves.get(Event.STOP_WANTED, state) for state, row in TABLE.items()} == owing
    assert {event for state in owing for event in TABLE[state].moves} == {
        Event.STOP_ACKED,
        Event.WRONG_LEVEL,
        Event.GREETED,
    }
