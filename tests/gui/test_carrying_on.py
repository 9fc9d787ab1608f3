"""What belongs to the patient outlasts reconnecting and sleep."""

from contextlib import closing

from emgfes.clinic.simulated_run import SimulatedRun
from emgfes.engine.device_choice import DeviceChoice
from emgfes.stimulation import State
from tests.clinic.attendance import enrol
from tests.gui.driver import Therapist


def move(therapist, state, seconds):
    therapist.clinic.virtual_patient.keyboard_drives = True
    therapist.clinic.virtual_patient.cue(state, 1.0, by_key=True)
    therapist.wait(seconds)


def sleep_and_wake(therapist):
    for step in ("Sleep", "Wake"):
        therapist.click(step)
        therapist.wait(1)


def reconnect(therapist):
    engine = therapist.clinic.connection.engine
    therapist.pick(therapist.window._simulator, "electrode-error")
    therapist.click("Reconnect")
    therapist.until(lambda: therapist.clinic.connection.engine is not engine and therapist.status.ready)


def test_reconnecting_does_not_reset_the_on_time(in_session):
    move(in_session, State.REST, 10)
    move(in_session, State.OPEN, 18)
    reconnect(in_session)
    in_session.click("Resume")
    in_session.wait(1)
    move(in_session, State.OPEN, 11)
    assert (in_session.status.resting, in_session.delivered_ma("open")) == (("open",), 0)
    assert in_session.page.why.text() == "Current is withheld while these muscles rest: Opening."


def test_sleep_and_reconnecting_keep_a_found_leak(in_session):
    in_session.bench.patient.leak_uv = 1000
    in_session.until(lambda: in_session.status.learnt.leak and in_session.status.delivered)
    in_session.bench.patient.leak_uv = 0
    for interruption in (reconnect, sleep_and_wake):
        interruption(in_session)
        assert in_session.status.learnt.leak


def test_sleep_keeps_a_threshold_that_followed_success_and_the_next_exercise_does_not(qtbot, tmp_path):
    options = {"follow_success": True}
    simulated_run = SimulatedRun(DeviceChoice().for_method("triggered", options))
    simulated_run.wait(1)
    profile = simulated_run.calibrate("triggered", options)
    with closing(Therapist(tmp_path)) as therapist:
        enrol(therapist.store, profile.with_stimulation(profile.stimulation.changed(set_by_person=True)))
        therapist.window.go(type(therapist.page))
        therapist.confirm(profile.prescription.of("open").functional_threshold_ma)
        therapist.open_session("Free practice")
        therapist.click("Start")
        therapist.frame()
        first = therapist.status.learnt.method["threshold"]
        therapist.until(lambda: therapist.status.delivered)
        raised = therapist.status.learnt.method["threshold"]
        sleep_and_wake(therapist)
        assert therapist.status.learnt.method["threshold"] == raised > first
        for step in ("End session", "Another exercise"):
            therapist.click(step)
        therapist.open_session("Free practice")
        therapist.wait(0.5)
        assert therapist.status.learnt.method["threshold"] == first
