"""What must still hold of a release's decisions, once its method has been corrected."""

import numpy as np

from emgfes.records.journal import output_names, pulses_of

EXACT = ("cyclic", "vibration")  # never corrected, so still the same byte for byte
_AROUND = 25  # decisions, which are half a second


def throughout(flags):
    """Where the flags are true from half a second before to half a second after."""
    return np.convolve(flags, np.ones(2 * _AROUND + 1), "same") > 2 * _AROUND


def assert_alike(released_states, states, released_charges, charges):
    """The charges are mA × µs, with a row for each output."""
    assert len(states) == len(released_states)
    assert np.mean(states == released_states) >= 0.93
    assert any(throughout(before > 0).any() for before in released_charges)
    for before, now in zip(released_charges, charges, strict=True):
        assert np.mean(now[throughout(before == 0)] > 0) <= 0.01 if throughout(before == 0).any() else now.any()
        if (holds := throughout(before > 0)).any():
            assert np.mean(now[holds] > 0) >= 0.95
            assert np.median(np.abs(now[holds] / before[holds] - 1)) <= 0.101  # one step of 2 mA in 20


def assert_decisions_alike(released, again):
    def charges(table):
        return [
            pulses_of(table, name)["current_ma"] * pulses_of(table, name)["width_us"] for name in output_names(table)
        ]

    assert_alike(released["state"], again["state"], charges(released), charges(again))
