import itertools

import numpy as np
import pytest

from emgfes.control.methods.muscle.bias import deficit, reference_uv, strength
from emgfes.errors import UserError
from emgfes.stimulation import SILENT
from tests.support import between, decide, perform


@pytest.mark.parametrize(("affected_uv", "ma"), [(0, 57), (30, 35.625), (60, 14.25), (80, 0), (120, 0)])
def test_the_papers_figure_6(affected_uv, ma):
    assert 57 * strength(deficit(100, affected_uv), 0.2, 1.0) == pytest.approx(ma)


def test_the_reference_is_the_mean_rms_of_each_grips_middle_three_seconds():
    grips = [np.repeat([999, uv, -uv, uv, 999], 1000) for uv in (80, 90, 100, 110, 120)]
    assert reference_uv(grips) == pytest.approx(100)


def test_a_weaker_attempt_gets_more_and_a_resting_arm_nothing(fitted):
    script = [("rest", 0, 2), *[step for effort in (0.2, 0.5, 1.2) for step in (("close", effort, 4), ("rest", 0, 2))]]
    decisions = decide(fitted("bias"), perform(script, channels=1))
    holds = [between(decisions, start_s + 1, start_s + 4) for start_s in (2, 8, 14)]
    assert [np.mean([d.drive.of("close").current_ma for d in hold]) for hold in holds] == pytest.approx(
        [14, 6.5, 0], abs=1.5
    )
    assert [np.mean([d.intent.deficit for d in hold]) for hold in holds] == pytest.approx([0.8, 0.5, 0], abs=0.06)
    for start_s in (0, 6, 12, 18):
        assert {(d.drive, d.intent.deficit) for d in between(decisions, start_s + 0.5, start_s + 2)} == {(SILENT, None)}
    hops = [len(list(run)) for _, run in itertools.groupby(d.intent.deficit for d in holds[1])]
    assert set(hops[1:-1]) == {15}


def test_what_is_left_of_a_collapsed_effort_is_helped_only_once_it_has_lasted_without_current(fitted):
    decisions = decide(fitted("bias"), perform([("rest", 0, 2), ("close", 0.6, 4), ("close", 0.2, 3)], channels=1))
    assert all(d.drive != SILENT for d in between(decisions, 3, 6) + between(decisions, 7.2, 9))
    assert {d.drive for d in between(decisions, 6.45, 6.9)} == {SILENT}


def test_an_electrode_that_comes_off_gets_no_current(fitted):
    recording = perform([("rest", 0, 2), ("close", 0.4, 4)], channels=1)
    recording.block.uv[1000:, 0] = 3000 * np.sin(2 * np.pi * 60 * recording.time_s[1000:])
    decisions = decide(fitted("bias"), recording)
    assert between(decisions, 3.9, 4)[0].drive != SILENT
    assert {d.drive for d in between(decisions, 4.2, 6)} == {SILENT}


def test_deficits_in_the_wrong_order_are_refused(fitted):
    with pytest.raises(UserError, match="lower the first"):
        fitted("bias", least_deficit_percent=60, most_deficit_percent=50)
