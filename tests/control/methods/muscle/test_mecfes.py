import numpy as np
import pytest

from emgfes.control.methods.muscle.mecfes import high_pass_section, strength
from emgfes.pipeline.filters import HopFilter
from tests.support import between, decide, perform


def test_the_papers_high_pass_is_0_8_at_2_khz():
    step = HopFilter(high_pass_section(2000), 4, 1).step(np.ones((4, 1)))[:, 0]
    assert step == pytest.approx([0.8, 0.64, 0.512, 0.4096], abs=0.006)


@pytest.mark.parametrize(("rate_hz", "corner_hz"), [(4000, 70), (1000, 70), (250, 31.25)])
def test_the_corner_stays_at_70_hz_where_the_rate_allows(rate_hz, corner_hz):
    assert -np.log(high_pass_section(rate_hz)[0, 0]) * rate_hz / (2 * np.pi) == pytest.approx(corner_hz)


def test_the_papers_line_has_a_dead_zone_and_saturates():
    assert [20 * strength(uv, 10, 50) for uv in (0, 10, 30, 50, 100)] == [0, 0, 10, 20, 20]


def test_a_lower_effort_can_be_made_to_give_the_full_current(fitted):
    recording = perform([("rest", 0, 2), ("close", 0.55, 4)], channels=1)
    usual, eased = (
        np.mean([d.drive.of("close").current_ma for d in between(decide(profile, recording), 3, 6)])
        for profile in (fitted("mecfes"), fitted("mecfes", full_at_percent=40))
    )
    assert 9 < usual < 13
    assert eased > 19
