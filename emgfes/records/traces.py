"""A trace: a CSV row for each decision."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from emgfes.control.chain import Decision
from emgfes.files import replacing

COLUMNS = "time_s,state,close_mA,open_mA,close_us,open_us,effort,gate,signal,fatigue,deficit"


def trace_row(time_s: float, decision: Decision) -> str:
    close, open_ = decision.drive
    deficit = "" if decision.intent.deficit is None else f"{decision.intent.deficit:.3f}"
    signal = decision.signal_problem.defect if decision.signal_problem else "ok"
    return (
        f"{round(time_s, 6)!r},{decision.intent.state},{close.current_ma:g},{open_.current_ma:g},"
        f"{close.width_us:g},{open_.width_us:g},{decision.intent.effort:.3f},{decision.phase},"
        f"{signal},{decision.intent.fatigue:.2f},{deficit}\n"
    )


@contextmanager
def writing_trace(path: Path) -> Iterator[Callable[[float, Decision], object]]:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(COLUMNS + "\n")
        yield lambda time_s, decision: file.write(trace_row(time_s, decision))
