"""The EMG methods under their own artefact: `python -m evidence.closed_loop [PATIENTS] [FIRST_SEED] [METHOD…]`.

The stimulator here is only a clock that repeats the gate's last pulse, so that any sampling rate can be tried.
"""

import itertools
import sys
from typing import NamedTuple

import numpy as np

from emgfes.clinic.cues import calibration_cues
from emgfes.control.calibration.fitting import calibrate
from emgfes.control.methods.registry import layout_of, method_named, wizard_options
from emgfes.control.settings import Stimulation
from emgfes.devices.sciencemode.sm2 import RANGE
from emgfes.muscles import prime_mover
from emgfes.pipeline.hops import hop_samples
from emgfes.records.protocols import protocol_for
from emgfes.samples import Block, Recording
from emgfes.simulation.patient import VirtualPatient
from emgfes.stimulation import SILENT, Movement, State
from tests.support import adjusted, chain_for

FAST = 1.0013  # the amplifier's clock, against the stimulator's
DELAY_S = 0.03  # from a decision to the stimulator
METHODS = ("mecfes", "ives", "bias", "triggered", "adaptive", "fsm")
PROPORTIONAL = ("mecfes", "ives")
EFFORTS = (0.4, 0.7, 1.0)
MOST_MISS = 0.25
RATES_HZ = (200, 250, 1000)
WORST = {n: {"spike_uv": uv, "m_wave_uv": 8000, "m_wave_s": 0.034} for n, uv in enumerate((5000, 10_000))}
# An M-wave that fills the whole period leaves nothing to read, so only letting go is asked for, by the next look.
ENDLESS, ENDLESS_RELEASE_S = {"m_wave_s": 0.06}, 1.5
LOOKING = ("mecfes", "ives", "bias")
RELEASE_S = {"triggered": 0.1, "fsm": 0.8}  # fsm's published median of ten windows alone takes 0.5 to 0.6 s


class Loop:
    """A calibrated patient on one method. Every other one has an M-wave of 8 mV; `response` changes any trait of it."""

    def __init__(self, controller, seed, rate_hz, options=None, leak_uv=1000.0, response=None, **settings):
        options = wizard_options(controller) | (options or {})
        self.layout, self.rate_hz = layout_of(controller, options), rate_hz
        self.patient = patient = VirtualPatient(seed, rate_hz)
        patient.response = patient.response._replace(**WORST.get(seed % 4, {}) | (response or {}))
        patient.reaction_s, patient.leak_uv = 0, leak_uv
        patient.wear(self.layout.sites)
        blocks, labels = [], []
        for cue in calibration_cues(protocol_for(controller, self.layout)):
            patient.cue(cue.state, cue.effort)
            blocks.append(self._take(round(min(5, cue.duration_s) * rate_hz)))
            labels += [cue.label] * len(blocks[-1])
        stimulation = adjusted(Stimulation(), **{"frequency_hz": method_named(controller).frequency_hz, **settings})
        for movement in (Movement.CLOSE, Movement.OPEN):
            muscle = patient.hand.muscles[prime_mover(movement)]
            thresholds = {"motor_threshold_ma": muscle.threshold_ma, "functional_threshold_ma": muscle.saturation_ma}
            stimulation = stimulation.with_output(movement, **thresholds)
        recording = Recording.of(rate_hz, self.layout.columns, Block.join(blocks), np.array(labels))
        self.profile = calibrate(recording, controller, stimulation, options=options)
        self.chain = chain_for(self.profile, RANGE)
        self.chain.gate.arm()
        self.now_s, self.jitter_s = 0.0, 0.0
        self._random = np.random.default_rng(seed)
        self._sent, self._pulse_s = [(0.0, SILENT)], None

    def _take(self, count):
        return Block.of(np.clip(self.patient.take(count)[:, : len(self.layout.sites)], -187_500, 187_500))

    def run(self, effort, seconds, state=State.OPEN):
        """Hold an effort, or follow a function of the time. Returns the decisions."""
        hop, decisions = hop_samples(self.rate_hz), []
        hop_s, period_s = hop / self.rate_hz / FAST, np.ceil(2000 / self.profile.prescription.frequency_hz) / 2000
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
                for order, output in enumerate(output for output in Movement if drive.of(output).current_ma):
                    self.patient.disturb(output, drive.of(output), (at_s + 0.002 * order) * self.rate_hz * FAST)
                self._pulse_s += period_s
            self.now_s += hop_s
            decisions += self.chain.step(self._take(hop), self.now_s)
            self._sent.append((self.now_s, self.chain.gate.drive))
        return decisions


def charges_nc(decisions):
    return np.array([sum(pulse.current_ma * pulse.width_us for pulse in d.drive.values()) for d in decisions])


