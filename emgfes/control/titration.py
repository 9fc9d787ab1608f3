"""Finding currents on the patient: a climb from zero, one device step at a time, while a button is held."""

import math
from typing import NamedTuple

from emgfes.control.gate import Conditions, Gate, Phase
from emgfes.control.limits import Limits, OutputLimits, limits_for, pad_limit_ma, round_down
from emgfes.control.settings import OutputSettings, Stimulation
from emgfes.stimulation import SILENT, DeviceRange, Drive, Output, Pulse

NEW_MA_PER_S = 2.0  # time enough to see a movement, or to hear a complaint
KNOWN_MA_PER_S = 10.0


class Trial(NamedTuple):
    """One press. Only the channels, frequency, width, pads and rest times of `stimulation` count."""

    output: Output
    stimulation: Stimulation
    top_ma: float  # where the climb stops
    known_ma: float = 0.0  # up to here it has been felt already, and is climbed quickly


def highest_allowed_ma(stimulation: Stimulation, output: Output, device: DeviceRange, *ceilings_ma: float) -> float:
    pads_ma = pad_limit_ma(stimulation.pad_cm2, stimulation.of(output).width_us, stimulation.frequency_hz)
    return round_down(min(pads_ma, device.max_ma, *ceilings_ma), device.step_ma)


def trial_limits(trial: Trial, device: DeviceRange, clinic_ceiling_ma: float) -> Limits:
    """The usual limits, for an output whose motor threshold is the device's first step."""
    step_ma, stimulation = device.step_ma, trial.stimulation
    outputs = {
        output.value: OutputSettings(
            channel=stimulation.of(output).channel,
            width_us=stimulation.of(output).width_us,
            motor_threshold_ma=step_ma,
            functional_threshold_ma=max(step_ma, trial.top_ma) if output is trial.output else step_ma,
        )
        for output in Output
    }
    limits = limits_for(stimulation.model_copy(update=outputs), device, clinic_ceiling_ma)
    width_us = stimulation.of(trial.output).width_us
    limits.outputs[trial.output] = OutputLimits(step_ma, trial.top_ma, width_us, width_us, 2 * KNOWN_MA_PER_S, math.inf)
    return limits


def confirmed(last: OutputSettings, seen_ma: float, step_ma: float) -> dict[str, float]:
    """Last time's currents, lowered in proportion if the full movement came sooner today."""
    share = seen_ma / last.functional_threshold_ma
    return {
        "motor_threshold_ma": max(step_ma, round_down(share * last.motor_threshold_ma, step_ma)),
        "functional_threshold_ma": seen_ma,
        "ceiling_ma": max(seen_ma, round_down(share * last.highest_ma, step_ma)),
    }


class Titration:
    """One gate serves every press, so that on-time and rest carry over."""

    def __init__(self, trial: Trial, limits: Limits) -> None:
        self.gate = Gate(limits)
        self.press(trial, limits)

    def press(self, trial: Trial, limits: Limits) -> None:
        self._trial, self.gate.limits = trial, limits
        self.reached_ma = 0.0  # the most that the stimulator has acknowledged in this press
        self._reached_s = -math.inf

    def step(self, now_s: float, settled: bool) -> None:
        trial, step_ma = self._trial, self.gate.limits.step_ma
        current_ma = self.gate.drive.of(trial.output).current_ma
        if settled and current_ma > self.reached_ma:
            self.reached_ma, self._reached_s = current_ma, now_s
        dwell_s = step_ma / (KNOWN_MA_PER_S if self.reached_ma < trial.known_ma else NEW_MA_PER_S)
        wanted_ma = self.reached_ma + (step_ma if now_s - self._reached_s >= dwell_s else 0.0)
        request = Drive.only(trial.output, Pulse(wanted_ma, trial.stimulation.of(trial.output).width_us))
        self.gate.step(request if self.gate.phase is Phase.ACTIVE else SILENT, now_s, Conditions(True, None, settled))
