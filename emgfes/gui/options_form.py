"""A form made from the options that a controller declares."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from emgfes.gui.widgets import Stepper, add_row, choice, form, tick_box
from emgfes.schema import Schema
from emgfes.text import tr


class OptionsForm(QWidget):
    """A control for each option that has a title. An option without one keeps its value from `first`."""

    def __init__(self, options: type[Schema], first: Mapping[str, Any]) -> None:
        super().__init__()
        self.controls: dict[str, QWidget] = {}
        self._first = dict(first)
        self.setLayout(layout := form())
        layout.setContentsMargins(0, 0, 0, 0)
        fields = options.model_fields.items()
        for name, field in sorted(
            fields, key=lambda item: get_origin(item[1].annotation) is not Literal
        ):  # lists first
            if field.title is None:
                continue
            hints: Any = field.json_schema_extra or {}
            value, title = first.get(name, field.default), tr(field.title)
            control: QWidget
            if field.annotation is bool:
                control = tick_box(title, value)
                layout.addRow(control)
            else:
                if get_origin(field.annotation) is Literal:
                    control = choice(
                        dict(zip(get_args(field.annotation), map(tr, hints["titles"]), strict=True)), value
                    )
                else:
                    low, high = field.metadata[0].ge, field.metadata[1].le
                    control = Stepper(value, low, high, hints["step"], hints.get("unit", ""))
                add_row(layout, title, control)
            self.controls[name] = control

    @property
    def values(self) -> dict[str, Any]:
        """Every option's value as the form now has it, by name."""
        return self._first | {name: _value(control) for name, control in self.controls.items()}


def _value(control: QWidget) -> Any:
    if isinstance(control, Stepper):
        return control.value
    if isinstance(control, QCheckBox):
        return control.isChecked()
    assert isinstance(control, QComboBox)
    return control.currentData()
