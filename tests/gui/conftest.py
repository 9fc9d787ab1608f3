from contextlib import closing
from datetime import date

import pytest

from emgfes.records.patients import Checklist, Patient
from emgfes.records.store import Store
from tests.gui.driver import Therapist
from tests.support import CALIBRATION, perform


@pytest.fixture
def therapist(qtbot, tmp_path):
    with closing(Therapist(tmp_path)) as therapist:
        yield therapist


@pytest.fixture
def known_patient(tmp_path, profile):
    """A store with one patient, calibrated and titrated on an earlier visit."""
    with closing(Store(tmp_path)) as store:
        number = store.save_patient(Patient(name="Simulated patient", affected_side="left"))
        store.add_checklist(number, Checklist(checked_on=date(2026, 1, 5)))
        stimulation = profile.stimulation.with_output("open", ceiling_ma=24)
        stored = profile.with_stimulation(stimulation).changed(simulated=True)
        store.add_calibration(number, stored, perform(CALIBRATION))
    return number


@pytest.fixture
def in_session(known_patient, therapist):
    """The returning patient, in free mirroring with current flowing."""
    therapist.confirm(20)
    therapist.open_session()
    therapist.click("Start")
    therapist.until(lambda: therapist.delivered_ma("close"))
    return therapist
