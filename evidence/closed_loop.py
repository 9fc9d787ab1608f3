"""Each EMG method in closed loop with its own artefact: `python -m evidence.closed_loop [PATIENTS] [FIRST_SEED]`.

The stimulator here is only a clock that repeats the gate's last pulse, so that any sampling rate can be tried.
"""

import sys
from typing import NamedTuple

import numpy as np

from emgfes.control.calibration import calibrate
from emgfes.control.limits import limits_for
from emgfes.control.registry import controller_named, layout_of, wizard_options
from emgfes.control.settings import OutputSettings, Stimulation
from emgfes.control.therapy import Therapy
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.engine.cues import calibration_cues
from emgfes.pipeline.hops import hop_samples
from emgfes.records.protocols import protocol_for
from emgfes.samples import Block, Recording
from emgfes.simulation.patient import VirtualPatient
from emgfes.stimulation import SILENT, Output, State

FAST = 1.0013  # the amplifier's clock, against the stimulator's
DELAY_S = 0.03  # from a decision to the stimulator
METHODS = ("mecfes", "ives", "bias", "triggered", "adaptive", "fsm")


class Loop:
    """A calibrated patient on one method. Every other one has the worst artefact and M-wave that are asked for."""

    def __init__(self, controller, seed, rate_hz, options=None, leak_uv=1000.0, **settings):
        options = wizard_options(controller) | (options or {})
        self.layout, self.rate_hz = layout_of(controller, options), rate_hz
        self.patient = patient = VirtualPatient(seed, rate_hz)
        if seed % 4 < 2:
            patient.response = patient.response._replace(spike_uv=10_000, m_wave_gain=10, m_wave_s=0.030)
        patient.reaction_s, patient.leak_uv = 0, leak_uv
        patient.wear(self.layout.sites)
        blocks, labels = [], []
        for cue in calibration_cues(protocol_for(controller, self.layout)):
            patient.cue(cue.state, cue.effort)
            blocks.append(self._take(round(min(5, cue.duration_s) * rate_hz)))
            labels += [cue.label] * len(blocks[-1])
        pads = {
            output.value: OutputSettings(
                channel=n, motor_threshold_ma=m.threshold_ma, functional_threshold_ma=m.saturation_ma
            )
            for n, (output, m) in enumerate(patient.hand.muscles.items(), 1)
        }
        stimulation = Stimulation(**{"frequency_hz": controller_named(controller).frequency_hz, **pads, **settings})
        recording = Recording.of(rate_hz, self.layout.columns, Block.join(blocks), np.array(labels))
        self.profile = calibrate(recording, controller, stimulation, options=options)
        self.therapy = Therapy(self.profile, limits_for(self.profile.stimulation, RANGE))
        self.therapy.gate.arm()
        self.now_s, self.jitter_s = 0.0, 0.0
        self._random = np.random.default_rng(seed)
        self._sent, self._pulse_s = [(0.0, SILENT)], None

    def _take(self, count):
        return Block.of(np.clip(self.patient.take(count)[:, : len(self.layout.sites)], -187_500, 187_500))

    def run(self, effort, seconds, state=State.OPEN):
        """Hold an effort, or follow a function of the time. Returns the decisions."""
        hop, decisions = hop_samples(self.rate_hz), []
        hop_s, period_s = hop / self.rate_hz / FAST, np.ceil(2000 / self.profile.stimulation.frequency_hz) / 2000
        for index in range(round(seconds / hop_s)):
            self.patient.cue(state, effort(index * hop_s) if callable(effort) else effort)
            while len(self._sent) > 1 and self._sent[1][0] + DELAY_S <= self.now_s:
                self._sent.pop(0)
            if (drive := self._sent[0][1]) == SILENT:
                self._pulse_s = None
            elif self._pulse_s is None:
                self._pulse_s = self.now_s + self._random.uniform(0, hop_s)
            while self._pulse_s is not None and self._pulse_s < self.now_s + hop_s:
                at_s = self._pulse_s + self._random.uniform(0, self.jitter_s) - self.now_s
                for order, output in enumerate(output for output in Output if drive.of(output).current_ma):
                    self.patient.disturb(output, drive.of(output), (at_s + 0.002 * order) * self.rate_hz * FAST)
                self._pulse_s += period_s
            self.now_s += hop_s
            decisions += self.therapy.step(self._take(hop), self.now_s)
            self._sent.append((self.now_s, self.therapy.gate.drive))
        return decisions


def charges_nc(decisions):
    return np.array([sum(pulse.current_ma * pulse.width_us for pulse in d.drive) for d in decisions])


class Outcome(NamedTuple):
    held_nc: list[float]  # the mean charge of a pulse, at each of EFFORTS
    law_nc: list[float]  # what the method's law gives for the true effort
    correlation: float  # of the charge with a true effort that keeps changing
    releases_s: list[float]  # from relaxing until the stimulator has its resting output for good


EFFORTS = (0.4, 0.7, 1.0)


def wave(time_s):
    return 0.5 - 0.5 * np.cos(2 * np.pi * time_s / 8)


def law_nc(loop, effort):
    """From the patient's true traits and the titrated currents, without the controller."""
    pads, patient = loop.profile.stimulation.open, loop.patient
    if loop.profile.controller == "bias":
        return pads.width_us * pads.functional_threshold_ma * (1 - effort * patient.weakness - 0.2) / 0.8
    return np.nan


def try_out(loop):
    resting_nc = charges_nc(loop.run(0, 2))[-1]
    held_nc, releases_s = [], []
    cycle_s = 6 if loop.profile.controller == "triggered" else 0
    for effort in EFFORTS:
        trying = loop.run(effort, 3)
        held_nc.append(float(charges_nc(trying)[75:].mean()))
        after = loop.run(0, 3 + cycle_s)
        relaxed_s = trying[-1].now_s
        if cycle_s:
            relaxed_s = next((d.now_s for d in trying if d.drive != SILENT), np.nan) + cycle_s
        late = [d.now_s + 0.02 + DELAY_S for d, nc in zip(after, charges_nc(after), strict=True) if nc > resting_nc]
        releases_s.append(max(late, default=relaxed_s) - relaxed_s)
    followed = charges_nc(loop.run(wave, 16))
    correlation = np.corrcoef(followed, wave(0.02 / FAST * np.arange(len(followed))))[0, 1] if followed.std() else 0
    return Outcome(held_nc, [law_nc(loop, effort) for effort in EFFORTS], float(correlation), releases_s)


def main(patients=20, first_seed=1):
    for controller in METHODS:
        for rate_hz in (250, 1000):
            outcomes = [try_out(Loop(controller, seed, rate_hz)) for seed in range(first_seed, first_seed + patients)]
            r, releases_s = [o.correlation for o in outcomes], np.ravel([o.releases_s for o in outcomes])
            print(
                controller,
                rate_hz,
                np.round([min(r), np.median(r)], 3),
                np.round([np.median(releases_s), max(releases_s)], 2),
                np.round([o.held_nc for o in outcomes]).tolist(),
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
