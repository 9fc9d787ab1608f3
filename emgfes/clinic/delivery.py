"""What a person is told of the current. It all comes from the stimulator's replies, never from what was asked."""

from collections.abc import Iterable

from emgfes.clinic.session import Session
from emgfes.control.pattern import Pattern
from emgfes.control.profile import Profile
from emgfes.engine.messages import Status
from emgfes.muscles import Muscle, muscle_in, prime_mover
from emgfes.pose import Held, Pose, pose_under
from emgfes.records.wording import output_title, outputs_in_use
from emgfes.safety.limits import equivalent_ma
from emgfes.safety.prescription import Output
from emgfes.stimulation import Delivery, Movement, Pulse
from emgfes.text import Text

FIRST_VISIBLE = 0.1  # of a full movement
_ROUNDING_MA = 1e-6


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


def movement_share(output: Output, pulse: Pulse) -> float:
    """How much of its movement a pulse makes: just enough to see at the motor threshold, and all at the functional.

    A pulse of another width counts as the current that would be as strong at the width of the thresholds.
    """
    above_ma = equivalent_ma(pulse, output.width_us) - output.motor_threshold_ma + _ROUNDING_MA
    span_ma = output.functional_threshold_ma - output.motor_threshold_ma
    if above_ma < 0:
        return 0.0
    return 1.0 if above_ma >= span_ma else FIRST_VISIBLE + (1 - FIRST_VISIBLE) * above_ma / span_ma


def delivered_pose(status: Status, session: Session) -> Pose:
    """How the delivered current holds the hand, if each muscle answers as it did when its thresholds were found."""
    profile, forces = session.profile, dict.fromkeys(Muscle, 0.0)
    for own in profile.prescription.outputs:
        named = muscle_in(profile.pattern.movements, own.name)
        moving = session.tally.moving.intersection(profile.pattern.served_by(own.name))
        for muscle in [named] if named else map(prime_mover, moving):
            forces[muscle] = max(forces[muscle], movement_share(own, status.delivered.of(own.name)))
    return pose_under(forces)


def held_in(pattern: Pattern, movements: Iterable[Movement]) -> Held | None:
    """What these movements grasp, if one of them closes both the fingers and the thumb.

    With the wrist held up that is a cylinder grasp, and otherwise a key pinch.
    """
    for movement in movements:
        muscles = {muscle_in(pattern.movements, name) for name in pattern.of(movement)}
        if {Muscle.FINGER_FLEXORS, Muscle.THUMB_OPPOSITION} <= muscles:
            return Held.CYLINDER if Muscle.WRIST_EXTENSORS in muscles else Held.KEY
    return None


def resting_notice(status: Status, profile: Profile) -> Text | None:
    """Says that current is withheld for an enforced rest, if it is, and names the outputs where there are several."""
    in_use = outputs_in_use(profile)
    resting = [str(output_title(called)) for name, called in in_use.items() if name in status.resting]
    if not resting:
        return None
    if len(in_use) == 1:
        return Text("The muscle must rest for a moment.")
    return Text("Current is withheld while these muscles rest: {names}.", names=", ".join(resting))
