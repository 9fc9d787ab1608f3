"""Taking a patient through a visit with the clinic layer alone."""

from datetime import date

from emgfes.clinic.calibration import reuse_calibration
from emgfes.clinic.confirming import ConfirmingCurrents
from emgfes.clinic.connection import Connection
from emgfes.clinic.device_setup import DeviceChecks, connect
from emgfes.clinic.method_choice import after_devices
from emgfes.clinic.planning import first_choices, keep_plan
from emgfes.clinic.stimulated_rest import RestChecks
from emgfes.clinic.treatment import Treatment
from emgfes.clinic.visit import Clinic
from emgfes.engine.device_choice import BUILT_IN
from emgfes.records.patients import Checklist, Patient
from emgfes.stimulation import State
from tests.clinic.inline import InlineEngines
from tests.support import CALIBRATION, perform


def enrol(store, profile, **fields):
    """The number of a new patient, calibrated and titrated on an earlier visit."""
    number = store.save_patient(Patient(name="Simulated patient", affected_side="left", **fields))
    store.add_checklist(number, Checklist(checked_on=date(2026, 1, 5)))
    store.add_calibration(number, profile.changed(simulated=True), perform(CALIBRATION))
    return number


class Attendance:
    """A returning patient with the devices checked and the calibration taken up. `step` is what follows."""

    def __init__(self, store, profile, **fields):
        self.engines = InlineEngines()
        self.connection = Connection(self.engines)
        self.clinic = Clinic(store, self.connection, demo=True)
        self.clinic.begin_visit(enrol(store, profile, **fields))
        self.visit, self.pulses, self.refusals = self.clinic.visit, self.engines.pulses, []
        connect(self.clinic, BUILT_IN, BUILT_IN)
        checks = DeviceChecks(self.connection)
        self.until(lambda: checks.passed, checks)
        after_devices(self.clinic)
        self.step = reuse_calibration(self.clinic)
        self.visit.cut_off_in_reach = True

    status = property(lambda self: self.connection.status)

    def until(self, condition, part=None, most_s=60):
        """Poll, and pass the reports to `part`."""
        end_s = self.engines.clock.now() + most_s
        while not condition():
            assert self.engines.clock.now() < end_s, self.status
            reports = self.connection.poll()
            self.refusals += [refusal for report in reports for refusal in report.refusals]
            if part is not None:
                part.follow(reports)

    def wait(self, seconds, part=None):
        end_s = self.engines.clock.now() + seconds
        self.until(lambda: self.engines.clock.now() >= end_s, part, seconds + 1)

    def climb(self, climbs, current_ma):
        climbs.press()
        self.until(lambda: climbs.level_ma >= current_ma, climbs)
        climbs.presses.let_go()
        self.wait(0.2, climbs)

    def confirm_all(self):
        currents = ConfirmingCurrents(self.clinic)
        for movement, tops_ma in currents.tops_ma.items():
            while currents.levels_ma[movement] != tops_ma:  # a slow climb can use up an output's on-time
                self.until(lambda: not any(own.rest_left_s for own in self.status.on_times.values()), currents)
                currents.press(movement)
                self.wait(0.2, currents)
                self.until(
                    lambda own=movement, tops=tops_ma: currents.levels_ma[own] == tops or self.status.resting, currents
                )
                currents.presses.let_go()
                self.wait(0.2, currents)
        self.step = currents.keep()

    def rest_all(self):
        checks = RestChecks(self.clinic)
        for _ in list(self.visit.rests_left):
            self.wait(2, checks)
            checks.press()
            self.until(lambda: not checks.presses.held, checks)
        self.wait(0.2, checks)
        return checks

    def treat(self, **plan):
        """A treatment that is armed, with the hand seen at rest."""
        choices = first_choices(self.visit)
        assert keep_plan(self.clinic, choices._replace(plan=choices.plan._replace(**plan), cut_off_in_reach=True))
        self.clinic.virtual_patient.cue(State.REST, 0)
        treatment = Treatment(self.clinic)
        self.until(lambda: treatment.supervisor.may_start, treatment)
        treatment.supervisor.start()
        self.wait(2, treatment)
        return treatment

    def move(self, treatment, state, seconds):
        self.clinic.virtual_patient.cue(state, 1.0)
        self.wait(seconds, treatment)

    def end(self, treatment):
        treatment.session.end()
        self.until(lambda: treatment.supervisor.finished, treatment)
        treatment.finish()
