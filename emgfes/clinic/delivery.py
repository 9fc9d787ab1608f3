"""What a person is told of the current. It all comes from the stimulator's replies, never from what was asked."""

from emgfes.clinic.session import Session
from emgfes.control.profile import Profile
from emgfes.engine.messages import Status
from emgfes.pose import Pose, pose_of
from emgfes.records.wording import output_title, outputs_in_use
from emgfes.safety.limits import equivalent_ma
from emgfes.stimulation import Delivery, Pulse
from emgfes.text import Text


def delivery_words(status: Status) -> Text:
    """The delivery in a few words. While the stimulator is known to be silent, they also give the phase."""
    if status.delivery is Delivery.UNKNOWN:
        return Text("Current may be flowing")
    if status.delivery is Delivery.FLOWING:
        return Text("Current flowing")
    if status.phase.armed:
        return Text("Current can flow")
    return Text("No current: fault") if status.fault else Text("No current")


def delivered_pulse(status: Status, name: str) -> Pulse | None:
    """The pulse that the output with this name is giving, or None while the delivery is unknown."""
    return None if status.delivery is Delivery.UNKNOWN else status.delivered.of(name)


def delivered_pose(status: Status, session: Session) -> Pose:
    """The movement that the delivered current makes. It is complete at the functional threshold."""
    profile, made = session.profile, [(0.0, "rest")]
    for movement in session.tally.moving:
        for own in map(profile.prescription.of, profile.pattern.of(movement)):
            share = equivalent_ma(status.delivered.of(own.name), own.width_us) / own.functional_threshold_ma
            made.append((share, movement))
    share, name = max(made)
    return pose_of(name, share)


def resting_notice(status: Status, profile: Profile) -> Text | None:
    """Says that current is withheld for an enforced rest, if it is, and names the outputs where there are several."""
    in_use = outputs_in_use(profile)
    resting = [str(output_title(called)) for name, called in in_use.items() if name in status.resting]
    if not resting:
        return None
    if len(in_use) == 1:
        return Text("The muscle must rest for a moment.")
    return Text("Current is withheld while these muscles rest: {names}.", names=", ".join(resting))
