"""Current on one output, or on one movement's, for as long as a button is held, and the log of each press."""

from collections.abc import Mapping, Sequence

from emgfes.clinic.visit import Clinic, Visit
from emgfes.control.profile import Profile
from emgfes.control.titration import MovementTrial, Trial
from emgfes.engine.messages import Press, Report, Stop
from emgfes.records.patients import Patient, check_within_ceilings, output_ceiling_ma, restricted
from emgfes.records.wording import output_name
from emgfes.safety.prescription import Prescription
from emgfes.stimulation import Movement
from emgfes.stops import StopCause


def within_patients_ceilings(profile: Profile, name: str, patient: Patient) -> Prescription:
    """The prescription for finding one output's currents. That output has the ceilings of the patient's record.

    The engine refuses a trial that would pass them, whatever its top, and any trial of a forbidden muscle.
    """
    own, ceiling_ma = profile.prescription.of(name), output_ceiling_ma(profile.pattern, name, patient)
    return restricted(profile.stimulation, profile.layout, patient).prescription.with_output(
        name,
        motor_threshold_ma=min(own.motor_threshold_ma, ceiling_ma),
        functional_threshold_ma=min(own.functional_threshold_ma, ceiling_ma),
        ceiling_ma=ceiling_ma,
        ceiling_us=patient.ceiling_us,
    )


def movement_trial(visit: Visit, movement: Movement) -> MovementTrial:
    """A slow climb on all the outputs of one of today's movements. It raises for what the patient's record forbids."""
    check_within_ceilings(visit.profile, visit.patient)
    return MovementTrial(prescription=visit.profile.prescription, parts=visit.movements[movement])


class Presses:
    """The presses of one button. Call `follow` with every poll's reports."""

    def __init__(self, clinic: Clinic) -> None:
        self.held = False
        self.reached: Mapping[str, float] = {}  # the most mA that were acknowledged in the latest press, by output
        self._clinic, self._connection = clinic, clinic.connection
        self.unfinished = False  # the engine has yet to say its last word on the press, so `reached` may change
        self._refused = False

    @property
    def allowed(self) -> bool:
        """Whether a press can give current: the cut-off is in reach, the stimulator answers, and nothing is wrong."""
        status = self._connection.status
        return self._clinic.visit.cut_off_in_reach and status.stimulator_ready and status.alarm is None

    @property
    def cut_short(self) -> bool:
        """Whether an output of the latest press has used up its on-time, and has yet to finish its rest."""
        on_times = self._connection.status.on_times
        return any(on_times[name].rest_left_s for name in self.reached if name in on_times)

    def press(self, trial: Trial | MovementTrial) -> None:
        """Start the trial's climb, if a press is `allowed`."""
        if self.allowed:
            self.finish()
            self.held, self.reached, self.unfinished, self._refused = True, {}, True, False
            self._connection.send(Press(trial))

    def let_go(self, cause: StopCause = StopCause.LET_GO) -> None:
        """End the current."""
        self.held = False
        self._connection.send(Stop(cause))

    def follow(self, reports: Sequence[Report]) -> None:
        """Bring `reached` up to date, and log a press that has ended."""
        self._refused |= any(report.refusals for report in reports)
        if self.unfinished and (self._connection.up_to_date or not self._connection.running):
            # After a refusal, the engine's figure is still that of the press before.
            if not self._refused:
                self.reached = self._connection.status.reached
            if self.held and len(self.reached) > 1 and self.cut_short:  # what is left of the movement shows nothing
                self.let_go(StopCause.COMPLETE)
            elif not self.held:
                self.finish()

    def finish(self) -> None:
        """Log the latest press now, if it gave current and has not been logged. The current must have been stopped."""
        due, self.unfinished, visit = self.unfinished, False, self._clinic.visit
        for name, reached_ma in self.reached.items():
            if due and reached_ma:
                self._clinic.store.log_trial(visit.patient_id, output_name(visit.layout, name), reached_ma)
