"""From a labelled recording to a profile, and an honest verdict on it."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from pydantic import ValidationError

from emgfes.control.limits import Limits, limits_for
from emgfes.control.profile import Profile, Separation, Verdict
from emgfes.control.registry import controller_named
from emgfes.control.replay import replay
from emgfes.control.scoring import settled, states_by_sample
from emgfes.control.settings import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, Channel, Signal, Stimulation
from emgfes.control.therapy import Therapy
from emgfes.errors import UserError
from emgfes.pipeline.jumps import JumpRemover
from emgfes.pipeline.mains import MainsHz, detect_mains_hz
from emgfes.pipeline.quality import measure_norms
from emgfes.samples import Block, Recording, Span, spans
from emgfes.schema import Schema, first_problem
from emgfes.stimulation import DeviceRange
from emgfes.text import Text

MOVEMENTS = ("rest", "close", "open")
SHORTEST_REPETITION_S = 0.5
_MOST_FOLDS = 3
# The least share of every movement recognised, and the most spent on the opposite one.
_GOOD = (0.9, 0.05)
_FAIR = (0.7, 0.15)
_UNCHECKED = Separation(verdict=Verdict.POOR, recognised={}, wrong_way=0)
# Only states are checked here, so any limits will do.
_ANY_LIMITS: Limits = limits_for(Stimulation(), DeviceRange("", 2, 1, 100, 1, 1000, 100))


def calibrate(
    recording: Recording,
    controller: str,
    stimulation: Stimulation,
    mains_hz: MainsHz | None = None,
    options: Mapping[str, object] | None = None,
) -> Profile:
    """Fit a controller. A poor result is still a profile, with its verdict inside."""
    chosen = _checked_options(controller, options or {})
    _check_signal(recording, controller)
    _folds(recording)  # refuses too few repetitions before anything is measured
    signal = _describe(recording, mains_hz)
    limits_uv = np.array([channel.norms.jump_limit_uv for channel in signal.channels])
    cleaned = replace(recording, block=Block(JumpRemover(limits_uv).step(recording.block.uv), recording.block.bridged))
    kind = controller_named(controller)
    if bad := kind.bad_repetition(cleaned, signal):
        cleaned = _without(cleaned, [bad])

    def fit(left_out: list[Span]) -> Profile:
        model = kind.fit(_without(cleaned, left_out), signal, chosen)
        return Profile(
            controller=controller,
            separation=_UNCHECKED,
            stimulation=stimulation,
            signal=signal,
            options=chosen.model_dump(mode="json"),
            model=model.model_dump(mode="json"),
        )

    seen: Counter[tuple[str, str]] = Counter()
    for fold in _folds(cleaned):
        seen += _recognise(fit(fold), recording, fold)
    separation = _judge(seen).model_copy(update={"forgiven_s": bad and bad.start / recording.rate_hz})
    return fit([]).model_copy(update={"separation": separation})


def recheck(profile: Profile, recording: Recording) -> Separation:
    """The verdict on an earlier calibration, from a new recording of each movement."""
    try:
        return _judge(_recognise(profile, recording, spans(recording.labels)))
    except UserError:  # the signal is bad throughout
        return Separation(verdict=Verdict.POOR, recognised={"rest": 1, "close": 0, "open": 0}, wrong_way=0)


def advice(separation: Separation) -> Text:
    """What to do about a verdict."""
    recognised = separation.recognised
    if separation.verdict is Verdict.GOOD:
        return Text("The movements separate well.")
    if separation.wrong_way > _GOOD[1]:
        return Text(
            "Opening and closing look alike; check that the flexors are the first channel, move each electrode pair "
            "onto the belly of its muscle, and calibrate again."
        )
    if min(recognised, key=recognised.__getitem__) == "rest":
        return Text("Rest looks like movement; support the forearm, relax it fully between cues, and calibrate again.")
    return Text(
        "A movement is often taken for rest; check the electrodes' contact, hold each movement firmly and evenly, "
        "and calibrate again."
    )


def forgiveness(separation: Separation) -> Text | None:
    if separation.forgiven_s is None:
        return None
    return Text("The repetition at {s:.0f} s was unlike the others, and was left out.", s=separation.forgiven_s)


def _without(recording: Recording, left_out: list[Span]) -> Recording:
    labels = recording.labels.copy()
    for span in left_out:
        labels[span.start : span.stop] = ""
    return replace(recording, labels=labels)


def _checked_options(controller: str, options: Mapping[str, object]) -> Schema:
    kind: type[Schema] = controller_named(controller).options_type
    try:
        return kind.model_validate(options)
    except ValidationError as error:
        raise UserError(
            "An option is wrong ({problem}); the options of {controller} are {known}.",
            problem=first_problem(error),
            controller=controller,
            known=", ".join(kind.model_fields),
        ) from error


def _check_signal(recording: Recording, controller: str) -> None:
    counts = controller_named(controller).channel_counts
    if len(recording.channels) not in counts:
        raise UserError(
            "The {controller} controller cannot use {count} channels; choose {allowed}.",
            controller=controller,
            count=len(recording.channels),
            allowed=counts[0] if len(counts) == 1 else f"{counts[0]}–{counts[-1]}",
        )
    if not LOWEST_RATE_HZ <= recording.rate_hz <= HIGHEST_RATE_HZ:
        raise UserError(
            "EMG cannot be used at {rate:g} samples a second; record at {least:g} to {most:g}.",
            rate=recording.rate_hz,
            least=LOWEST_RATE_HZ,
            most=HIGHEST_RATE_HZ,
        )


def _folds(recording: Recording) -> list[list[Span]]:
    """Groups of repetitions to leave out in turn, such that the rest still hold every movement."""
    shortest = SHORTEST_REPETITION_S * recording.rate_hz
    repetitions: dict[str, list[Span]] = defaultdict(list)
    for span in spans(recording.labels):
        if span.stop - span.start >= shortest:
            repetitions[span.movement].append(span)
    if len(repetitions["rest"]) == 1:  # one long rest serves as two
        label, start, stop = repetitions["rest"][0]
        repetitions["rest"] = [Span(label, start, (start + stop) // 2), Span(label, (start + stop) // 2, stop)]
    for movement in MOVEMENTS:
        if len(repetitions[movement]) < 2:
            raise UserError(
                "The recording has {count} repetitions labelled {label}; record and label at least two.",
                count=len(repetitions[movement]),
                label=movement,
            )
    count = min(_MOST_FOLDS, *(len(repetitions[movement]) for movement in MOVEMENTS))
    by_effort = [sorted(repetitions[movement]) for movement in MOVEMENTS]  # so that folds share each effort out
    return [[span for own in by_effort for span in own[fold::count]] for fold in range(count)]


def _describe(recording: Recording, mains_hz: MainsHz | None) -> Signal:
    uv, rate_hz = recording.block.uv, recording.rate_hz
    norms = measure_norms(uv, rate_hz)
    return Signal(
        rate_hz=rate_hz,
        mains_hz=mains_hz or detect_mains_hz(uv, rate_hz),
        channels=tuple(
            Channel(name=name, amplifier_input=index + 1, norms=norms[index])
            for index, name in enumerate(recording.channels)
        ),
    )


def _recognise(profile: Profile, recording: Recording, left_out: list[Span]) -> Counter[tuple[str, str]]:
    """Samples of the repetitions left out, by label and state."""
    decisions = [decision for _, decision in replay(Therapy(profile, _ANY_LIMITS), [recording])]
    troubles = [decision.trouble for decision in decisions if decision.trouble]
    if 2 * len(troubles) > len(decisions):
        raise UserError(troubles[len(troubles) // 2].text)
    states = states_by_sample(decisions, len(recording))
    return Counter(
        (span.label, state) for span in left_out for state in states[settled(span, recording.rate_hz)].tolist()
    )


def _judge(seen: Counter[tuple[str, str]]) -> Separation:
    def share(labels: set[str], state: str) -> float:
        return sum(seen[label, state] for label in labels) / sum(n for key, n in seen.items() if key[0] in labels)

    labels = {movement: {label for label, _ in seen if label.startswith(movement)} for movement in MOVEMENTS}
    # A light effort marks where current begins, so missing one is no failure; driving the wrong muscle is.
    recognised = {
        movement: round(share(own - {f"{movement}_light"} or own, movement), 3) for movement, own in labels.items()
    }
    wrong_way = round(max(share(labels["close"], "open"), share(labels["open"], "close")), 3)
    verdict = Verdict.POOR
    for better, (least, most) in ((Verdict.FAIR, _FAIR), (Verdict.GOOD, _GOOD)):
        if min(recognised.values()) >= least and wrong_way <= most:
            verdict = better
    return Separation(verdict=verdict, recognised=recognised, wrong_way=wrong_way)
