import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from emgfes.control.methods.adaptive.effort import monotone_knots


def test_repetitions_out_of_order_are_pooled():
    points = [(0.25, 0.25), (0.5, 1.0), (0.75, 0.25), (1.0, 1.0), (1.5, 1.0)]
    assert monotone_knots(points) == [(0.25, 0.25), (0.625, 0.625), (1.25, 1.0)]


@given(st.lists(st.tuples(st.floats(0, 5), st.sampled_from([0.3, 0.65, 1.0])), min_size=1))
def test_the_map_always_rises(points):
    assert np.all(np.diff(monotone_knots(points), axis=0) >= -1e-12)
