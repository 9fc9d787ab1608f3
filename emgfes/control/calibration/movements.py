"""Which movements a calibration learns, for the methods that offer a choice."""

from collections.abc import Collection, Mapping
from typing import Any

from emgfes.control.methods.registry import layout_of, method_named
from emgfes.errors import UserError
from emgfes.samples import Recording, spans
from emgfes.stimulation import Movement


def offers_movements(controller: str) -> bool:
    """Whether the method can be taught any set of movements, through its option `movements`."""
    return "movements" in method_named(controller).options_type.model_fields


def labelled_movements(recording: Recording) -> list[Movement]:
    """The movements that a recording's labels name."""
    named = {span.movement for span in spans(recording.labels)}
    return [movement for movement in Movement if movement in named]


def with_labelled_movements(controller: str, options: Mapping[str, Any], recording: Recording) -> dict[str, Any]:
    """The options for learning every labelled movement, unless they already say which to learn.

    A single labelled movement is more often a mistake than a choice. It changes nothing, so the fit asks for the other.
    """
    labelled = labelled_movements(recording)
    return {"movements": labelled, **options} if offers_movements(controller) and len(labelled) > 1 else dict(options)


def without_movements(controller: str, options: Mapping[str, Any], dropped: Collection[str]) -> dict[str, Any]:
    """The options with these movements left out. Their repetitions then teach what must give no current."""
    if not dropped:
        return dict(options)
    if not offers_movements(controller):
        raise UserError("The movements of {controller} are fixed; drop none, or use adaptive.", controller=controller)
    learnt = layout_of(controller, options).movements
    kept = [movement.value for movement in learnt if movement not in dropped]
    if not kept or not set(dropped) <= set(learnt):
        raise UserError(
            "{dropped} cannot be dropped; choose among {learnt}, and keep at least one.",
            dropped=" + ".join(dropped),
            learnt=", ".join(learnt),
        )
    return {**options, "movements": kept}
