"""What a returning patient's calibration becomes today, before any current: its pattern, and whether it closes."""

from emgfes.clinic.cautions import cautions
from emgfes.clinic.opening_only import can_be_opening_only, closers, with_closers
from emgfes.clinic.pattern_choice import ChosenPattern, check_channels, has_currents, stimulation_for
from emgfes.clinic.spasticity import PROPOSAL, is_marked, spasticity_cautions, with_proposed_ramps
from emgfes.clinic.visit import Clinic, Visit
from emgfes.control.profile import Profile
from emgfes.errors import UserError
from emgfes.muscles import muscle_of
from emgfes.records.patients import forbidden_outputs, restricted
from emgfes.records.wording import output_title
from emgfes.text import Text


def take_up(visit: Visit, opening_only: bool) -> None:
    """Leave on only the outputs of the reused calibration that today's exercises will use, and the record allows."""
    assert visit.previous is not None
    old = visit.previous.profile
    stimulation = with_proposed_ramps(old.stimulation, old.controller, visit.patient)
    profile = old.with_stimulation(restricted(stimulation, old.layout, visit.patient))
    opening_only = opening_only and offers_opening_only(profile)
    visit.plan = visit.plan._replace(opening_only=opening_only)
    visit.previous = visit.previous._replace(profile=with_closers(profile, not opening_only))


def offers_opening_only(profile: Profile) -> bool:
    """Whether there is a choice: closing may be stimulated, and so may something else."""
    allowed = {name for name in profile.pattern.names if not profile.prescription.forbids(name)}
    return can_be_opening_only(profile) and bool(allowed & closers(profile)) and bool(allowed - closers(profile))


def change_pattern(visit: Visit, chosen: ChosenPattern) -> None:
    """Go on with this pattern. A reused calibration is kept, and so are the currents of the muscles that it had."""
    visit.pattern = chosen
    if visit.previous is not None:
        old = visit.previous.profile
        stimulation = stimulation_for(chosen, old.layout, old.stimulation, visit.patient)
        found = stimulation.set_by_person and has_currents(stimulation.prescription)
        visit.previous = visit.previous._replace(profile=old.with_stimulation(stimulation.changed(set_by_person=found)))
        take_up(visit, opening_only=False)


def warnings_today(visit: Visit) -> list[Text]:
    """What must be acknowledged again, since today's therapist may not have seen it."""
    stimulation = visit.stimulation
    return [
        *cautions(visit.layout, stimulation.pattern),
        *spasticity_cautions(stimulation, visit.layout, visit.patient),
    ]


def notes_today(visit: Visit) -> list[Text]:
    """Why the stimulation is less than the calibration's."""
    assert visit.previous is not None
    off = [
        Text("{muscle}: off, as the patient's record says.", muscle=output_title(muscle_of(name) or name))
        for name in forbidden_outputs(visit.previous.profile.pattern, visit.patient)
    ]
    return off + [PROPOSAL] * (is_marked(visit.patient) and visit.plan.opening_only)


def obstacle(clinic: Clinic) -> Text | None:
    """Why today's stimulator cannot play the pattern, if it cannot."""
    try:
        check_channels(clinic.visit.stimulation.prescription.train.channels, clinic.device)
    except UserError as error:
        return error.text
    return None
