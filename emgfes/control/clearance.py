"""Rule 8: what a profile needs before it may drive a real stimulator."""

from emgfes.control.profile import Profile, Verdict
from emgfes.errors import UserError
from emgfes.text import Text

POOR_SEPARATION = Text("The movements separated poorly in calibration, so the wrong muscle may be stimulated.")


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
