"""The pattern that a therapist chooses or builds in the app, with its channels, and the stimulation that follows."""

import itertools
from collections.abc import Mapping
from typing import Self

from pydantic import Field

from emgfes.control.arrangement import arranged, pattern_for
from emgfes.control.binding import bound, driven_by, joined
from emgfes.control.methods.base import MIRROR, Layout
from emgfes.control.pattern import PLAIN, USUAL_CHANNELS, Pattern
from emgfes.control.profile import Profile
from emgfes.control.settings import Stimulation
from emgfes.errors import UserError
from emgfes.muscles import muscle_of, prime_mover
from emgfes.records.kept import keep_pattern, kept_patterns
from emgfes.records.patients import Patient, forbidden_outputs
from emgfes.records.patterns import READY_MADE, ready_made
from emgfes.records.store import Store
from emgfes.records.wording import MOVEMENTS, output_title
from emgfes.safety.prescription import Output, OutputName, Prescription
from emgfes.schema import Schema
from emgfes.stimulation import DeviceRange, Movement
from emgfes.text import tr

_HABITUAL_CHANNELS = {prime_mover(movement).value: channel for movement, channel in USUAL_CHANNELS.items()}


class ChosenPattern(Schema):
    """A pattern, and the channels that a person gave to any of its outputs."""

    pattern: Pattern
    channels: dict[OutputName, int] = Field(default_factory=dict)

    @classmethod
    def of(cls, profile: Profile) -> Self | None:
        """What was chosen for a profile, unless it has the usual pattern."""
        if (pattern := profile.stimulation.pattern) is None:
            return None
        return cls(pattern=pattern, channels={name: profile.prescription.of(name).channel for name in pattern.names})

    def played(self, layout: Layout) -> Self:
        """The part that a method plays, with a channel for every output. It raises if there is no such part."""
        return self.with_pattern(pattern_for(layout, bound(self.pattern, layout.movements)))

    def with_pattern(self, pattern: Pattern) -> Self:
        """A copy with another pattern. A new output gets its muscle's usual channel, or else the lowest free one."""
        channels = {name: self.channels[name] for name in pattern.names if name in self.channels}
        for name, channel in _HABITUAL_CHANNELS.items():
            if name in pattern.names and channel not in channels.values():
                channels.setdefault(name, channel)
        for name in pattern.names:
            channels.setdefault(name, next(free for free in itertools.count(1) if free not in channels.values()))
        return self.changed(pattern=pattern, channels=channels)


def prime_movers(movements: tuple[Movement, ...]) -> Pattern:
    """The usual pattern, with each output named for its muscle."""
    return Pattern.of_parts({movement: {prime_mover(movement).value: PLAIN} for movement in movements})


def offered_patterns(store: Store, patient_id: int) -> list[tuple[str, str, ChosenPattern]]:
    """The title, a sentence and the pattern of each ready-made one, and then of each that is kept for the patient."""
    offered = [
        (tr(own.title), tr(own.about), ChosenPattern(pattern=own.pattern)) for own in map(ready_made, READY_MADE)
    ]
    about = tr("It was kept for this patient.")
    kept = kept_patterns(store, patient_id).items()
    return offered + [(name, about, ChosenPattern.model_validate_json(text)) for name, text in kept]


def keep_for_patient(store: Store, patient_id: int, name: str, chosen: ChosenPattern) -> None:
    """Add a pattern to those that are offered for this patient. It raises a `UserError` for an empty name."""
    keep_pattern(store, patient_id, name, chosen.model_dump_json())


def with_further(
    main: ChosenPattern | None, further: Mapping[Movement, ChosenPattern | None], layout: Layout
) -> ChosenPattern | None:
    """One pattern from the `main` one and those that lifting the wrist and pinching drive. None is the usual one."""
    driven = [driven_by(movement, own.pattern) for movement, own in further.items() if own is not None]
    if main is None and not driven:
        return None
    main = main or ChosenPattern(pattern=prime_movers(MIRROR.movements))
    pattern = joined(prime_movers(tuple(further)), bound(main.pattern, layout.movements))
    for own in driven:
        pattern = joined(pattern, own)
    return main.changed(pattern=pattern)


def stimulation_for(chosen: ChosenPattern, layout: Layout, base: Stimulation, patient: Patient) -> Stimulation:
    """`base` with this pattern. A muscle that `base` has keeps its settings, and a new one has no currents yet."""
    played, old = chosen.played(layout), base.prescription
    known = {} if layout.synergists else {muscle_of(own.name) or own.name: own for own in old.outputs}
    like = (old.enabled or old.outputs)[0].model_dump(include={"width_us", "ramp_up_s", "ramp_down_s"})
    unfound = Output(name="new", channel=1, functional_threshold_ma=8, pad_cm2=patient.pad_cm2, **like)
    outputs = [
        known.get(muscle_of(name) or name, unfound).changed(name=name, channel=channel, enabled=True)
        for name, channel in sorted(played.channels.items(), key=lambda item: item[1])
    ]
    stimulation = base.prescribing(outputs=outputs, opposed=(), forbidden=()).changed(pattern=played.pattern)
    return arranged(stimulation, layout)


def check_pattern(chosen: ChosenPattern, layout: Layout, patient: Patient, device: DeviceRange) -> None:
    """Raise a `UserError` for a pattern that this method, this patient or this stimulator cannot have."""
    if not chosen.pattern.movements:
        raise UserError("The pattern has no muscle; tick at least one.")
    played = chosen.played(layout)
    for name in forbidden_outputs(played.pattern, patient):
        raise never_stimulate(name)
    check_channels(played.channels, device)
    stimulation_for(chosen, layout, Stimulation(), patient)


def check_channels(channels: Mapping[str, int], device: DeviceRange) -> None:
    """Raise a `UserError` unless each of these outputs has a channel of its own that the stimulator has."""
    if len(channels) > device.channels:
        raise UserError(
            "This pattern needs {count} channels, and the {device} has {most}; leave a muscle out.",
            count=len(channels),
            device=device.title,
            most=device.channels,
        )
    for name, channel in channels.items():
        if channel > device.channels:
            raise UserError(
                "{muscle}: the {device} has no channel {channel}; change the pattern's channels.",
                muscle=output_title(name),
                device=device.title,
                channel=channel,
            )
    for first, second in itertools.combinations(channels, 2):
        if channels[first] == channels[second]:
            raise UserError(
                "{first} and {second} use the same stimulator channel, {channel}; give each its own.",
                first=output_title(first),
                second=output_title(second),
                channel=channels[first],
            )


def never_stimulate(name: str) -> UserError:
    """The refusal of an output that the patient's record forbids."""
    return UserError(
        "{muscle}: the patient's record says never to stimulate this; choose another pattern, or change this one.",
        muscle=output_title(muscle_of(name) or name),
    )


def pattern_lines(pattern: Pattern) -> list[str]:
    """A line for each movement, with its muscles in their order."""

    def timed(name: str, delay_s: float) -> str:
        title = str(output_title(name))
        return tr("{muscle} after {s:g} s", muscle=title, s=delay_s) if delay_s else title

    return [
        f"{MOVEMENTS[movement]}: "
        + ", ".join(timed(name, part.delay_s) for name, part in pattern.in_order(movement).items())
        for movement in pattern.movements
    ]


def has_currents(prescription: Prescription) -> bool:
    """Whether every enabled output's currents were once found. If not, it has one level and no ceiling."""
    return all(own.ceiling_ma or own.motor_threshold_ma < own.functional_threshold_ma for own in prescription.enabled)
