"""What is proposed for a patient whose record says that the spasticity is marked. A therapist may overrule all of it.

A quick stretch sets off a spastic flexor, so the current comes and goes slowly.
"""

from typing import Any

from emgfes.control.arrangement import pattern_for
from emgfes.control.methods.base import Layout
from emgfes.control.methods.cycle import Timing
from emgfes.control.methods.registry import method_named
from emgfes.control.settings import Stimulation
from emgfes.muscles import muscles_under
from emgfes.records.patients import Patient
from emgfes.safety.prescription import Output
from emgfes.samples import Sensor
from emgfes.text import Text

FREQUENCY_HZ = 35.0
RAMP_UP_S, RAMP_DOWN_S = 2.0, 1.0
_REST_S = 8.0  # between timed cycles; the longer ramps make each one use more on-time
PROPOSAL = Text("The spasticity is marked, so extensors only are proposed, with long ramps.")
SPASTIC_FLEXORS = Text(
    "This patient's spasticity is marked, and flexors will be stimulated. That can raise the tone, and make opening "
    "harder."
)


def is_marked(patient: Patient) -> bool:
    """Whether the proposals apply."""
    return patient.spasticity == "marked"


def is_timed(controller: str) -> bool:
    """Whether a method gives timed cycles, whose rise and fall are then the only ramps that a person sets."""
    return issubclass(method_named(controller).options_type, Timing)


def proposed_options(controller: str, patient: Patient) -> dict[str, Any]:
    """The options that differ from the method's usual ones."""
    slow = {"rise_s": RAMP_UP_S, "fall_s": RAMP_DOWN_S, "off_s": _REST_S}
    return slow if is_marked(patient) and is_timed(controller) else {}


def proposed_hz(controller: str, layout: Layout, patient: Patient) -> float:
    """The frequency for a new calibration. A method that reads the stimulated arm under current needs its own."""
    kind = method_named(controller)
    reads_under_current = kind.sensor is Sensor.ACCELEROMETER or (layout.same_arm and not layout.timed)
    return FREQUENCY_HZ if is_marked(patient) and not reads_under_current else kind.frequency_hz


def with_proposed_ramps(stimulation: Stimulation, controller: str, patient: Patient) -> Stimulation:
    """With long ramps, unless a person has set the ramps already."""
    prescription, usual = stimulation.prescription, Output(name="usual", channel=1)
    untouched = {(own.ramp_up_s, own.ramp_down_s) for own in prescription.outputs} == {
        (usual.ramp_up_s, usual.ramp_down_s)
    }
    if not is_marked(patient) or is_timed(controller) or not untouched:
        return stimulation
    return stimulation.changed(
        prescription=prescription.with_every_output(ramp_up_s=RAMP_UP_S, ramp_down_s=RAMP_DOWN_S)
    )


def spasticity_cautions(stimulation: Stimulation, layout: Layout, patient: Patient) -> list[Text]:
    """The warning that is due before this stimulation reaches a flexor."""
    movements = pattern_for(layout, stimulation.pattern).movements
    muscles = (muscle for own in stimulation.prescription.enabled for muscle in muscles_under(movements, own.name))
    return [SPASTIC_FLEXORS] if is_marked(patient) and any(muscle.is_flexor for muscle in muscles) else []
