import numpy as np
import pytest

from emgfes.pipeline.envelopes import RunningMedian, Windows


@pytest.mark.parametrize(("measure", "expected"), [("rms", [12.5**0.5, 1]), ("rectified_mean", [3.5, 1])])
def test_windows_do_not_overlap_and_wait_to_be_full(measure, expected):
    windows = Windows(2, measure)
    assert windows.step(np.array([[3.0]])) == []
    assert np.ravel(windows.step(np.array([[-4.0], [1], [-1], [9]]))) == pytest.approx(expected)


def test_running_median_uses_the_latest_values():
    median = RunningMedian(3)
    assert [median.step(np.array([v]))[0] for v in (1, 9, 2, 100, 3, 4)] == [1, 5, 2, 9, 3, 4]
