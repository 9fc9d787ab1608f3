import threading

import pytest

from emgfes.records.background import in_background
from tests.support import wait_for


def test_a_stalled_write_does_not_hold_up_the_caller_and_all_are_made_in_order():
    working, written = threading.Event(), []
    with in_background(lambda number: written.append(working.wait(5) and number)) as write:
        for number in (1, 2, 3):
            write(number)
        assert written == []
        working.set()
    assert written == [1, 2, 3]


def fail():
    raise OSError("full")


def test_an_error_reaches_the_caller_on_leaving():
    with pytest.raises(OSError, match="full"), in_background(fail) as write:
        write()


def test_an_error_reaches_a_caller_that_goes_on_writing():
    with pytest.raises(OSError, match="full"), in_background(fail) as write:
        wait_for(write, 5)
