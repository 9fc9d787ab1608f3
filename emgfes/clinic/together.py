"""Trying each movement of a pattern as a session will give it, and balancing its muscles."""

from collections.abc import Sequence

from emgfes.clinic.presses import Presses, movement_trial
from emgfes.clinic.visit import Clinic, Step, Visit
from emgfes.control.pattern import Part, Pattern
from emgfes.engine.messages import Report
from emgfes.stimulation import Movement


def has_muscles_together(visit: Visit) -> bool:
    """Whether a chosen pattern has a movement that several outputs make."""
    return visit.profile.stimulation.pattern is not None and any(len(own) > 1 for own in visit.movements.values())


class Together:
    """Changes go into the visit's profile at once, and are saved by `keep`. Call `follow` with every poll's reports."""

    def __init__(self, clinic: Clinic) -> None:
        self.presses = Presses(clinic)
        self._clinic, self._visit = clinic, clinic.visit

    def press(self, movement: Movement) -> None:
        """Play a movement at full effort, with its ramps and delays. `presses.let_go` ends it."""
        self.presses.press(movement_trial(self._visit, movement).changed(as_in_a_session=True))

    def follow(self, reports: Sequence[Report]) -> None:
        """Log a press that has ended."""
        self.presses.follow(reports)

    def set_current(self, name: str, functional_ma: float) -> None:
        """Move one output's full current, between the motor threshold and the ceiling that were found for it."""
        profile = self._visit.profile
        self._visit.profile = profile.with_prescription(profile.prescription.trimmed(name, functional_ma))
        self._visit.rest_is_due()

    def set_delay(self, movement: Movement, name: str, delay_s: float) -> None:
        """Change when one output starts in one movement."""
        profile = self._visit.profile
        pattern = profile.stimulation.pattern or profile.pattern
        parts: dict[Movement, dict[str, Part]] = {own: pattern.parts_of(own) for own in pattern.movements}
        parts[movement][name] = parts[movement][name].changed(delay_s=delay_s)
        self._visit.profile = profile.with_stimulation(profile.stimulation.changed(pattern=Pattern.of_parts(parts)))

    def keep(self) -> Step:
        """Save the currents and the delays, and return the step that follows."""
        self._clinic.store.save_currents(self._visit.calibration_id, self._visit.profile)
        return Step.STIMULATED_REST if self._visit.rests_left else Step.PLAN
