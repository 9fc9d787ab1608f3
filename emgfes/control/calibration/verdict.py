"""From what a method made of each labelled sample to a verdict, and to the movement that is best dropped."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from emgfes.control.methods.base import MIRROR, Layout
from emgfes.control.profile import Separation, Verdict
from emgfes.samples import OTHER
from emgfes.stimulation import Movement, State

Seen = Counter[tuple[str, str]]  # samples, by their label and the state that the method gave them


class Bounds(NamedTuple):
    """What a verdict needs. Each is a share of the time, from 0 to 1."""

    least_recognised: float
    most_wrong_way: float
    most_other_current: float


GOOD = Bounds(0.9, 0.05, 0.1)
_FAIR = Bounds(0.7, 0.15, 0.3)


class Confusion(NamedTuple):
    """The share of the time for which one activity was taken for a movement that it is not."""

    made: str
    taken_for: str
    share: float


def judge(seen: Seen, layout: Layout, driving: Collection[str]) -> Separation:
    """The verdict on these samples. `driving` are the states that give current.

    A movement that was recorded but not learnt is listed with what it is taken for, but does not lower the verdict:
    dropping a movement must leave a patient no worse judged than never recording it would.
    """
    labels: dict[str, set[str]] = {}
    for label, _ in seen:
        labels.setdefault(label.partition("_")[0], set()).add(label)

    def share(own: set[str], states: Collection[str]) -> float:
        total = sum(count for (label, _), count in seen.items() if label in own)
        return round(sum(seen[label, state] for label in own for state in states) / total, 3)

    moves = [state.value for state in layout.states if state is not State.REST]
    # A light effort marks where current begins, so missing one is no failure; driving the wrong muscle is.
    recognised = {
        state.value: share(labels[state] - {f"{state}_light"} or labels[state], [state]) for state in layout.states
    }
    taken_for = {
        made: {move: found for move in moves if move != made and (found := share(labels[made], [move]))}
        for made in (*moves, *layout.ignored)
        if made in labels
    }
    wrong_way = max(share(labels[made], set(moves) - {made}) for made in moves)
    other_current = share(labels[OTHER], driving) if OTHER in labels else None
    verdict = Verdict.POOR
    for better, (least, most_wrong, most_other) in ((Verdict.FAIR, _FAIR), (Verdict.GOOD, GOOD)):
        if min(recognised.values()) >= least and wrong_way <= most_wrong and (other_current or 0) <= most_other:
            verdict = better
    return Separation(
        verdict=verdict,
        recognised=recognised,
        wrong_way=wrong_way,
        taken_for={made: own for made, own in taken_for.items() if own},
        other_current=other_current,
    )


def confusions(separation: Separation) -> list[Confusion]:
    """The confusions that are worth a person's attention, with the largest first."""
    found = [Confusion(made, *pair) for made, own in separation.taken_for.items() for pair in own.items()]
    # Two confusions of this size already cost a movement the good verdict.
    return sorted((own for own in found if own.share > GOOD.most_wrong_way / 2), key=lambda own: -own.share)


def movement_to_drop(separation: Separation) -> Movement | None:
    """The further movement that spoils a verdict the most, or None if none does.

    Closing and opening are never offered. They are the therapy, and trouble between them calls for better electrodes.
    Nor is a movement that only draws other activity, which would then be taken for the next most like it.
    """
    learnt = [movement for movement in Movement if movement in separation.recognised]
    if separation.verdict is Verdict.GOOD or len(learnt) <= len(MIRROR.movements):
        return None

    def harm(movement: Movement) -> float:
        """How many times over it uses up what a good verdict allows, in the way that it does so most."""
        taken_for, own = separation.taken_for, separation.taken_for.get(movement, {})
        return max(
            (1 - separation.recognised[movement]) / (1 - GOOD.least_recognised),
            sum(own.values()) / GOOD.most_wrong_way,
            max(taken_for.get(made, {}).get(movement, 0) for made in learnt) / GOOD.most_wrong_way,
        )

    further = [movement for movement in learnt if movement not in MIRROR.movements]
    worst = max(reversed(further), key=harm)  # of two that are only confused with each other, the later goes
    return worst if harm(worst) > 1 else None
