"""A recording process killed at seeded moments: `python -m evidence.storage [KILLS]`.

The engine plays a known recording in real time, and its parent records the session as the window does. After each kill
a copy of the data folder is judged, so the next process meets the folder just as the last one left it. Every second
kill waits for the store's journal to be written, so as to fall within a commit.
"""

import random
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from emgfes.clinic.session_replay import rerun_table
from emgfes.errors import UserError
from emgfes.importing.reader import read_recording
from emgfes.records.database import FILE_NAME
from emgfes.records.journal import Kind
from emgfes.records.sessions import load_data
from emgfes.records.store import Store
from evidence import live
from tests.support import perform, write_csv

MOST_MISSING_S = 1.0
LONGEST_RUN_S = 4.0
_KILLS_A_STORE = 25
_SCRIPT = [("rest", 0, 1), ("close", 1, 1), ("rest", 0, 0.5), ("open", 1, 1)] * 20


def prepare(folder):
    """The profile, and the recording to play."""
    return live.write_profile(folder), write_csv(perform(_SCRIPT), Path(folder, "played.csv"))


def record_and_kill(profile, played, folder, after_s, in_commit):
    """Returns the session's number, the engine's number for its first sample, and the time of the kill."""
    with live.launched(["evidence.recording", profile, played, folder], stdout=subprocess.PIPE) as process:
        session_id, first_sample = map(int, process.stdout.readline().split())
        family = [process, *process.children()]
        time.sleep(after_s)
        journal, deadline_s = folder / f"{FILE_NAME}-wal", live.now() + 1
        written = journal.stat().st_mtime_ns
        while in_commit and journal.stat().st_mtime_ns == written and live.now() < deadline_s:
            time.sleep(0.0001)
        killed_s = live.now()
        live.send(family, "kill")
    return session_id, first_sample, killed_s


def judge(folder, played, session_id, first_sample, killed_s, earlier):
    """Returns the seconds missing, and what is wrong. `earlier` has a digest of each session as its kill left it."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with closing(Store(shutil.copytree(folder, Path(scratch, "copy")))) as store:
                whole = store.rows("PRAGMA integrity_check") == [("ok",)] and not store.rows("PRAGMA foreign_key_check")
                data = load_data(store, session_id)
                kept = all(_digest(load_data(store, number)) == digest for number, digest in earlier.items())
        except (UserError, ValueError, sqlite3.Error) as error:
            return np.inf, [f"it does not open: {error}"]
    earlier[session_id] = _digest(data)
    began_s = next((event.now_s for _, event in data.events if event.kind is Kind.LOAD), data.session.setup.start_s)
    missing_s = killed_s - began_s - len(data.block) / data.rate_hz
    produced = read_recording(played).block.uv[first_sample : first_sample + len(data.block)]
    problems = {
        "the store is damaged": not whole,
        "an earlier session changed": not kept,
        "it passes for finished": data.session.summary.finished,
        "the samples are not those played": not np.array_equal(data.block.uv, produced),
        "the decisions do not follow from them": rerun_table(data).tobytes() != data.decisions.tobytes(),
        "too many samples are missing": missing_s > MOST_MISSING_S,
        "too many decisions are missing": killed_s - data.decisions["now_s"].max(initial=began_s) > MOST_MISSING_S,
    }
    return missing_s, [words for words, found in problems.items() if found]


def _digest(data):
    return hash((data.block.uv.tobytes(), data.decisions.tobytes(), len(data.events)))


def kill_repeatedly(profile, played, seeds):
    """All in one data folder. Returns what `judge` does, for each."""
    results, earlier = [], {}
    with tempfile.TemporaryDirectory() as name:
        for seed in seeds:
            after_s = random.Random(seed).uniform(0, LONGEST_RUN_S)
            stolen_s = live.stolen_s()
            killed = record_and_kill(profile, played, Path(name), after_s, in_commit=seed % 2)
            stolen_s = live.stolen_s() - stolen_s
            results.append(judge(Path(name), played, *killed, earlier))
            for problem in results[-1][1]:
                print(f"seed {seed}: {problem}; {stolen_s:.1f} s stolen from the machine", flush=True)
    return results


def main(kills):
    batches = [range(kills)[start : start + _KILLS_A_STORE] for start in range(0, kills, _KILLS_A_STORE)]
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(2) as pool:
        results = [
            result for batch in pool.map(partial(kill_repeatedly, *prepare(folder)), batches) for result in batch
        ]
    missing_s, failed = [seconds for seconds, _ in results], sum(bool(problems) for _, problems in results)
    print(f"Missing at the end: median {np.median(missing_s):.2f} s, at most {max(missing_s):.2f} s")
    print(f"{kills - failed} passed, {failed} failed")
    return failed


if __name__ == "__main__":
    sys.exit(1 if main(int(sys.argv[1]) if len(sys.argv) > 1 else 200) else 0)
