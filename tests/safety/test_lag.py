import pytest

from emgfes.safety.conditions import OnTime
from emgfes.safety.lag import Lag
from emgfes.stimulation import SILENT, Drive, Pulse
from tests.safety.support import prescribed

WEAK, STRONG = Drive(close=Pulse(6, 300)), Drive(close=Pulse(20, 300))


def lagging(**inherited):
    recounted = []
    return Lag(prescribed(frequency_hz=8), inherited, lambda *told: recounted.append(told)), recounted


@pytest.mark.parametrize("commands", [(WEAK, STRONG), (STRONG, WEAK)])
def test_the_strongest_unconfirmed_pulse_counts_until_the_last_is_confirmed(commands):
    lag, _ = lagging()
    for command in commands:
        lag.commanded(command, 0)
    assert [lag.flowing(commands[1], 0, 0, confirmed) for confirmed in (False, True)] == [STRONG, commands[1]]


def test_a_confirmed_pulse_is_what_runs_on_if_its_end_is_overdue_and_the_wait_is_recounted_once():
    lag, recounted = lagging()
    lag.flowing(STRONG, 0, 0, confirmed=True)
    steps_s = [(0, 0.15), (0.15, 0.16), (0.16, 2.5), (2.5, 2.51)]
    assert [lag.flowing(SILENT, *step_s, confirmed=False) for step_s in steps_s] == [SILENT, STRONG, STRONG, SILENT]
    assert recounted == [("close", 0.15)]


@pytest.mark.parametrize(("maybe_on", "now_s", "flowing"), [(True, 0, STRONG), (True, 2.1, STRONG), (False, 0, SILENT)])
def test_an_earlier_gates_unconfirmed_output_counts_at_its_ceiling(maybe_on, now_s, flowing):
    lag, recounted = lagging(close=OnTime(0, 1, 0, 2, maybe_on))
    assert (lag.flowing(SILENT, now_s, now_s, confirmed=False), recounted) == (flowing, [])


@pytest.mark.parametrize(("break_s", "expected"), [(0, []), (0.125, [("close", 0.125)]), (0.13, [])])
def test_a_break_of_up_to_a_period_is_recounted(break_s, expected):
    lag, recounted = lagging()
    lag.flowing(STRONG, 0, 0, confirmed=True)
    lag.commanded(STRONG, break_s)
    assert recounted == expected


@pytest.mark.parametrize("pause_s", [1, 3, 3600])
def test_a_pause_of_the_computer_counts_even_if_it_outlasts_the_watchdog(pause_s):
    lag, _ = lagging()
    lag.flowing(STRONG, 100, 100, confirmed=True)
    assert lag.flowing(SILENT, 100, 100 + pause_s, confirmed=False) == STRONG
