import pytest

from emgfes.safety.conditions import Conditions, OnTime


@pytest.mark.parametrize(
    ("maybe_on", "now_s", "later"),
    [
        (False, 101, OnTime(101, 8, 3, 2)),
        (False, 200, OnTime(200, 0, 0, 2)),
        (False, 50, OnTime(50, 10, 4, 2)),
        (True, 101, OnTime(101, 11, 4, 2, True)),
        (True, 103.5, OnTime(103.5, 10.5, 3, 2, False)),
    ],
)
def test_an_account_is_repaid_by_rest_but_not_while_pulses_may_run_on(maybe_on, now_s, later):
    assert OnTime(100, 10, 4, 2, maybe_on).at(now_s) == later


@pytest.mark.parametrize(
    ("times_s", "left_s"), [((20, 10), (10, 4)), ((20, 3), (10, 3)), ((10, 9), (10, 9)), ((5, 2), (5, 2))]
)
def test_an_account_fits_into_new_times(times_s, left_s):
    assert OnTime(100, 10, 4, 2).within(*times_s)[1:3] == left_s


def test_an_account_is_of_a_silent_output_unless_it_says_otherwise():
    assert OnTime(0, 10, 0, 2).at(1).used_s == 8


def test_with_no_stimulator_every_command_counts_as_confirmed():
    assert Conditions(at_rest=True).confirmed
