"""Words for a person, kept as an English template and its values until they are shown."""

import json
import locale
import os
from pathlib import Path
from typing import Any

LANGUAGES = {"en": "English", "es": "Español"}
catalogue: dict[str, str] = {}  # from English templates to the language in use


def set_language(code: str) -> None:
    catalogue.clear()
    if code != "en":
        catalogue.update(json.loads((Path(__file__).parent / "locale" / f"{code}.json").read_text(encoding="utf-8")))


def system_language() -> str:
    names = (os.environ.get(name) for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))
    name = next(filter(None, names), locale.getlocale()[0] or "")
    return "es" if name.lower().startswith(("es", "spanish")) else "en"


def tr(template: str, /, **values: object) -> str:
    """The words now, in the language in use."""
    return catalogue.get(template, template).format(**values)


class Text:
    """A message that can cross processes, be stored, and be put into words later."""

    def __init__(self, template: str, /, **values: object) -> None:
        self.template = template
        self.values = values

    def __str__(self) -> str:
        return tr(self.template, **self.values)

    def __repr__(self) -> str:
        return f"Text({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Text) and (self.template, self.values) == (other.template, other.values)

    def __hash__(self) -> int:
        return hash(self.template)

    def to_json(self) -> dict[str, Any]:
        values = {name: value.to_json() if isinstance(value, Text) else value for name, value in self.values.items()}
        return {"template": self.template, "values": values}

    @staticmethod
    def from_json(fields: dict[str, Any]) -> "Text":
        values = {name: Text.from_json(v) if isinstance(v, dict) else v for name, v in fields["values"].items()}
        return Text(fields["template"], **values)


DISCLAIMER = Text("Research software, not a certified medical device. Tested against emulators only.")
