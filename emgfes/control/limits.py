"""The gate's limits as plain data, worked out from the settings, the clinic and the device."""

import math
from dataclasses import dataclass

from emgfes.control.settings import OutputSettings, Stimulation
from emgfes.errors import UserError
from emgfes.stimulation import DeviceRange, Output, Pulse

CLINIC_CEILING_MA = 60.0
# The RehaStim2 manual's limits for a pad, taken as RMS values into its rated load.
MAX_MA_PER_CM2 = 2.0
MAX_W_PER_CM2 = 0.1
LOAD_OHM = 1000.0
CHRONAXIE_US = 200.0  # usual for motor nerves stimulated through the skin


@dataclass(frozen=True)
class OutputLimits:
    start_ma: float  # the motor threshold, on the device's step
    ceiling_ma: float
    width_us: float  # at which the thresholds were found
    ceiling_us: float
    rise_ma_per_s: float
    fall_ma_per_s: float  # infinite without a ramp down


@dataclass(frozen=True)
class Limits:
    outputs: dict[Output, OutputLimits]
    step_ma: float
    min_us: float
    frequency_hz: float
    pad_cm2: float
    on_time_s: float
    rest_time_s: float
    session_s: float
    synergists: bool


def round_down(current_ma: float, step_ma: float) -> float:
    return math.floor(current_ma / step_ma + 1e-9) * step_ma


def equivalent_ma(pulse: Pulse, width_us: float) -> float:
    """The current that excites a nerve as much at another width, by the strength-duration curve."""
    return pulse.current_ma * (
        pulse.width_us * (width_us + CHRONAXIE_US) / (width_us * (pulse.width_us + CHRONAXIE_US))
    )


def pad_limit_ma(pad_cm2: float, width_us: float, frequency_hz: float) -> float:
    """The peak current at which a train of biphasic pulses reaches a density limit."""
    rms_ma = min(MAX_MA_PER_CM2 * pad_cm2, 1000 * math.sqrt(MAX_W_PER_CM2 * pad_cm2 / LOAD_OHM))
    return rms_ma / math.sqrt(2 * width_us * 1e-6 * frequency_hz)


def limits_for(settings: Stimulation, device: DeviceRange, clinic_ceiling_ma: float = CLINIC_CEILING_MA) -> Limits:
    """The limits for these settings. Settings past a limit are refused, not quietly reduced."""
    if settings.frequency_hz > device.max_hz:
        raise UserError(
            "{hz:g} Hz is more than the {device} can give; use {most:g} Hz or less.",
            hz=settings.frequency_hz,
            device=device.title,
            most=device.max_hz,
        )
    outputs = {}
    for output in Output:
        own = settings.of(output)
        _check_device(own, device)
        if own.enabled:
            _check_exposure(own, settings, clinic_ceiling_ma)
        span_ma = max(own.functional_threshold_ma - own.motor_threshold_ma, device.step_ma)
        outputs[output] = OutputLimits(
            start_ma=round_down(own.motor_threshold_ma, device.step_ma),
            ceiling_ma=own.highest_ma if own.enabled else 0.0,
            width_us=own.width_us,
            ceiling_us=own.widest_us,
            rise_ma_per_s=span_ma / settings.ramp_up_s,
            fall_ma_per_s=own.highest_ma / settings.ramp_down_s if settings.ramp_down_s else math.inf,
        )
    return Limits(
        outputs=outputs,
        step_ma=device.step_ma,
        min_us=device.min_us,
        frequency_hz=settings.frequency_hz,
        pad_cm2=settings.pad_cm2,
        on_time_s=settings.on_time_s,
        rest_time_s=settings.rest_time_s,
        session_s=60 * settings.session_limit_min,
        synergists=settings.synergists,
    )


def _check_device(own: OutputSettings, device: DeviceRange) -> None:
    if own.channel > device.channels:
        raise UserError(
            "The {device} has no channel {channel}; use one from 1 to {most}.",
            device=device.title,
            channel=own.channel,
            most=device.channels,
        )
    if own.motor_threshold_ma < device.step_ma or own.highest_ma > device.max_ma:
        raise UserError(
            "Currents of {low:g} to {high:g} mA are outside the {device}'s range; use {least:g} to {most:g} mA.",
            low=own.motor_threshold_ma,
            high=own.highest_ma,
            device=device.title,
            least=device.step_ma,
            most=device.max_ma,
        )
    if own.width_us < device.min_us or own.widest_us > device.max_us:
        raise UserError(
            "A pulse width of {us} µs is outside the {device}'s range; use {least} to {most} µs.",
            us=own.width_us if own.width_us < device.min_us else own.widest_us,
            device=device.title,
            least=device.min_us,
            most=device.max_us,
        )


def _check_exposure(own: OutputSettings, settings: Stimulation, clinic_ceiling_ma: float) -> None:
    if not own.highest_ma <= clinic_ceiling_ma:
        raise UserError(
            "{ma:g} mA is above the clinic's ceiling of {most:g} mA; lower the current.",
            ma=own.highest_ma,
            most=clinic_ceiling_ma,
        )
    most_ma = pad_limit_ma(settings.pad_cm2, own.width_us, settings.frequency_hz)
    if own.highest_ma > most_ma:
        raise UserError(
            "{ma:g} mA is above the limit of {most} mA for pads of {cm2:g} cm²; use larger pads or less current.",
            ma=own.highest_ma,
            most=math.floor(most_ma),
            cm2=settings.pad_cm2,
        )
