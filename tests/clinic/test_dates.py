from datetime import date

import pytest

from emgfes.clinic.dates import in_words, past_date
from emgfes.errors import UserError
from emgfes.text import set_language

TODAY = date(2026, 6, 1)
USUAL = (
    "14/03/1958| 14-3-58 |14.03.1958|14 03 1958|1958-03-14|1958/3/14|14031958|19580314|3/14/1958|14/MAR/1958|14mar58|"
    "14 de marzo de 1958|14 de Marzo del 58|14th of March, 1958|March 14, 1958"
)


@pytest.mark.parametrize("typed", USUAL.split("|"))
def test_usual_ways_of_typing_a_date(typed):
    assert past_date(typed, TODAY) == date(1958, 3, 14)


def test_the_day_comes_first_and_is_told_in_words():
    set_language("es")
    told = [str(in_words(past_date(typed, TODAY))) for typed in ("04/03/1958", "1º ago 05")]
    assert told == ["4 de marzo de 1958", "1 de agosto de 2005"]


@pytest.mark.parametrize(
    "typed", ["31/02/1958", "13/13/1958", "14/03", "14/03/958", "1958", "14 ma 1958", "ayer", f"1/{'9' * 30}/1958"]
)
def test_what_is_no_date_is_refused_with_an_example(typed):
    with pytest.raises(UserError, match="such as 14/03/1958"):
        past_date(typed, TODAY)


def test_a_date_in_the_future_is_not_turned_round_into_a_past_one():
    with pytest.raises(UserError, match="1 July 2026 is in the future"):
        past_date("01/07/2026", TODAY)
