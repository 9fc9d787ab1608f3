"""Lifting the wrist, pinching and movements to ignore, from the method's page to the return visit."""

import re
from contextlib import closing

import pytest

from emgfes.clinic.recheck import recheck_cues
from emgfes.exports.export import export_sessions
from emgfes.records.protocols import FOLDER
from emgfes.records.sessions import load_data
from emgfes.reports.session import write_session_report
from emgfes.text import tr
from tests.gui.driver import Therapist
from tests.gui.sizes import check_fits_a_laptop
from tests.support import MOVEMENTS

MIRROR = (FOLDER / "mirror.toml").read_text(encoding="utf-8")
SHORT = MIRROR.replace("repetitions = 3", "repetitions = 2")


@pytest.fixture
def at_method(qtbot, tmp_path, request):
    """The method's page, in Spanish, whose words are the longer. The test gives the text of the mirror protocol."""
    (tmp_path / "mirror.toml").write_text(request.param, encoding="utf-8")
    with closing(Therapist(tmp_path, look=check_fits_a_laptop, protocol_folder=tmp_path)) as therapist:
        therapist.store.save_preferences(language="es")
        therapist.engines.poll_s = 0.2
        therapist.admit()
        therapist.connect()
        yield therapist


def with_protocol(text):
    return pytest.mark.parametrize("at_method", [text], indirect=True, ids=[""])


@with_protocol(SHORT)
def test_four_movements_are_calibrated_titrated_cued_recorded_and_taken_up_again(at_method, tmp_path):
    therapist = at_method
    therapist.set_options(extras=["extend", "pinch", "other"])
    therapist.calibrate()
    assert therapist.page.verdict.text() in (tr("Good"), tr("Fair"))
    assert tr("Other movements") in therapist.page.confusions.text()
    therapist.click("Continue")
    therapist.engines.poll_s = 0.06
    therapist.titrate((4, 10, 10))
    therapist.open_session("Cued repetitions")
    therapist.click("Start")
    seen = set()
    while therapist.page.session.elapsed_s < 33:
        therapist.frame()
        if (session := therapist.page.session).cue_left_s < 2:
            seen.add((session.cue.label, *therapist.status.delivered))
    therapist.look("session")
    assert seen == {("rest",), *((name, name) for name in MOVEMENTS)}
    therapist.end_and_review()
    assert load_data(therapist.store, 1).session.summary.repetitions == 4
    write_session_report(therapist.store, 1, tmp_path / "session.pdf")
    for kind in ("bids", "csv"):
        exported = export_sessions(therapist.store, [1], kind, tmp_path / kind)
    text = max(exported, key=lambda path: path.stat().st_size).read_text(encoding="utf-8")
    assert all(words in text for words in ("extend_mA,extend_us,pinch_mA,pinch_us", ",extend,", ",pinch,"))
    therapist.confirm(10)
    assert therapist.clinic.visit.profile.prescription.train.channels == dict(zip(MOVEMENTS, (1, 2, 3, 4), strict=True))
    assert sum(cue.duration_s for cue in recheck_cues(therapist.clinic)) < 20


@with_protocol(re.sub(r'(prompt = "Pinch \w+"\neffort =) .*', r"\1 0.0", SHORT))
def test_a_movement_that_the_patient_cannot_make_is_dropped_without_recording_again(at_method):
    therapist = at_method
    therapist.set_options(extras=["pinch"])
    therapist.accept_method()
    therapist.click("Continue")
    therapist.click("Continue")
    therapist.click("Start")
    therapist.until(lambda: therapist.find("Continue anyway"))
    therapist.look("poor")
    samples = len(therapist.clinic.visit.cued_recording.recording())
    therapist.click(tr("Drop “{movement}”", movement=tr("Pinching")))
    therapist.click("Continue")
    profile = therapist.clinic.visit.profile
    assert (profile.separation.verdict, profile.prescription.names) == ("good", ("close", "open"))
    assert len(therapist.store.calibration_recording(therapist.clinic.visit.calibration_id)) == samples


@with_protocol(MIRROR)
def test_more_movements_tick_the_ring_and_are_refused_without_it(at_method):
    page = at_method.page
    at_method.set_options(extras=["other"])
    assert (page.ring.isChecked(), page.problem.text()) == (True, "")
    page.ring.setChecked(False)
    at_method.look("refused")
    assert (at_method.find("Continue"), "anillo" in page.problem.text()) == (None, True)
    at_method.pick(page.method, "fsm")
    at_method.click("Continue")
    assert at_method.clinic.visit.layout.movements == ("close", "open")


@with_protocol(MIRROR.partition("# The tasks below")[0])
def test_a_protocol_without_tasks_for_more_movements_offers_none(at_method):
    at_method.frame()
    assert not any(tick.isVisible() for tick in at_method.page.extras.values())
    at_method.accept_method()
    assert len(at_method.clinic.protocol.tasks) == 4
