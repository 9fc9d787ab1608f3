"""Naming the pads behind a stimulator's electrode error, as far as the stimulator can tell."""

from collections.abc import Collection, Sequence
from functools import reduce

from emgfes.muscles import muscle_of
from emgfes.safety.prescription import Output, Prescription
from emgfes.text import Text

_KNOWN = Text(
    "The stimulator reports an electrode error on {pads}; press those pads on and check their lead, "
    "then clear the fault."
)
_ONE_OF = Text(
    "The stimulator reports an electrode error, but not on which pair; check the pads and leads of {pads}, "
    "then clear the fault."
)


def pad_fault(prescription: Prescription, reported: Collection[int], on: Collection[str]) -> Text:
    """The fault for an electrode error. `reported` has the channels that the device named, if it names any.

    `on` has the outputs that were being given pulses. Only a pulse tests a pair of pads, so they are the suspects.
    """
    named = [own for own in prescription.enabled if own.channel in reported]
    suspects = named or [own for own in prescription.enabled if own.name in on] or prescription.enabled
    words = _KNOWN if named or len(suspects) == 1 else _ONE_OF
    return Text(words.template, pads=_listed(suspects, prescription))


def is_pad_fault(fault: Text) -> bool:
    """Whether `pad_fault` made this fault."""
    return fault.template in (_KNOWN.template, _ONE_OF.template)


def _listed(outputs: Sequence[Output], prescription: Prescription) -> Text:
    # A synergist borrows `close` or `open`, and then the name no longer says which muscle the pads are on.
    both = {"close", "open"}
    borrowed = both <= {own.name for own in prescription.enabled} and not prescription.are_opposed(*both)

    def titled(own: Output) -> Text:
        if borrowed and own.name in both:
            return Text("channel {n}", n=own.channel)
        muscle = muscle_of(own.name)
        return Text("channel {n} ({muscle})", n=own.channel, muscle=muscle.label if muscle else own.name)

    return reduce(lambda first, second: Text("{first} and {second}", first=first, second=second), map(titled, outputs))
