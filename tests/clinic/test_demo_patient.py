import pytest

from emgfes.clinic.connection import Connection
from emgfes.clinic.demo_patient import demo_patient
from emgfes.clinic.device_setup import connect
from emgfes.clinic.visit import Clinic
from emgfes.engine.device_choice import BUILT_IN
from tests.clinic.inline import InlineEngines


@pytest.mark.parametrize("spastic", [False, True])
def test_the_virtual_patient_is_spastic_if_the_record_says_so(store, spastic):
    demo_patient(store, not spastic)
    engines, number = InlineEngines(), demo_patient(store, spastic)
    clinic = Clinic(store, Connection(engines), demo=True)
    clinic.begin_visit(number)
    connect(clinic, BUILT_IN, BUILT_IN)
    assert (engines.bench.patient.hand.aperture < -0.2) == spastic
    assert (demo_patient(store, spastic), len(store.patients())) == (number, 2)
