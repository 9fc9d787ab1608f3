"""Task practice as a recorded session."""

from emgfes.clinic.exercises import Plan
from emgfes.clinic.session_replay import rerun_table
from emgfes.clinic.task_practice import with_task
from emgfes.control.settings import Advance
from emgfes.control.steering import Change
from emgfes.records.journal import Kind
from emgfes.records.sessions import Exercise, load_data
from emgfes.stimulation import State
from emgfes.stops import StopCause
from tests.clinic.attendance import Attendance
from tests.engine.cycling import cycles
from tests.support import GRASP, Room


def test_presses_and_changes_replay_exactly_and_the_plans_end_waits_for_the_release(store):
    profile = with_task(cycles(GRASP, output="both"), Advance.KEY)
    room = Room(store, profile, Plan(Exercise.TASK, minutes=0.15))
    room.session.steer(Change(setting="task_release_s", value=1))
    for seconds in (4, 1, 1, 5):
        room.run(seconds)
        room.session.next_phase()
    assert (room.session.over, bool(room.run(1).delivered)) == (False, True)
    room.session.next_phase()
    room.run(2)
    assert room.session.close().stop_cause is StopCause.COMPLETE
    data = load_data(store, room.number)
    phases = [event.detail["phase"] for _, event in data.events if event.kind is Kind.TASK]
    assert phases == ["rest", "ready", "reach", "open", "grasp", "hold", "move", "release", "rest"]
    assert rerun_table(data).tobytes() == data.decisions.tobytes()


def test_the_prompts_name_the_hand_and_the_task_is_not_saved_with_the_calibration(store, profile):
    room = Attendance(store, profile)
    room.confirm_all()
    treatment, said = room.treat(exercise=Exercise.TASK), []
    for state, seconds in ((State.REST, 2), (State.OPEN, 1.5), (State.CLOSE, 1.5), (State.REST, 2)):
        room.move(treatment, state, seconds)
        said.append(str(treatment.prompt))
    assert said == [
        "Both hands: Reach, and open",
        "Both hands: Close on the object",
        "Left hand: Grasp",
        "Left hand: Hold on",
    ]
    assert set(room.status.delivered) == {"close"}
    room.end(treatment)
    assert [own.profile.stimulation.task for own in store.calibrations(room.visit.patient_id)] == [None]
