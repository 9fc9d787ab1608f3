"""Bursts of current while an accelerometer shows the shaking of a muscle that is failing."""

from typing import Literal

import numpy as np
from pydantic import Field
from typing_extensions import override

from emgfes.control.methods.base import Intent, Layout, Method, Pacing
from emgfes.control.methods.vibration.detectors import Detector, Model, Published, Sustained
from emgfes.control.methods.vibration.feedback import SAFE_FREQUENCY_HZ, Bursts, alias_in_band_hz, safe_frequency_hz
from emgfes.control.settings import Signal
from emgfes.errors import UserError
from emgfes.pipeline.motion import AXES
from emgfes.samples import Block, Recording, Sensor, spans
from emgfes.schema import Schema
from emgfes.stimulation import Movement, State
from emgfes.text import Text

COLUMNS = ("accel_x", "accel_y", "accel_z")
_DETECTORS: dict[str, type[Detector]] = {"sustained": Sustained, "published": Published}
_TARGETS = {"other": State.REST, "rest": State.REST, "vibration": State.ASSIST}
_ENVELOPE_S = 0.4
_MOST_TYPICAL_G = 3.0  # gravity is 1; in m/s² it would be 9.8


class VibrationOptions(Schema):
    """Which movement is helped, which detector is used, and how long a burst may last."""

    output: Literal["close", "open"] = Field(
        default="close",
        title="Muscles stimulated",
        json_schema_extra={"titles": ["Flexors (closing)", "Extensors (opening)"], "wizard": "open"},
    )
    detector: Literal["sustained", "published"] = Field(
        default="sustained", title="Detector", json_schema_extra={"titles": ["Sustained shaking", "As published"]}
    )
    burst_s: float = Field(default=4, ge=1, le=15, title="Longest burst", json_schema_extra={"step": 1, "unit": "s"})
    hidden_units: int = Field(default=70, ge=40, le=70)  # of the published network; the paper tried both ends


class Vibration(Method[VibrationOptions, Model]):
    """Asks for full-strength bursts while its detector finds vibration."""

    title = Text("Assist on vibration")
    suits = Text(
        "For a muscle that can start a movement but shakes as it fails: the Cyton, strapped to the limb, feels the "
        "shaking, and bursts of current help. It needs no EMG electrodes. It does not suit a patient with a tremor."
    )
    protocol = "vibration"
    channel_counts = range(AXES, AXES + 1)
    sensor = Sensor.ACCELEROMETER
    frequency_hz = SAFE_FREQUENCY_HZ
    settle_s = 4.0  # a window, its confirmation, and a reaction time
    options_type = VibrationOptions
    model_type = Model

    @classmethod
    @override
    def layout(cls, options: VibrationOptions) -> Layout:
        return Layout(("accelerometer",), COLUMNS, (Movement(options.output),), _TARGETS)

    @classmethod
    @override
    def check(cls, options: VibrationOptions, signal: Signal, pacing: Pacing) -> None:
        if (seen_hz := alias_in_band_hz(pacing.frequency_hz, signal.rate_hz)) is not None:
            raise UserError(
                "At {rate:g} samples a second, pulses at {hz:g} Hz look like a vibration of {seen:.0f} Hz, so the "
                "current could keep itself going; choose another frequency, such as {safe:g} Hz.",
                rate=signal.rate_hz,
                hz=pacing.frequency_hz,
                seen=seen_hz,
                safe=safe_frequency_hz(signal.rate_hz),
            )

    @classmethod
    @override
    def fit(cls, recording: Recording, signal: Signal, options: VibrationOptions) -> Model:
        g, labelled = recording.block.uv, spans(recording.labels)
        if np.median(np.linalg.norm(g, axis=1)) > _MOST_TYPICAL_G:
            raise UserError("The acceleration is too large to be in g; convert it, so that gravity reads 1.")
        vibration, other = (
            [g[span.start : span.stop] for span in labelled if span.movement == state]
            for state in (State.ASSIST, State.REST)
        )
        if options.detector == "published":
            return Published.fit(vibration, other, signal.rate_hz, options.hidden_units)
        return Sustained.fit(vibration, other, signal.rate_hz)

    @override
    def restart(self) -> None:
        self._detector = _DETECTORS[self.options.detector](self.model, self.signal.rate_hz)
        self._bursts = Bursts()
        self._recent_g = np.empty((0, AXES))
        self._samples = 0

    @override
    def step(self, hop: Block) -> Intent:
        detector, rate_hz = self._detector, self.signal.rate_hz
        detector.step(hop.uv)
        self._samples += len(hop)
        self._recent_g = np.concatenate([self._recent_g, hop.uv])[-round(_ENVELOPE_S * rate_hz) :]
        longest_s = self.pacing.ramp_up_s + self.options.burst_s
        wanted = detector.vibrating and self.permitted
        bursting = self._bursts.step(wanted, self._samples / rate_hz, longest_s, self.pacing.ramp_down_s)
        return Intent(
            State.ASSIST if detector.vibrating else State.REST,
            Movement(self.options.output) if bursting else None,
            strength=1.0,
            effort=detector.probability,
            envelope_uv=tuple(self._recent_g.std(axis=0).tolist()),
            unsure=detector.unsure,
        )
