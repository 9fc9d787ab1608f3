"""`emgfes demo`."""

from contextlib import closing
from typing import Annotated

import numpy as np
import typer

from emgfes.cli.desktop import open_desktop
from emgfes.cli.options import ControllerOption, DataDirOption, SeedOption, print_score, print_separation
from emgfes.control.registry import DEFAULT_CONTROLLER
from emgfes.control.scoring import score
from emgfes.engine.cues import with_rests
from emgfes.engine.messages import Arm, Load
from emgfes.engine.rehearsal import Rehearsal
from emgfes.engine.wiring import Wiring
from emgfes.records.protocols import Task
from emgfes.simulation.bench import PADS
from emgfes.text import DISCLAIMER

_TASKS = [
    Task(label=label, prompt="", effort=effort, hold_s=4) for effort in (0.6, 0.8, 1.0) for label in ("close", "open")
]


def demo(
    context: typer.Context,
    headless: Annotated[bool, typer.Option("--headless", help="Print the results and open no window.")] = False,
    controller: ControllerOption = DEFAULT_CONTROLLER,
    seed: SeedOption = 1,
    data_dir: DataDirOption = None,
) -> None:
    """Try everything on the simulated patient."""
    if not headless:
        open_desktop(data_dir or context.obj, True, controller, seed)
        return
    rehearsal = Rehearsal(Wiring(seed=seed))
    with closing(rehearsal.engine) as engine:
        profile = rehearsal.calibrate(controller)
        print(f"{DISCLAIMER}\nSIMULATED patient {seed}, emulated Cyton and RehaMove 2, simulated clock.\n")
        print(f"Calibrated {controller} on {rehearsal.clock.now():.0f} s of EMG; mains {profile.signal.mains_hz} Hz.")
        print_separation(profile.separation)
        engine.obey(Load(profile))
        engine.obey(Arm())
        cues = with_rests(_TASKS, rest_s=3)
        session = rehearsal.perform([*cues, cues[0]])
    print(
        f"\nMirror session of {session.recording.time_s[-1]:.0f} s. Delays count from the cue, and so include", end=" "
    )
    print(f"{1000 * rehearsal.bench.patient.reaction_s:.0f} ms of reaction time.")
    print_score(score(session.recording, session.decisions), profile.layout.states)
    print("\nDelivered by the emulated stimulator")
    for channel, output in PADS.items():
        currents_ma = [pulse.current_ma for pulse in rehearsal.pulses if pulse.channel == channel]
        reached = np.abs([a for cue, a in zip(cues, session.apertures, strict=False) if cue.label == output])
        print(
            f"{output:<6}{len(currents_ma):>4} pulses, up to {max(currents_ma, default=0):g} mA; "
            f"the simulated hand moved {100 * reached.min():.0f}–{100 * reached.max():.0f} % of the way"
        )
