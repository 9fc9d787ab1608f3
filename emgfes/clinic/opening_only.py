"""Mirroring with no current for closing or pinching, as spastic flexors need."""

from emgfes.control.methods.base import MIRROR
from emgfes.control.profile import Profile
from emgfes.stimulation import FLEXING, Movement


def can_be_opening_only(profile: Profile) -> bool:
    """Whether the method mirrors, and the pattern has an output that opens."""
    return profile.layout.sites == MIRROR.sites and bool(profile.pattern.of(Movement.OPEN))


def closers(profile: Profile) -> set[str]:
    """The names of the outputs that work only in closing or pinching."""
    pattern = profile.pattern
    return {name for name in pattern.names if FLEXING.issuperset(pattern.served_by(name))}


def is_opening_only(profile: Profile) -> bool:
    """Whether a mirroring profile has none of its `closers` switched on."""
    return can_be_opening_only(profile) and not any(profile.prescription.of(name).enabled for name in closers(profile))


def with_closers(profile: Profile, on: bool) -> Profile:
    """A mirroring profile with its `closers` on or off, and their currents kept. A forbidden one stays off."""
    prescription = profile.prescription
    for name in closers(profile) if can_be_opening_only(profile) else ():
        prescription = prescription.with_output(name, enabled=on and not prescription.forbids(name))
    return profile.with_prescription(prescription)


def without_closing(profile: Profile) -> Profile:
    """A copy in which closing and pinching give no current, even on an output that they share with another movement."""
    stimulation = profile.stimulation
    for name in closers(profile):
        stimulation = stimulation.with_output(name, enabled=False)
    if stimulation.pattern is not None:
        kept = (movement for movement in profile.pattern.movements if movement not in FLEXING)
        stimulation = stimulation.changed(pattern=profile.pattern.only(kept))
    return profile.with_stimulation(stimulation)
