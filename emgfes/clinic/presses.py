"""Current on one output for as long as a button is held, and the log of each press."""

from collections.abc import Sequence

from emgfes.clinic.visit import Clinic
from emgfes.control.profile import Profile
from emgfes.control.titration import Trial
from emgfes.engine.messages import Press, Report, Stop
from emgfes.records.patients import Patient
from emgfes.records.wording import output_name
from emgfes.safety.prescription import Prescription
from emgfes.stops import StopCause


def within_patients_ceilings(profile: Profile, name: str, patient: Patient) -> Prescription:
    """The prescription for finding one output's currents. That output has the ceilings of the patient's record.

    The engine refuses a trial that would pass them, whatever its top.
    """
    own, ceiling_ma = profile.prescription.of(name), patient.ceiling_ma(profile.pattern.served_by(name))
    return profile.prescription.with_output(
        name,
        motor_threshold_ma=min(own.motor_threshold_ma, ceiling_ma),
        functional_threshold_ma=min(own.functional_threshold_ma, ceiling_ma),
        ceiling_ma=ceiling_ma,
        ceiling_us=patient.ceiling_us,
    )


class Presses:
    """The presses of one button. Call `follow` with every poll's reports."""

    def __init__(self, clinic: Clinic) -> None:
        self.held = False
        self.reached_ma = 0.0  # the most that the stimulator acknowledged in the latest press
        self._clinic, self._connection = clinic, clinic.connection
        self._output: str | None = None  # of a press on which the engine has yet to say its last word
        self._refused = False

    @property
    def allowed(self) -> bool:
        """Whether a press can give current: the cut-off is in reach, the stimulator answers, and nothing is wrong."""
        status = self._connection.status
        return self._clinic.visit.cut_off_in_reach and status.stimulator_ready and status.alarm is None

    @property
    def unfinished(self) -> bool:
        """Whether `reached_ma` may still change."""
        return self._output is not None

    def press(self, trial: Trial) -> None:
        """Start the trial's climb, if a press is `allowed`."""
        if self.allowed:
            self.finish()
            self.held, self.reached_ma, self._output, self._refused = True, 0.0, trial.output, False
            self._connection.send(Press(trial))

    def let_go(self, cause: StopCause = StopCause.LET_GO) -> None:
        """End the current."""
        self.held = False
        self._connection.send(Stop(cause))

    def follow(self, reports: Sequence[Report]) -> None:
        """Bring `reached_ma` up to date, and log a press that has ended."""
        self._refused |= any(report.refusals for report in reports)
        if self.unfinished and (self._connection.up_to_date or not self._connection.running):
            # After a refusal, the engine's figure is still that of the press before.
            if not self._refused:
                self.reached_ma = self._connection.status.reached_ma
            if not self.held:
                self.finish()

    def finish(self) -> None:
        """Log the latest press now, if it gave current and has not been logged. The current must have been stopped."""
        name, self._output, visit = self._output, None, self._clinic.visit
        if name is not None and self.reached_ma:
            self._clinic.store.log_trial(visit.patient_id, output_name(visit.layout, name), self.reached_ma)
