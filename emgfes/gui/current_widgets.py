"""What the screens that give current share: the figure of a delivered pulse, and the tick for the cut-off."""

from collections.abc import Mapping

from PySide6.QtWidgets import QWidget

from emgfes.clinic.delivery import delivered_pulse
from emgfes.clinic.device_setup import cut_off_in_reach
from emgfes.clinic.visit import Visit
from emgfes.devices.stimulator import Model
from emgfes.engine.messages import Status
from emgfes.gui.widgets import column, label, tick_box
from emgfes.records.wording import output_name, output_title


def delivered_text(status: Status, name: str, by_width: bool = False) -> str:
    """The figure for one output's current, or its width. It is a question mark while the delivery is unknown."""
    pulse = delivered_pulse(status, name)
    number = "?" if pulse is None else f"{pulse.width_us if by_width else pulse.current_ma:g}"
    return f"{number} {'µs' if by_width else 'mA'}"


class CutOffBox(QWidget):
    """The tick that the patient can cut the output. For a model with no emergency switch, it says how."""

    def __init__(self, model: Model, checked: bool = False) -> None:
        super().__init__()
        self.tick = tick_box(str(cut_off_in_reach(model)), checked)
        how = [label(f"⚠  {model.caution}", "bad")] if model.caution else []
        self.setLayout(layout := column(*how, self.tick))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)


def pad_figures(figures: Mapping[str, str], visit: Visit) -> str:
    """The figure of a movement's one output, or else a line for each with its name."""
    if len(figures) == 1:
        return next(iter(figures.values()))
    return "\n".join(f"{output_title(output_name(visit.layout, name))}: {own}" for name, own in figures.items())
