"""What the single-muscle methods share: their layout, their calibration, and knowing an attempt from rest."""

import math
from collections import deque
from typing import Literal, TypeVar

import numpy as np
from pydantic import Field
from typing_extensions import override

from emgfes.control.methods.base import Layout, Method
from emgfes.control.settings import Signal
from emgfes.errors import UserError
from emgfes.pipeline.butterworth import high_pass
from emgfes.pipeline.effort import EffortMeter, Reading
from emgfes.pipeline.hops import Hopper, hop_samples
from emgfes.samples import Block, Floats, Recording, settled, spans
from emgfes.schema import Schema
from emgfes.stimulation import Movement, State
from emgfes.text import Text

PULSE_HZ = 16.67  # a pulse every 60 ms, which leaves clean samples after an M-wave
LEAST_SNR_DB = 10.0
MUSCLES = {Movement.CLOSE: "flexor", Movement.OPEN: "extensor"}
_LIGHT_EFFORT = 0.3
# An attempt is beyond all of these: the usual rest, the restless tenth of it, and a share of the full effort.
_OVER_USUAL_REST, _OVER_HIGH_REST, _LEAST_EFFORT = 3.4, 1.5, 0.06
_CLOSEST_TO_REST = 2.2
_FAINT = 1.9  # times the threshold
# Just after a strong effort, a small share of it may be what is left of the artefact. The memory fades by the hop.
_REMNANT_SHARE, _FADING = 0.3, 0.98


class MuscleOptions(Schema):
    """Which movement is helped, and which movement's labels are learnt from."""

    output: Literal["close", "open"] = Field(
        default="close",
        title="Muscles stimulated",
        json_schema_extra={"titles": ["Flexors (closing)", "Extensors (opening)"], "wizard": "open"},
    )
    effort: Literal["close", "open"] | None = None  # the labels to learn from, if not those of the output


class MuscleModel(Schema):
    """The muscle's envelope at rest, at the start of an attempt, and at full effort."""

    rest_uv: float = Field(gt=0)
    attempt_uv: float = Field(gt=0)
    full_uv: float = Field(gt=0)


def snr_db(contracting_uv: float, resting_uv: float) -> float:
    """How far a contraction stands above rest, in dB."""
    return 20 * math.log10(contracting_uv / resting_uv)


OptionsT = TypeVar("OptionsT", bound=MuscleOptions)
ModelT = TypeVar("ModelT", bound=MuscleModel)


class MuscleMethod(Method[OptionsT, ModelT]):
    """A method that reads one muscle of the affected arm, and helps one movement."""

    protocol = "muscle"
    channel_counts = range(1, 2)
    frequency_hz = PULSE_HZ
    release_share = 0.75  # of the threshold, where an attempt ends
    faint_hops = 1  # over which the level of a faint attempt is averaged, to tell a dip from its end

    @classmethod
    @override
    def layout(cls, options: OptionsT) -> Layout:
        effort = options.effort or options.output
        muscle = MUSCLES[Movement(effort)]
        targets = {"rest": State.REST, effort: State.ASSIST}
        return Layout((f"affected_{muscle}",), (muscle,), (Movement(options.output),), targets)

    @classmethod
    def meter(cls, signal: Signal, options: OptionsT) -> EffortMeter:
        """The filter and the envelopes that this method measures EMG with."""
        return EffortMeter(high_pass(2, 20, signal.rate_hz), signal.rate_hz)

    @classmethod
    def measure(cls, recording: Recording, signal: Signal, options: OptionsT) -> MuscleModel:
        """The first channel's levels at rest and at the firmest effort recorded."""
        meter, size = cls.meter(signal, options), hop_samples(signal.rate_hz)
        readings = np.repeat([meter.step(hop.uv) for hop in Hopper(size).cut(recording.block)], size, axis=0)
        parts: dict[str, list[Floats]] = {}
        for span in spans(recording.labels):
            parts.setdefault(span.label, []).append(readings[settled(span, signal.rate_hz)])
        firmest = next((label for label in ("assist_full", "assist", "assist_light") if label in parts), None)
        if firmest is None or "rest" not in parts:
            raise UserError("The repetitions are too short to measure; hold each one for 3 s or more.")
        rest_uv, high_uv = np.maximum(0.1, np.quantile(np.concatenate(parts["rest"])[:, 1], [0.5, 0.9]))
        full_uv = np.median(np.concatenate(parts[firmest])[:, 0]) / (_LIGHT_EFFORT if "light" in firmest else 1)
        clear_uv = max(_OVER_USUAL_REST * rest_uv, _OVER_HIGH_REST * high_uv, _LEAST_EFFORT * full_uv)
        # Neither fidgeting in the rests nor a faint effort may put the threshold out of the patient's reach.
        attempt_uv = max(_CLOSEST_TO_REST * rest_uv, min(clear_uv, math.sqrt(rest_uv * full_uv)))
        return MuscleModel(rest_uv=rest_uv, attempt_uv=attempt_uv, full_uv=max(0.1, full_uv))

    @property
    @override
    def concerns(self) -> tuple[Text, ...]:
        if (measured_db := snr_db(self.model.full_uv, self.model.rest_uv)) >= LEAST_SNR_DB:
            return ()
        return (
            Text(
                "The effort is only {db:.0f} dB above rest, and {least:.0f} are needed; prepare the skin and move the "
                "electrodes, or choose a method for a weaker hand.",
                db=math.floor(measured_db),
                least=LEAST_SNR_DB,
            ),
        )

    @property
    @override
    def thresholds_uv(self) -> tuple[float, ...]:
        return (self.model.attempt_uv,)

    @property
    def full_uv(self) -> float:
        """The level of a full effort.

        It is kept well above the threshold, so that a calibration without effort cannot turn noise into full current.
        """
        return max(self.model.full_uv, 1.5 * self.model.attempt_uv)

    @property
    def movement(self) -> Movement:
        """The one movement that is helped."""
        return Movement(self.options.output)

    @property
    def smooth_uv(self) -> float:
        """The quick level, averaged over `faint_hops`."""
        return sum(self._quick_uv) / len(self._quick_uv)

    @override
    def restart(self) -> None:
        self._meter = self.meter(self.signal, self.options)
        self.attempting, self._lately_uv = False, 0.0
        self._quick_uv: deque[float] = deque(maxlen=self.faint_hops)
        self.begin()

    def begin(self) -> None:
        """Set the method's own state to rest."""

    def read(self, hop: Block) -> Reading:
        """Measure the hop, and set `attempting`.

        An attempt is judged on the quick envelope, because the steady one would notice its end late.
        """
        reading = self._meter.step(hop.uv)
        self._lately_uv = max(reading.steady_uv, self._lately_uv * _FADING)
        least_uv = self.model.attempt_uv * (self.release_share if self.attempting else 1.0)
        self._quick_uv.append(level_uv := reading.quick_uv)
        if self.attempting and self._lately_uv < _FAINT * self.model.attempt_uv:
            level_uv = max(level_uv, self.smooth_uv)
        self.attempting = level_uv > max(least_uv, _REMNANT_SHARE * min(self._lately_uv, self.full_uv))
        return reading

    def effort(self, level_uv: float) -> float:
        """The effort that an envelope shows: from 0 at rest to 1 at the calibration's full effort."""
        rest_uv2 = self.model.rest_uv**2
        return math.sqrt(max(0.0, level_uv**2 - rest_uv2) / max(rest_uv2, self.full_uv**2 - rest_uv2))
