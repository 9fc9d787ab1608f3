"""What a method's states, outputs and signals are called, on screens, in reports and in exports alike."""

from typing import NamedTuple

from emgfes.control.methods.base import Layout
from emgfes.control.methods.muscle.ives import IvesOptions, tuned_range_us
from emgfes.control.methods.registry import checked_options
from emgfes.control.profile import Profile, Verdict
from emgfes.samples import Sensor
from emgfes.stimulation import Output
from emgfes.text import Text

SYNERGIST = "synergist"
MOVEMENTS = {
    "rest": Text("Rest"),
    "close": Text("Closing"),
    "open": Text("Opening"),
    "assist": Text("Assisting"),
    SYNERGIST: Text("Second pads"),
}
PADS = {"close": Text("Closing pads"), "open": Text("Opening pads"), SYNERGIST: Text("Second pads")}
VERDICTS = {Verdict.GOOD: Text("Good"), Verdict.FAIR: Text("Fair"), Verdict.POOR: Text("Poor")}
REMOVALS = {
    "adaptive": Text("Adaptive (recommended)"),
    "blanking": Text("Blanking"),
    "comb": Text("Comb filter"),
    "comb-blanking": Text("Comb filter and blanking"),
    "paired": Text("Paired subtraction"),
}
BLANKING = ("blanking", "comb-blanking")  # the removals that have a blanking time


class SignalWords(NamedTuple):
    raw: Text
    envelope: Text


SIGNALS = {
    Sensor.EMG: SignalWords(Text("Raw EMG"), Text("Envelope (µV)")),
    Sensor.ACCELEROMETER: SignalWords(Text("Acceleration on three axes (g)"), Text("Movement (g)")),
}


def output_name(layout: Layout, output: Output) -> str:
    """A synergist borrows the other output, but does not make that output's movement."""
    return SYNERGIST if layout.synergists and output is not layout.outputs[0] else output.value


def channel_hue(name: str, index: int) -> str:
    """The movement, if any, whose colour a channel takes."""
    arm, _, muscle = name.rpartition("_")
    by_place = ("close", "open", "")[min(index, 2)]
    return (
        "rest" if arm == "sound" else {"flexor": "close", "extensor": "open", "partner": "assist"}.get(muscle, by_place)
    )


def movement_of(layout: Layout, output: Output) -> Output:
    return layout.outputs[0] if layout.synergists else output


def outputs_in_use(profile: Profile) -> dict[Output, str]:
    """With their names. Opening comes before closing, and a synergist last."""
    layout = profile.layout
    ordered = layout.outputs if layout.synergists else reversed(Output)
    return {output: output_name(layout, output) for output in ordered if profile.stimulation.of(output).enabled}


def tuned_widths_us(profile: Profile) -> dict[Output, tuple[float, float]]:
    """Each output's width at rest and at full effort. Empty where the width is fixed."""
    options = checked_options(profile.controller, profile.options)
    if not isinstance(options, IvesOptions):
        return {}
    return {o: tuned_range_us(profile.stimulation.of(o), options.rest_percent / 100) for o in outputs_in_use(profile)}


def widths_text(least_us: float, most_us: float) -> Text:
    return Text("{least} µs at rest, {most} µs at full effort", least=int(least_us), most=int(most_us))
