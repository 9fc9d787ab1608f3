"""How well each way of removing artefact recovers a known envelope: `python -m benchmarks.artefact DATA_FOLDER`.

The truth is the stimulation-free recording, added to the stimulated one. That has EMG of its own from 36 s on, so there
are two cases: `ramp` repeats its 13 quiet seconds, in which the current rises; `whole` runs to 80 s, and counts that
EMG as truth too.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, sosfilt

from emgfes.pipeline.artefact.periods import Rhythm
from emgfes.pipeline.artefact.published import Removal
from emgfes.pipeline.artefact.remover import ArtefactRemover
from emgfes.pipeline.filters import emg_band
from emgfes.pipeline.hops import hop_samples

RECORDED_HZ, MAINS_HZ, PULSE_HZ = 4000, 60, 30
ARTEFACT_S, TRUTH_S, LENGTH_S, QUIET_S = 22, 20, 58, 13


def reduced(uv, rate_hz):
    """As an ADS1299 would have sampled it."""
    factor = RECORDED_HZ // rate_hz
    box = np.ones(factor) / factor
    return np.convolve(uv, np.convolve(np.convolve(box, box), box), "valid")[::factor]


def envelope_uv(uv, rate_hz):
    filtered = sosfilt(emg_band(rate_hz, MAINS_HZ, low_hz=450), uv - uv[0])
    return np.sqrt(uniform_filter1d(filtered**2, rate_hz // 5))[rate_hz:]


def cleaned(uv, rate_hz, removal):
    remover, hop = ArtefactRemover(Rhythm(rate_hz, MAINS_HZ, PULSE_HZ, False), 1, removal), hop_samples(rate_hz)
    parts, baseline_uv = [], uv[0]
    for start in range(0, len(uv) - hop + 1, hop):
        part = remover.step(uv[start : start + hop, None])[:, 0]
        if not remover.working:
            baseline_uv = part[-1]
        parts.append(part + (baseline_uv if remover.working else 0))
    return np.concatenate(parts)


def compare(found_uv, truth_uv, rate_hz):
    """The RMS error as a share of the truth's RMS, and the correlation, at the delay that suits the method best."""
    count = len(found_uv) - rate_hz // 5
    truth_uv, results = truth_uv[:count], []
    for delay in range(0, rate_hz // 5, rate_hz // 250):
        late_uv = found_uv[delay : delay + count]
        error = np.linalg.norm(late_uv - truth_uv) / np.linalg.norm(truth_uv)
        results.append((error, np.corrcoef(late_uv, truth_uv)[0, 1], delay / rate_hz))
    return min(results)


def without_spikes(uv):
    """At 4 kHz a pulse is over in 3 ms, and is plain enough to cut out with hindsight."""
    peaks, _ = find_peaks(np.abs(np.diff(uv)), distance=0.9 * RECORDED_HZ / PULSE_HZ)
    kept = np.setdiff1d(np.arange(len(uv)), peaks[:, None] + np.arange(-5, 8))
    return np.interp(np.arange(len(uv)), kept, uv[kept])


def main(folder):
    on, off = (
        loadmat(Path(folder, "stimulation", f"SingleCh_Stim{n.upper()}.mat"))[f"raw_{n}"].ravel() for n in ("on", "off")
    )
    on, off = (
        uv[start_s * RECORDED_HZ :][: LENGTH_S * RECORDED_HZ] for uv, start_s in ((on, ARTEFACT_S), (off, TRUTH_S))
    )
    ramp = on[: QUIET_S * RECORDED_HZ]
    ramp = np.resize(ramp - np.linspace(ramp[0], ramp[-1], len(ramp)), len(off))
    print("case   rate  removal        error  correlation  delay")
    for case, artefact, own in (("ramp", ramp, 0), ("whole", on, without_spikes(on))):
        for rate_hz in (1000, 250):
            truth_uv, mixed = envelope_uv(reduced(off + own, rate_hz), rate_hz), reduced(off + artefact, rate_hz)
            for removal in (None, *Removal):
                found_uv = envelope_uv(cleaned(mixed, rate_hz, removal) if removal else mixed, rate_hz)
                error, r, delay_s = compare(found_uv, truth_uv, rate_hz)
                print(
                    f"{case:<7}{rate_hz:<6}{removal or 'none':<14}{100 * error:4.1f} %{r:13.3f}{1000 * delay_s:4.0f} ms"
                )


if __name__ == "__main__":
    main(sys.argv[1])
