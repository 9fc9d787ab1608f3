import itertools
import math

import pytest

from emgfes.clinic.connection import Connection
from emgfes.clinic.placement import Placement, Shape, Spot
from emgfes.clinic.visit import Clinic
from emgfes.control.methods.registry import METHODS, wizard_options
from emgfes.control.pattern import Pattern
from emgfes.control.settings import Stimulation
from emgfes.engine.device_choice import DeviceChoice
from emgfes.muscles import Muscle
from emgfes.records.kept import save_placement, saved_placement
from emgfes.records.patients import Checklist, Patient
from emgfes.safety.prescription import Output, Prescription
from tests.clinic.inline import InlineEngines

EVERY_MUSCLE = {
    "close": ("finger_flexors", "thumb_opposition", "wrist_extensors"),
    "open": ("finger_extensors", "thumb_extensors", "triceps", "deltoid"),
}


def visiting(store, controller="adaptive", forearm_cm=26, extra=(), **options):
    number = store.save_patient(Patient(name="Simulated patient", affected_side="left", forearm_cm=forearm_cm))
    store.add_checklist(number, Checklist(checked_on="2026-01-05"))
    clinic, options = Clinic(store, Connection(InlineEngines())), wizard_options(controller) | options
    clinic.begin_visit(number)
    clinic.visit.choose(controller, options)
    clinic.connection.open(DeviceChoice().for_method(controller, options, extra))
    return clinic


def words(placement):
    return {(own.name, own.number): str(placement.distances(own)) for own in placement.markers}


def named(placement, name):
    return next(own for own in placement.markers if own.name == name)


def test_every_muscle_of_a_pattern_has_its_channel_and_distances_and_no_pads_meet(store, profile):
    clinic, pattern = visiting(store), Pattern(movements=EVERY_MUSCLE)
    outputs = tuple(Output(name=name, channel=channel) for channel, name in enumerate(pattern.names, 1))
    clinic.visit.profile = profile.with_stimulation(
        Stimulation(prescription=Prescription(outputs=outputs), pattern=pattern)
    )
    placement = Placement(clinic)
    assert words(placement) == {
        ("flexor", 1): "7 and 9 cm below the elbow crease",
        ("extensor", 2): "12 and 14 cm below the lateral epicondyle",
        ("reference", None): "on the bone of the elbow",
        ("finger_flexors", 1): "8 and 15 cm below the elbow crease",
        ("thumb_opposition", 2): "3.5 cm below and 2.5 cm above the wrist crease",
        ("wrist_extensors", 3): "4 and 9.5 cm below the lateral epicondyle",
        ("finger_extensors", 4): "7 and 14 cm below the lateral epicondyle",
        ("thumb_extensors", 5): "18 and 23 cm below the lateral epicondyle",
        ("triceps", 6): "7 and 15 cm above the olecranon",
    }
    assert placement.undrawn == {"deltoid": 7}
    pads = [(own.face, spot) for own in placement.markers if own.arm == "affected" for spot in own.spots]
    assert min(math.dist(a, b) for (one, a), (two, b) in itertools.combinations(pads, 2) if one == two) > 4
    assert saved_placement(store, 1) is None


@pytest.mark.parametrize("forearm_cm", [10, 26, 45])
@pytest.mark.parametrize("controller", METHODS)
def test_every_method_has_its_pads_on_the_affected_arm_and_a_reference_with_any_electrodes(
    store, controller, forearm_cm
):
    markers = Placement(visiting(store, controller, forearm_cm)).markers
    arms = {shape: {own.arm for own in markers if own.shape is shape} for shape in Shape}
    assert (arms[Shape.PADS], bool(arms[Shape.REFERENCE])) == ({"affected"}, bool(arms[Shape.ELECTRODES]))
    assert arms[Shape.REFERENCE] <= arms[Shape.ELECTRODES]
    assert all(spot.along_cm <= 1.1 * forearm_cm for own in markers for spot in own.spots)


def test_distances_follow_the_forearm(store):
    assert (
        words(Placement(visiting(store, forearm_cm=30)))["finger_flexors", 1] == "10 and 17 cm below the elbow crease"
    )


def test_a_second_pair_for_opening_is_not_drawn_on_the_flexors_and_the_electrodes_lie_between_the_first(store):
    placement = Placement(visiting(store, "ives", synergist=True))
    assert {own.face for own in placement.markers} == {"back"}
    pads, electrodes = named(placement, Muscle.FINGER_EXTENSORS).spots, placement.markers[0].spots
    assert pads[0] < electrodes[0] < electrodes[1] < pads[1] < named(placement, "synergist").spots[0]


def test_a_moved_pad_stays_on_the_arm_and_is_there_next_time_until_it_is_put_back(store):
    placement = Placement(clinic := visiting(store))
    placement.keep_photograph(b"picture")
    placement.keep(placement.moved(named(placement, "finger_flexors"), 1, Spot(17.1, 40)))
    again = Placement(clinic)
    assert (named(again, "finger_flexors").spots[1], again.adjusted) == ((17, 3), True)
    again.reset()
    assert (Placement(clinic).adjusted, Placement(clinic).photograph) == (False, b"picture")


def test_the_ring_moves_on_both_faces_at_once(store):
    placement = Placement(visiting(store, extra=tuple("abcdef")))
    placement.keep(placement.moved(named(placement, "ring"), 0, Spot(9, 2)))
    assert {own.face: own.spots for own in placement.markers if own.shape is Shape.RING} == dict.fromkeys(
        ("front", "back"), ((9, 0),)
    )


@pytest.mark.parametrize("damaged", ["here", [[1, 2]], [[1, 2], [math.nan, 0]], [[1], [2]]])
def test_a_damaged_position_gives_way_to_the_usual_one(store, damaged):
    clinic = visiting(store)
    save_placement(store, 1, {named(Placement(clinic), "finger_flexors").key: damaged})
    assert not Placement(clinic).adjusted


def test_no_pads_are_drawn_on_a_muscle_that_may_not_be_stimulated_or_is_switched_off(store, profile):
    def drawn():
        return [own.muscle for own in Placement(clinic).markers if own.shape is Shape.PADS]

    clinic = visiting(store)
    clinic.visit.profile = profile.with_stimulation(profile.stimulation.with_output("open", enabled=False))
    assert drawn() == [Muscle.FINGER_FLEXORS]
    clinic.visit.profile, clinic.visit.patient = (
        profile,
        clinic.visit.patient.changed(never_stimulate=("finger_flexors",)),
    )
    assert drawn() == [Muscle.FINGER_EXTENSORS]
