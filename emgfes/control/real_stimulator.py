"""Rule 8: what a profile needs before it may drive a real stimulator."""

from emgfes.control.profile import Profile, Verdict
from emgfes.errors import UserError
from emgfes.stimulation import Movement


def check_currents_set(profile: Profile, model: str) -> None:
    """Raise a `UserError` unless a person found the profile's currents, on a real patient and for this model."""
    if profile.simulated:
        raise UserError("This profile was made on the simulated patient; calibrate on the person to be treated.")
    if not profile.stimulation.set_by_person:
        raise UserError(
            "Nobody has set this profile's currents; find them on the patient, and calibrate with {flags}.",
            flags=", ".join(
                f"--{name}-ma" if name in list(Movement) else f"--output {name}=…" for name in profile.pattern.names
            ),
        )
    if profile.stimulation.titrated_on not in (None, model):
        raise UserError("The currents were found on another model of stimulator; confirm them again on this one.")


def check_may_arm(profile: Profile, model: str, acknowledged: bool) -> None:
    """As `check_currents_set`, and a poor calibration must have been `acknowledged` by the operator."""
    check_currents_set(profile, model)
    if profile.separation.verdict is Verdict.POOR and not acknowledged:
        raise UserError("The movements separated poorly in calibration; calibrate again, or acknowledge the warning.")