class Outcome(NamedTuple):
    held: list[float]  # the mean charge of a pulse at each of EFFORTS, as a share of the functional one
    miss: float  # the furthest that those are from the method's law
    correlation: float  # of the charge with a true effort that keeps changing
    release_s: float  # the longest from relaxing, or from a cycle's end, until the stimulator is at rest for good


def wave(time_s):
    return 0.5 - 0.5 * np.cos(2 * np.pi * time_s / 8)


def law(loop, effort, resting):
    """The share of the functional charge that the method should give for a true effort."""
    controller, model, pads = loop.profile.controller, loop.profile.model, loop.profile.prescription.of("open")
    motor = pads.motor_threshold_ma / pads.functional_threshold_ma
    if controller in ("mecfes", "ives"):
        least, most = model["rest_uv"] / model["full_uv"], 0.9 if controller == "mecfes" else 1
        return resting + (1 - resting) * min(1, (np.hypot(effort, least) - least) / (most - least))
    return {
        "bias": (1 - effort * loop.patient.weakness - 0.2) / 0.8,
        "triggered": 1.0,
        "adaptive": motor + (1 - motor) * min(1, (effort - 0.2) / 0.7),
        "fsm": motor + (1 - motor) * (effort - 0.3) / 0.7,
    }[controller]


def try_out(loop, wave_s=24):
    pads, cycle_s = loop.profile.prescription.of("open"), 6 * (loop.profile.controller == "triggered")
    full_nc, resting_nc = pads.functional_threshold_ma * pads.width_us, charges_nc(loop.run(0, 2))[-1]
    held, releases_s = [], []
    for effort in EFFORTS:
        trying, after = loop.run(effort, 4), loop.run(0, 3 + cycle_s)
        held.append(charges_nc(trying)[75:].mean() / full_nc)
        relaxed_s = next(d.now_s for d in trying if d.drive != SILENT) + cycle_s if cycle_s else trying[-1].now_s
        late_s = [d.now_s + 0.02 + DELAY_S for d, nc in zip(after, charges_nc(after), strict=True) if nc > resting_nc]
        releases_s.append(max(late_s, default=relaxed_s) - relaxed_s)
    miss = max(
        abs(share - law(loop, effort, resting_nc / full_nc)) for share, effort in zip(held, EFFORTS, strict=True)
    )
    correlation = np.nan
    if wave_s and loop.profile.controller in PROPORTIONAL:
        followed = charges_nc(loop.run(wave, wave_s))
        correlation = np.corrcoef(followed, wave(0.02 / FAST * np.arange(len(followed))))[0, 1]
    return Outcome(held, miss, correlation, max(releases_s))


def failures(controller, outcome):
    checks = {
        "off its law": outcome.miss > MOST_MISS,
        "not graded": controller != "triggered" and abs(outcome.held[-1] - outcome.held[0]) < 0.05,
        "correlation under 0.9": outcome.correlation < 0.9,
        "slow release": outcome.release_s > RELEASE_S.get(controller, 0.5),
    }
    return [name for name, failed in checks.items() if failed]


def main(patients=20, first_seed=1, *controllers):
    failed, seeds = 0, range(int(first_seed), int(first_seed) + int(patients))
    print("method     rate  worst miss  correlation (least, median)  release in s (median, longest)")
    for controller, rate_hz in itertools.product(controllers or METHODS, RATES_HZ):
        outcomes = [try_out(Loop(controller, seed, rate_hz)) for seed in seeds]
        _, misses, r, releases_s = zip(*outcomes, strict=True)
        print(
            f"{controller:<11}{rate_hz:<6}{max(misses):<12.2f}{min(r):.3f}  {np.median(r):<22.3f}"
            f"{np.median(releases_s):.2f}  {max(releases_s):.2f}",
            flush=True,
        )
        for seed, outcome in zip(seeds, outcomes, strict=True):
            if problems := failures(controller, outcome):
                failed += 1
                print(f"  patient {seed}: {', '.join(problems)}")
    print("With an M-wave that lasts until the next pulse")
    for controller, rate_hz in itertools.product([c for c in controllers or METHODS if c in LOOKING], RATES_HZ):
        releases_s = [try_out(Loop(controller, seed, rate_hz, response=ENDLESS), 0).release_s for seed in seeds]
        print(f"{controller:<11}{rate_hz:<47}{np.median(releases_s):.2f}  {max(releases_s):.2f}", flush=True)
        failed += sum(release_s > ENDLESS_RELEASE_S for release_s in releases_s)
    return failed


if __name__ == "__main__":
    sys.exit(1 if main(*sys.argv[1:]) else 0)
