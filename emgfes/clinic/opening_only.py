"""Mirroring with no current for closing, as spastic flexors need."""

from emgfes.control.methods.base import MIRROR
from emgfes.control.pattern import Pattern
from emgfes.control.profile import Profile
from emgfes.stimulation import Movement


def can_be_opening_only(profile: Profile) -> bool:
    """Whether the method mirrors, and the pattern has an output that opens."""
    return profile.layout == MIRROR and bool(profile.pattern.of(Movement.OPEN))


def closers(profile: Profile) -> set[str]:
    """The names of the outputs that work in closing and not in opening."""
    return set(profile.pattern.of(Movement.CLOSE)) - set(profile.pattern.of(Movement.OPEN))


def is_opening_only(profile: Profile) -> bool:
    """Whether a mirroring profile has none of its `closers` switched on."""
    return can_be_opening_only(profile) and not any(profile.prescription.of(name).enabled for name in closers(profile))


def without_closing(profile: Profile) -> Profile:
    """A copy in which closing gives no current, even on an output that closing shares with opening."""
    stimulation = profile.stimulation
    for name in closers(profile):
        stimulation = stimulation.with_output(name, enabled=False)
    if stimulation.pattern is not None:
        stimulation = stimulation.changed(pattern=Pattern(movements={Movement.OPEN: profile.pattern.of(Movement.OPEN)}))
    return profile.with_stimulation(stimulation)
