"""Fitting a patient's stimulation to a method: its pattern, which outputs are on, and which are opposed."""

from emgfes.control.methods.base import Layout, Pacing
from emgfes.control.pattern import USUAL_CHANNELS, Pattern, usual_opposites
from emgfes.control.settings import Stimulation
from emgfes.errors import UserError
from emgfes.safety.prescription import Output
from emgfes.stimulation import Movement

_BOTH = {Movement.CLOSE.value, Movement.OPEN.value}


def usual_pattern(layout: Layout) -> Pattern:
    """Each movement drives the output of its own name. A synergist borrows the other of `close` and `open`."""
    if layout.synergists:
        [movement] = layout.movements
        return Pattern(movements={movement: (movement.value, *(_BOTH - {movement}))})
    return Pattern(movements={movement: (movement.value,) for movement in layout.movements})


def pattern_for(layout: Layout, chosen: Pattern | None) -> Pattern:
    """The part of a person's pattern that this method can ask for, or else the usual pattern."""
    if chosen is None:
        return usual_pattern(layout)
    if layout.synergists:
        raise UserError("A pattern names its own outputs; leave out the option synergist, and list both in it.")
    played = chosen.only(layout.movements)
    if not played.movements:
        raise UserError(
            "This method asks only for {movements}, which the pattern leaves out; "
            "change the pattern, or the method's option output.",
            movements=", ".join(layout.movements),
        )
    return played


def arranged(stimulation: Stimulation, layout: Layout) -> Stimulation:
    """With spare outputs switched off and the usual opposites listed. Raises for a pattern that may not be played."""
    prescription, pattern = stimulation.prescription, pattern_for(layout, stimulation.pattern)
    usual = [pair for pair in usual_opposites(prescription.names, pattern) if not prescription.are_opposed(*pair)]
    prescription = prescription.changed(
        outputs=tuple(own if own.name in pattern.names else own.changed(enabled=False) for own in prescription.outputs),
        opposed=tuple(pair for pair in (*prescription.opposed, *usual) if not layout.synergists or set(pair) != _BOTH),
    )
    (stimulation.pattern or pattern).check(prescription)
    return stimulation.changed(prescription=prescription)


def usual_stimulation(layout: Layout, frequency_hz: float) -> Stimulation:
    """The stimulation before a person has set any: `close`, `open`, and an output for each further movement."""
    stimulation = Stimulation()
    outputs = stimulation.prescription.outputs
    further = [Output(name=own.value, channel=USUAL_CHANNELS[own]) for own in layout.movements if own not in _BOTH]
    return arranged(stimulation.prescribing(outputs=(*outputs, *further), frequency_hz=frequency_hz), layout)


def pacing_for(stimulation: Stimulation, layout: Layout) -> Pacing:
    """What a method with this layout is told of the stimulation."""
    prescription, pattern = stimulation.prescription, pattern_for(layout, stimulation.pattern)
    outputs: list[Output] = [prescription.of(name) for name in pattern.names]
    enabled = {output.name for output in prescription.enabled}
    return Pacing(
        frequency_hz=prescription.frequency_hz,
        first_pulse_ma=prescription.first_pulse_ma,
        ramp_up_s=max(output.ramp_up_s for output in outputs),
        ramp_down_s=max(output.ramp_down_s for output in outputs),
        on_time_s=min(output.on_time_s for output in outputs),
        rest_time_s=max(output.rest_time_s for output in outputs),
        driven=tuple(movement for movement in layout.movements if enabled.intersection(pattern.of(movement))),
        shared=any(len(pattern.served_by(name)) > 1 for name in enabled),
    )
