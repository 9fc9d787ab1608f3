"""Sessions with more than two outputs, for the tests of records, exports and reports."""

from emgfes.clinic.exercises import Plan
from emgfes.control.pattern import Pattern
from emgfes.control.settings import Stimulation
from emgfes.records.sessions import Exercise, save_summary
from emgfes.safety.prescription import Output, Prescription
from tests.support import Room

# The names are alike when cut, alike but for - and _, or like a fixed column, a channel, a setting or a state.
AWKWARD_NAMES = (
    "flexor_digitorum_superficialis_1",
    "flexor_digitorum_superficialis_2",
    "thumb-long",
    "thumb_long",
    "Close",
    "extensor",
    "frequency_hz",
    "rest",
)
EIGHT = Stimulation(
    prescription=Prescription(
        outputs=tuple(
            Output(name=name, channel=n, motor_threshold_ma=4, functional_threshold_ma=6 + 2 * n, pad_cm2=10 + n)
            for n, name in enumerate(AWKWARD_NAMES, 1)
        ),
        forbidden=("triceps",),
    ),
    pattern=Pattern(movements={"close": AWKWARD_NAMES[:5], "open": AWKWARD_NAMES[4:]}),
    set_by_person=True,
)


def record_outputs(store, profile, name="Simulated patient"):
    """A new patient's session of grasping, with a trim of the last output and a sleep. The operator ends it."""
    room = Room(store, profile, Plan(Exercise.GRASP), name)
    room.run(15)
    room.session.trim(profile.prescription.names[-1], 14)
    room.session.sleep()
    room.run(0.5)
    room.session.wake()
    room.session.start()
    room.run(5)
    room.session.end()
    room.run(0.3)
    save_summary(store, room.number, room.session.close())
    return room.number
