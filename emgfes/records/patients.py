"""A patient, and the stimulator manual's checklist."""

from collections.abc import Iterable
from datetime import date
from typing import Literal

from pydantic import Field

from emgfes.control.profile import Profile
from emgfes.errors import UserError
from emgfes.findings import Finding
from emgfes.muscles import Muscle
from emgfes.safety.prescription import Output
from emgfes.schema import Schema
from emgfes.stimulation import FLEXING, Movement
from emgfes.text import Text

Side = Literal["left", "right"]
Spasticity = Literal["none", "mild", "marked"]

SPASTICITY: dict[Spasticity, Text] = {
    "none": Text("No spasticity"),
    "mild": Text("Mild spasticity"),
    "marked": Text("Marked spasticity"),
}
CONTRAINDICATIONS = {
    "active_implant": Text("Pacemaker or other active implant"),
    "pregnancy": Text("Pregnancy"),
    "cancer": Text("Cancer near the pads"),
    "infection": Text("Infection or inflammation there"),
    "skin": Text("Rash or wound there"),
    "veins": Text("Thrombophlebitis or varicose veins there"),
    "fracture": Text("Unhealed fracture"),
    "new_metal": Text("Metal implanted there in the last three months"),
}
CAUTIONS = {
    "heart": Text("Heart problems"),
    "epilepsy": Text("Epilepsy"),
    "sensation": Text("Lost skin sensation"),
    "spasticity": Text("Severe spasticity"),
    "oedema": Text("Oedema, with no infection"),
    "bleeding": Text("Tendency to bleed"),
    "surgery": Text("Recent surgery"),
    "implant": Text("Any other implant"),
    "denervation": Text("Denervated muscle"),
    "osteoporosis": Text("Severe osteoporosis"),
}
# Earlier releases had one tick for swelling, infection and inflammation. It may have meant an infection, so it forbids
# stimulation until the checklist has been gone through again.
_SWELLING_OR_INFECTION = "inflammation"


class Checklist(Schema):
    """The keys of the `CONTRAINDICATIONS` and `CAUTIONS` that applied to a patient on one day."""

    checked_on: date
    present: tuple[str, ...] = ()

    @property
    def ticks(self) -> set[str]:
        """The keys that start ticked when the checklist is gone through again."""
        return {*self.present, *(("infection", "oedema") if _SWELLING_OR_INFECTION in self.present else ())}

    @property
    def contraindications(self) -> list[Text]:
        """What is present and forbids stimulation."""
        return [text for key, text in CONTRAINDICATIONS.items() if key in self.ticks]

    @property
    def cautions(self) -> list[Text]:
        """What is present and calls for extra care."""
        return [text for key, text in CAUTIONS.items() if key in self.present]


class Patient(Schema):
    """A patient's identity, measures, ceilings and prescribed dose. `pad_cm2` is the area of the smallest pad."""

    name: str = Field(min_length=1)
    born: date | None = None
    affected_side: Side
    forearm_cm: float = Field(default=26, ge=10, le=45)
    pad_cm2: float = Field(default=25, ge=1, le=200)
    close_ceiling_ma: float = Field(default=40, ge=2, le=130)
    open_ceiling_ma: float = Field(default=40, ge=2, le=130)
    ceiling_us: int = Field(default=400, ge=20, le=1000)
    session_min: float = Field(default=44, ge=1, le=240)  # the prescribed dose, commonly two blocks of 22
    sessions_a_week: int = Field(default=10, ge=1, le=28)
    spasticity: Spasticity = "none"
    never_stimulate: tuple[Muscle, ...] = ()
    notes: str = ""
    archived: bool = False

    @property
    def sound_side(self) -> Side:
        """The side that is not affected."""
        return "right" if self.affected_side == "left" else "left"

    def ceiling_ma(self, movements: Iterable[Movement]) -> float:
        """The most current for an output that takes part in these movements: the lowest of their ceilings.

        The ceiling for closing holds for all flexors, and the one for opening for all extensors.
        """
        return min(self.close_ceiling_ma if own in FLEXING else self.open_ceiling_ma for own in movements)


def screening(checklist: Checklist | None) -> Finding:
    """Whether a patient with this checklist, or with none, may be stimulated, and why."""
    if checklist is None:
        return Finding(False, Text("The safety checklist has not been done; go through it with the patient first."))
    if _SWELLING_OR_INFECTION in checklist.present and len(checklist.contraindications) == 1:
        return Finding(
            False,
            Text(
                "Swelling, infection or inflammation was ticked. Oedema alone now only needs care; go through the "
                "safety checklist again."
            ),
        )
    if checklist.contraindications:
        why = "; ".join(map(str, checklist.contraindications))
        return Finding(False, Text("Stimulation is contraindicated ({why}); do not treat this patient.", why=why))
    return Finding(True, Text("No contraindication, checked on {date}", date=checklist.checked_on))


def check_may_stimulate(checklist: Checklist | None) -> None:
    """Raise a `UserError` unless the `screening` of this checklist allows stimulation."""
    if not (finding := screening(checklist)).ok:
        raise UserError(finding.text)


def pad_area_cm2(profile: Profile, output: Output, patient: Patient) -> float:
    """The pad area that limits an output today: the patient's, or a smaller one given with a person's pattern."""
    return patient.pad_cm2 if profile.stimulation.pattern is None else min(output.pad_cm2, patient.pad_cm2)


def check_within_ceilings(profile: Profile, patient: Patient) -> None:
    """Raise a `UserError` if a profile allows any output more current or width than the patient's record does."""
    for own in profile.prescription.enabled:
        most_ma = patient.ceiling_ma(profile.pattern.served_by(own.name))
        if own.highest_ma > most_ma or own.widest_us > patient.ceiling_us:
            raise UserError(
                "{name} may reach {ma:g} mA and {us} µs, but this patient's ceilings are {most_ma:g} mA and "
                "{most_us} µs; lower it, or edit the patient.",
                name=own.name,
                ma=own.highest_ma,
                us=own.widest_us,
                most_ma=most_ma,
                most_us=patient.ceiling_us,
            )


def currents_still_apply(profile: Profile, patient: Patient, clinic_ceiling_ma: float) -> bool:
    """Whether currents found earlier suit the pads and ceilings of today."""
    try:
        check_within_ceilings(profile, patient)
    except UserError:
        return False
    return all(
        own.pad_cm2 == pad_area_cm2(profile, own, patient) and own.highest_ma <= clinic_ceiling_ma
        for own in profile.prescription.enabled
    )
