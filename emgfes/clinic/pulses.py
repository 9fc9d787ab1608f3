"""Choosing the frequency, the pulse width and the artefact removal. The currents are always found anew afterwards."""

from typing import NamedTuple

from emgfes.clinic.opening_only import can_be_opening_only, closers, is_opening_only
from emgfes.clinic.visit import Clinic
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.conditioning import conditioner_for
from emgfes.control.profile import Profile
from emgfes.errors import UserError
from emgfes.pipeline.artefact.published import Removal
from emgfes.records.patients import check_within_ceilings, pad_area_cm2
from emgfes.records.store import Store
from emgfes.safety.limits import check_limits

_STOPS_HZ = range(5, 105, 5)  # all that a prescription allows
_STEP_US = 25


class Pulses(NamedTuple):
    """What the therapist chooses. The width is that of one phase, on every output."""

    frequency_hz: float
    width_us: int
    removal: Removal
    blank_s: float
    opening_only: bool = False


def pulses_of(profile: Profile) -> Pulses:
    """The pulses that a profile has now. Where its outputs' widths differ, the narrowest is given."""
    stimulation, prescription = profile.stimulation, profile.prescription
    width_us = min(prescription.of(name).width_us for name in profile.pattern.names)
    return Pulses(
        prescription.frequency_hz, width_us, stimulation.removal, stimulation.blank_s, is_opening_only(profile)
    )


def frequencies_hz(clinic: Clinic) -> list[float]:
    """The frequencies to offer, in order: the stimulator's whole range, the method's own and the present one."""
    offered = {*_STOPS_HZ, clinic.visit.kind.frequency_hz, clinic.visit.profile.prescription.frequency_hz}
    return sorted(hz for hz in offered if hz <= clinic.device.max_hz)


def widths_us(clinic: Clinic) -> list[float]:
    """The widths to offer, in order: the stimulator's whole range. `with_pulses` refuses what the record forbids."""
    device = clinic.device
    offered = {device.min_us, *range(0, device.max_us, _STEP_US), device.max_us, clinic.visit.patient.ceiling_us}
    return sorted(us for us in offered if device.min_us <= us <= device.max_us)


def with_pulses(clinic: Clinic, pulses: Pulses) -> Profile:
    """Today's profile with these pulses, and every current back at the stimulator's first step.

    Raises a `UserError` for pulses that the method, the artefact removal, the stimulator or the patient's record would
    refuse once the currents had been found.
    """
    old, patient, devices = clinic.visit.profile, clinic.visit.patient, clinic.connection.devices
    device = clinic.device
    if pulses.width_us > patient.ceiling_us:
        raise UserError(
            "{us} µs is above this patient's ceilings, which allow {most} µs; use less, or edit the patient.",
            us=pulses.width_us,
            most=patient.ceiling_us,
        )
    left_off = closers(old) if pulses.opening_only and can_be_opening_only(old) else set()
    outputs = tuple(
        own.changed(
            enabled=own.name not in left_off and not old.prescription.forbids(own.name),
            pad_cm2=pad_area_cm2(old, own, patient),
            width_us=pulses.width_us,
            motor_threshold_ma=device.step_ma,
            functional_threshold_ma=device.step_ma,
            ceiling_ma=None,
            ceiling_us=None,
        )
        for own in old.prescription.outputs
    )
    stimulation = old.stimulation.prescribing(outputs=outputs, frequency_hz=pulses.frequency_hz)
    new = old.with_stimulation(stimulation.changed(removal=pulses.removal, blank_s=pulses.blank_s, set_by_person=False))
    conditioner_for(new.signal, new.stimulation, new.layout, clinic.connection.status.range_uv)
    check_limits(new.prescription, device, devices.clinic_ceiling_ma)
    check_within_ceilings(new, patient)
    return new


def needs_refit(old: Profile, new: Profile) -> bool:
    """Whether the new pulses change the cleaning through which the calibration's levels were measured."""
    return _cleaning(old) != _cleaning(new)


def refit(store: Store, calibration_id: int, profile: Profile) -> Profile:
    """The profile, fitted again to its stored recording through its present cleaning. It can take seconds."""
    recording = store.calibration_recording(calibration_id)
    fitted = calibrate(recording, profile.controller, profile.stimulation, profile.signal.mains_hz, profile.options)
    return fitted.changed(simulated=profile.simulated)


def _cleaning(profile: Profile) -> tuple[object, ...]:
    own = profile.stimulation
    untouched = own.removal is Removal.ADAPTIVE and not profile.layout.same_arm
    return () if untouched else (own.prescription.frequency_hz, own.removal, own.blank_s)
