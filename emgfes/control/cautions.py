"""Rule 8: what a profile needs before it may drive a real stimulator."""

from emgfes.control.methods.base import MIRROR, Layout
from emgfes.control.profile import Profile, Verdict
from emgfes.errors import UserError
from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.artefact.published import Removal
from emgfes.pipeline.artefact.remover import leaves_room
from emgfes.samples import Sensor
from emgfes.stimulation import Output, State
from emgfes.text import Text

POOR_SEPARATION = Text("The movements separated poorly in calibration, so the wrong muscle may be stimulated.")
SAME_ARM = Text(
    "EMG is read on the arm that is stimulated. Nothing shows that a Cyton's inputs withstand a stimulator: use "
    "protected inputs and separate EMG electrodes, and never connect the amplifier to the pads."
)
FLEXORS = Text(
    "The flexors will be stimulated. After a stroke they are often spastic, and this can make opening harder."
)
SYNERGISTS = Text("Both outputs will be on together; both pairs of pads must be on muscles of the same movement.")


def artefact_cautions(profile: Profile) -> list[Text]:
    """Where the pulses' artefact could keep the current going."""
    signal, stimulation = profile.signal, profile.stimulation
    if signal.sensor is not Sensor.EMG:
        return []
    if stimulation.removal is not Removal.ADAPTIVE:
        return [
            Text(
                "A published way of removing artefact is in use. It can let the current sustain itself until "
                "the on-time ends."
            )
        ]
    if not leaves_room(Rhythm(signal.rate_hz, signal.mains_hz, stimulation.frequency_hz, profile.layout.same_arm)):
        return [
            Text(
                "At this frequency and sampling rate, artefact cannot be removed. If pulses reach the EMG, "
                "the current can sustain itself until the on-time ends."
            )
        ]
    return []


def poor_calibration(layout: Layout) -> Text:
    if State.ASSIST in layout.states:
        return Text("Effort and rest separated poorly in calibration, so current may come unasked, or not at all.")
    return POOR_SEPARATION


def cautions(layout: Layout) -> list[Text]:
    """What the operator must be told about a method before it starts."""
    single = layout.outputs[:1] if layout.synergists else layout.outputs
    flexors = Output.CLOSE in single and layout.sites != MIRROR.sites
    return [
        text for text, due in ((SAME_ARM, layout.same_arm), (FLEXORS, flexors), (SYNERGISTS, layout.synergists)) if due
    ]


def check_currents_set(profile: Profile, model: str) -> None:
    if profile.simulated:
        raise UserError("This profile was made on the simulated patient; calibrate on the person to be treated.")
    if not profile.stimulation.set_by_person:
        raise UserError(
            "Nobody has set this profile's currents; find them on the patient, "
            "and calibrate with --close-ma and --open-ma."
        )
    if profile.stimulation.titrated_on not in (None, model):
        raise UserError("The currents were found on another model of stimulator; confirm them again on this one.")


def check_cleared(profile: Profile, model: str, acknowledged: bool) -> None:
    check_currents_set(profile, model)
    if profile.separation.verdict is Verdict.POOR and not acknowledged:
        raise UserError("The movements separated poorly in calibration; calibrate again, or acknowledge the warning.")
