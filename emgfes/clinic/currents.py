"""Finding one output's currents on the patient, or confirming last time's."""

from collections.abc import Sequence

from emgfes.clinic.presses import Presses, within_patients_ceilings
from emgfes.clinic.visit import Clinic, Step
from emgfes.control.titration import Trial
from emgfes.engine.messages import Report
from emgfes.records.wording import outputs_in_use
from emgfes.safety.limits import pad_limit_ma, round_down
from emgfes.safety.prescription import Output
from emgfes.samples import Sensor
from emgfes.stimulation import DeviceRange

MARKS = ("motor_threshold_ma", "functional_threshold_ma", "ceiling_ma")  # in the order that they are found


def highest_allowed_ma(own: Output, frequency_hz: float, device: DeviceRange, clinic_ceiling_ma: float) -> float:
    """The highest of the device's steps that the output's ceiling, its pads, the device and the clinic all allow."""
    pads_ma = pad_limit_ma(own.pad_cm2, own.width_us, frequency_hz)
    return round_down(min(own.highest_ma, pads_ma, device.max_ma, clinic_ceiling_ma), device.step_ma)


def confirmed(last: Output, seen_ma: float, step_ma: float) -> Output:
    """Last time's currents, lowered in proportion if the full movement was seen at a lower current today."""
    share = seen_ma / last.functional_threshold_ma
    return last.changed(
        motor_threshold_ma=max(step_ma, round_down(share * last.motor_threshold_ma, step_ma)),
        functional_threshold_ma=seen_ma,
        ceiling_ma=max(seen_ma, round_down(share * last.highest_ma, step_ma)),
    )


class Climbs:
    """Climbs from zero on the first output that the visit has left. Call `follow` with every poll's reports."""

    def __init__(self, clinic: Clinic) -> None:
        visit, devices = clinic.visit, clinic.connection.devices
        self.presses = Presses(clinic)
        self.output = visit.profile.prescription.of(visit.outputs_left[0])
        self.level_ma = 0.0  # the current that would be marked or confirmed
        self._clinic, self._step_ma = clinic, devices.stimulator_model.range.step_ma
        self._known_ma = 0.0  # the patient has felt this much, so it is climbed to quickly
        self._prescription = within_patients_ceilings(visit.profile, self.output.name, visit.patient)
        self.top_ma = self._allowed_ma = highest_allowed_ma(
            self._prescription.of(self.output.name),
            self._prescription.frequency_hz,
            devices.stimulator_model.range,
            devices.clinic_ceiling_ma,
        )

    @property
    def has_level(self) -> bool:
        """Whether a press has ended at a current that can be marked, confirmed or lowered."""
        return self.level_ma > 0 and not self.presses.unfinished

    def press(self) -> None:
        """Start a climb that stops at `top_ma`. `presses.let_go` ends it."""
        name, known_ma = self.output.name, self._known_ma
        self.presses.press(Trial(prescription=self._prescription, output=name, top_ma=self.top_ma, known_ma=known_ma))

    def follow(self, reports: Sequence[Report]) -> None:
        """Bring `level_ma` up to date. A press that ends in a fault leaves no level."""
        pressing = self.presses.unfinished
        self.presses.follow(reports)
        if pressing:
            self.level_ma = self.presses.reached_ma if self._clinic.connection.status.alarm is None else 0.0
            self._known_ma = max(self._known_ma, self.level_ma)

    def step_down(self) -> None:
        """Lower the level by one of the device's steps, for a button that was let go too late."""
        if self.has_level:
            self.level_ma = self._known_ma = max(0.0, self.level_ma - self._step_ma)

    def _keep(self, found: Output) -> Step:
        """The currents are saved only once every output has them."""
        clinic, visit = self._clinic, self._clinic.visit
        stimulation = visit.profile.stimulation.with_output(found.name, **{n: getattr(found, n) for n in MARKS})
        left = [name for name in visit.outputs_left if name != found.name]
        if left:
            visit.profile, visit.outputs_left = visit.profile.with_stimulation(stimulation), left
            return Step.NEXT_OUTPUT
        model = clinic.connection.devices.stimulator.kind
        profile = visit.profile.with_stimulation(stimulation.changed(set_by_person=True, titrated_on=model))
        clinic.store.save_currents(visit.calibration_id, profile)
        visit.profile, visit.outputs_left = profile, []
        visit.rests_left = list(outputs_in_use(profile)) if profile.signal.sensor is Sensor.EMG else []
        return Step.STIMULATED_REST if visit.rests_left else Step.PLAN


class FindingCurrents(Climbs):
    """The three `MARKS`, each at or above the one before."""

    def __init__(self, clinic: Clinic) -> None:
        super().__init__(clinic)
        self.marks_ma: list[float] = []

    @property
    def complete(self) -> bool:
        """Whether all three marks are made."""
        return len(self.marks_ma) == len(MARKS)

    def may_mark(self, index: int) -> bool:
        """Whether the level can become the mark with this index in `MARKS`."""
        earlier_ma = self.marks_ma[:index]
        return self.has_level and len(earlier_ma) == index and all(ma <= self.level_ma for ma in earlier_ma)

    def mark(self, index: int) -> None:
        """Make the level this mark, if it may be, and drop the later marks. No climb passes a marked ceiling."""
        if self.may_mark(index):
            self.marks_ma[index:] = [self.level_ma]
            self._known_ma = self.level_ma
            self.top_ma = self.level_ma if self.complete else self._allowed_ma

    def keep(self) -> Step:
        """Give the output its marks, which must be `complete`, and return the step that follows."""
        return self._keep(self.output.changed(**dict(zip(MARKS, self.marks_ma, strict=True))))


class ConfirmingCurrents(Climbs):
    """Pads never sit twice in the same place, so last time's current is climbed to slowly, and never passed."""

    def __init__(self, clinic: Clinic) -> None:
        super().__init__(clinic)
        self.top_ma = min(self.top_ma, self.output.functional_threshold_ma)

    @property
    def complete(self) -> bool:
        """Whether the level can be the full movement.

        Much less than last time is a slip of the finger, or pads so different that the currents must be found again.
        """
        least_ma = max(self.output.motor_threshold_ma, self.output.functional_threshold_ma / 2)
        return self.has_level and self.level_ma > min(least_ma, self.top_ma) - self._step_ma

    def keep(self) -> Step:
        """Take the level, which must be `complete`, as the full movement, and return the step that follows."""
        if not self.complete:
            raise ValueError("no full movement has been reached")
        return self._keep(confirmed(self.output, self.level_ma, self._step_ma))
