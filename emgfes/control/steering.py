"""Changing a setting while a session runs. The operator's side, the engine and a replay all use these functions.

No change can raise a ceiling, lengthen the on-time, shorten an enforced rest, or start an output that the session began
without. The functional threshold has `Prescription.trimmed`.
"""

import math
from enum import StrEnum

from emgfes.control.conditioning import conditioner_for, rhythm_of
from emgfes.control.profile import Profile
from emgfes.control.settings import Advance, Steering, Stimulation
from emgfes.errors import UserError
from emgfes.pipeline.artefact.remover import leaves_room
from emgfes.safety.limits import check_limits, pad_limit_ma
from emgfes.safety.prescription import OutputName
from emgfes.samples import ADS1299_RANGE_UV, Sensor
from emgfes.schema import Schema
from emgfes.stimulation import DeviceRange


class Setting(StrEnum):
    """What can be changed. The values are stored with sessions, and each names the field that it sets."""

    ON = "on"  # 1 or 0
    WIDTH = "width_us"
    FREQUENCY = "frequency_hz"
    RAMP_UP = "ramp_up_s"
    RAMP_DOWN = "ramp_down_s"
    SENSITIVITY = "sensitivity_percent"
    CUE_WORK = "cue_work_s"
    CUE_REST = "cue_rest_s"
    TASK_REACH = "task_reach_s"
    TASK_OPEN = "task_open_s"
    TASK_HOLD = "task_hold_s"
    TASK_MOVE = "task_move_s"
    TASK_RELEASE = "task_release_s"
    TASK_REST = "task_rest_s"
    # These are options, of the methods that have them.
    RISE = "rise_s"
    HOLD = "hold_s"
    FALL = "fall_s"
    OFF = "off_s"
    BURST = "burst_s"
    THRESHOLD = "threshold_percent"
    QUICKNESS = "quickness"

    @property
    def task_field(self) -> str | None:
        """The field of `Task` that it sets, if it is a task's time."""
        return self.removeprefix("task_") if self.startswith("task_") else None

    @property
    def restarts(self) -> bool:
        """Whether the stimulator or the method must be set up again, so that the current ends and starts from rest."""
        return self in (Setting.ON, Setting.FREQUENCY, Setting.QUICKNESS)


class Change(Schema):
    """A new value for one setting. `ON` and `WIDTH` belong to one output, and the others to the whole session."""

    setting: Setting
    value: float
    output: OutputName | None = None


def steered(profile: Profile, change: Change) -> Profile:
    """The profile after a change. It raises for one that the prescription or the method does not allow."""
    setting, value, stimulation = change.setting, change.value, profile.stimulation
    if setting is Setting.ON:
        stimulation = _switched(stimulation, change.output or "", bool(value))
    elif setting is Setting.WIDTH:
        stimulation = _with_width(stimulation, change.output or "", math.floor(value))
    elif setting is Setting.FREQUENCY:
        stimulation = stimulation.prescribing(frequency_hz=value)
    elif setting in (Setting.RAMP_UP, Setting.RAMP_DOWN):
        stimulation = stimulation.changed(prescription=stimulation.prescription.with_every_output(**{setting: value}))
    elif setting in Steering.model_fields:
        stimulation = stimulation.changed(steering=stimulation.steering.changed(**{setting: value}))
    elif field := setting.task_field:
        if stimulation.task is None:
            raise UserError("This session has no phases; choose task practice first.")
        stimulation = stimulation.changed(task=stimulation.task.changed(**{field: value}))
    else:
        return profile.changed(options=profile.options | {setting.value: value})
    return profile.changed(stimulation=stimulation)


def checked(old: Profile, change: Change, device: DeviceRange, clinic_ceiling_ma: float) -> Profile:
    """As `steered`, but it also raises at a limit of the stimulator, the pads or the artefact removal."""
    new = steered(old, change)
    prescription = new.prescription
    check_limits(prescription, device, clinic_ceiling_ma)
    for own in prescription.enabled:
        width_us = new.stimulation.steering.widths_us.get(own.name, own.width_us)
        if width_us < device.min_us:
            raise UserError("The {device} gives no pulse narrower than {us} µs.", device=device.title, us=device.min_us)
        if own.highest_ma > pad_limit_ma(own.pad_cm2, width_us, prescription.frequency_hz):
            raise UserError(
                "{us} µs at {hz:g} Hz is too much for pads of {cm2:g} cm²; lower the width or the frequency.",
                us=width_us,
                hz=prescription.frequency_hz,
                cm2=own.pad_cm2,
            )
    if prescription.frequency_hz != old.prescription.frequency_hz and new.signal.sensor is Sensor.EMG:
        conditioner_for(new.signal, new.stimulation, new.layout, ADS1299_RANGE_UV)
        # Such a frequency needs a warning and the stimulated rest, which a running session has not had.
        if _copes_with_artefact(old) and not _copes_with_artefact(new):
            raise UserError(
                "At {hz:g} Hz the pulses could not be removed from the EMG; "
                "to use it, end the session and find the currents again.",
                hz=prescription.frequency_hz,
            )
    return new


def _copes_with_artefact(profile: Profile) -> bool:
    if profile.reads_between_cycles:  # which is enough, unless a task has to hear an effort under current
        task = profile.stimulation.task
        return task is None or task.advance is not Advance.EMG
    return leaves_room(rhythm_of(profile.signal, profile.stimulation, profile.layout))


def _switched(stimulation: Stimulation, name: str, on: bool) -> Stimulation:
    prescription, steering = stimulation.prescription, stimulation.steering
    if not (prescription.of(name).enabled or name in steering.switched_off):
        raise UserError("{name} was off when the session began; end it, and find that current first.", name=name)
    prescription = prescription.with_output(name, enabled=on)
    if not prescription.enabled:
        raise UserError("The last output cannot be switched off; pause the session instead.")
    off = (*(other for other in steering.switched_off if other != name), *[name] * (not on))
    return stimulation.changed(prescription=prescription, steering=steering.changed(switched_off=off))


def _with_width(stimulation: Stimulation, name: str, width_us: int) -> Stimulation:
    steering, widest_us = stimulation.steering, stimulation.prescription.of(name).widest_us
    if width_us > widest_us:
        raise UserError(
            "{us} µs is the widest pulse that these currents were found for; for a wider one, find them again.",
            us=widest_us,
        )
    return stimulation.changed(steering=steering.changed(widths_us=steering.widths_us | {name: width_us}))
