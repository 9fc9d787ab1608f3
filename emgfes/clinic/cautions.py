"""What an operator must be told before current flows."""

from emgfes.clinic.spasticity import spasticity_cautions
from emgfes.control.arrangement import pattern_for
from emgfes.control.conditioning import rhythm_of
from emgfes.control.methods.base import MIRROR, Layout
from emgfes.control.pattern import Pattern
from emgfes.control.profile import Profile, Verdict
from emgfes.engine.device_choice import DeviceChoice
from emgfes.pipeline.artefact.published import Removal
from emgfes.pipeline.artefact.remover import leaves_room
from emgfes.records.patients import Checklist, Patient
from emgfes.samples import Sensor
from emgfes.stimulation import Movement, State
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
TEST_LOAD = Text(
    "The signal is not live: it is simulated or recorded, so the real pulses will follow nobody's hand. "
    "This is for bench work only. Connect a test load, never a person."
)


def artefact_cautions(profile: Profile) -> list[Text]:
    """Where the pulses' artefact could keep the current going."""
    if not profile.reads_emg_under_current:
        return []
    if profile.stimulation.removal is not Removal.ADAPTIVE:
        return [
            Text(
                "A published way of removing artefact is in use. It can let the current sustain itself until "
                "the on-time ends."
            )
        ]
    if not leaves_room(rhythm_of(profile.signal, profile.stimulation, profile.layout)):
        return [
            Text(
                "At this frequency and sampling rate, artefact cannot be removed. If pulses reach the EMG, "
                "the current can sustain itself until the on-time ends."
            )
        ]
    return []


def poor_calibration(layout: Layout) -> Text:
    """What a poor verdict means for a method with this layout."""
    if State.ASSIST in layout.states:
        return Text("Effort and rest separated poorly in calibration, so current may come unasked, or not at all.")
    return POOR_SEPARATION


def cautions(layout: Layout, chosen: Pattern | None = None) -> list[Text]:
    """The warnings that go with a method, and with the pattern that a person has `chosen`, if any."""
    flexors = Movement.CLOSE in pattern_for(layout, chosen).movements and layout.sites != MIRROR.sites
    return [
        text for text, due in ((SAME_ARM, layout.same_arm), (FLEXORS, flexors), (SYNERGISTS, layout.synergists)) if due
    ]


def unchecked_start(
    profile: Profile, devices: DeviceChoice, checklist: Checklist | None, patient: Patient | None = None
) -> list[Text]:
    """The warnings for a session that starts without the wizard's checks. A simulated stimulator needs none."""
    if devices.stimulator.simulated:
        return []
    found = []
    if checklist is not None and checklist.cautions:
        found.append(Text("Take extra care: {cautions}", cautions=", ".join(map(str, checklist.cautions))))
    if checklist is None:
        found.append(
            Text(
                "Contraindications were not checked: an active implant, pregnancy, an unhealed fracture, and near the "
                "pads cancer, infection, inflammation, broken skin, vein disease or new metal."
            )
        )
    found += [
        Text("The currents were not confirmed with the pads as they sit today."),
        Text(
            "Nothing checks that the amplifier is on battery, or that the patient can cut the output ({how}).",
            how=devices.stimulator_model.cut_off,
        ),
    ]
    if devices.sensor is Sensor.EMG:
        found.append(Text("Electrode impedance and the amplifier's test signal were not checked."))
    if profile.layout.same_arm:
        found.append(Text("It was not checked, with a stimulated rest, that the pulses cannot pass for effort."))
    found += [*cautions(profile.layout, profile.stimulation.pattern), *artefact_cautions(profile)]
    if patient is not None:
        found += spasticity_cautions(profile.stimulation, profile.layout, patient)
    found += profile.start_method().concerns
    if caution := devices.stimulator_model.caution:
        found.append(caution)
    if profile.separation.verdict is Verdict.POOR:
        found.append(poor_calibration(profile.layout))
    if devices.needs_test_load:  # last, so that it stands next to the question
        found.append(TEST_LOAD)
    return found
