import pytest

from emgfes.control.calibration.fitting import advice
from emgfes.control.calibration.verdict import Seen, confusions, judge, movement_to_drop
from emgfes.control.methods.base import mirroring
from emgfes.stimulation import Movement

EVERY = tuple(Movement)


def judged(movements=EVERY, driving=EVERY, **percents):
    """Every state is recognised throughout, but for the labels given with their percentages by state."""
    layout = mirroring(movements)
    rows = {state.value: {state.value: 100} for state in layout.states} | percents
    return judge(Seen({(label, state): n for label, row in rows.items() for state, n in row.items()}), layout, driving)


def test_confusions_are_listed_with_the_largest_first_and_add_up_to_the_wrong_way():
    separation = judged(pinch={"pinch": 80, "close": 12, "open": 7, "extend": 1}, open={"open": 90, "extend": 10})
    assert confusions(separation) == [("pinch", "close", 0.12), ("open", "extend", 0.1), ("pinch", "open", 0.07)]
    assert (separation.wrong_way, separation.verdict, separation.other_current) == (0.2, "poor", None)
    assert "Some movements look alike" in str(advice(separation))


@pytest.mark.parametrize(("percent", "verdict"), [(10, "good"), (30, "fair"), (31, "poor")])
def test_current_during_other_activity_lowers_the_verdict(percent, verdict):
    separation = judged(other={"rest": 100 - percent, "close": percent})
    assert (separation.other_current, separation.verdict) == (percent / 100, verdict)
    assert ("Other movements" in str(advice(separation))) == (verdict != "good")


def test_a_movement_without_an_output_gives_other_activity_no_current():
    assert judged(driving=EVERY[:2], other={"extend": 100}).other_current == 0


def test_a_dropped_movement_is_listed_but_does_not_lower_the_verdict():
    separation = judged(EVERY[:3], pinch_full={"rest": 40, "close": 60})
    assert (separation.verdict, confusions(separation)) == ("good", [("pinch", "close", 0.6)])


@pytest.mark.parametrize(
    ("percents", "dropped"),
    [
        ({}, None),
        ({"close": {"close": 60, "pinch": 40}}, "pinch"),
        ({"extend": {"extend": 60, "open": 40}, "pinch": {"pinch": 92, "close": 8}}, "extend"),
        ({"extend": {"extend": 50, "pinch": 50}}, "pinch"),
        ({"extend": {"extend": 50, "rest": 50}}, "extend"),
        ({"other": {"extend": 50, "rest": 50}}, None),
        ({"close": {"close": 50, "open": 50}}, None),
        ({"rest": {"close": 50, "rest": 50}}, None),
    ],
)
def test_only_a_further_movement_that_spoils_the_verdict_is_offered_for_dropping(percents, dropped):
    assert movement_to_drop(judged(**percents)) == dropped
