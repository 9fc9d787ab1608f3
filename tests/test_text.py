import ast
import json
import string
from pathlib import Path

import pytest

import emgfes
from emgfes.control.methods.registry import METHODS
from emgfes.records.protocols import load_protocol
from emgfes.text import Text, set_language, system_language

PACKAGE = Path(emgfes.__file__).parent
SPANISH = json.loads((PACKAGE / "locale/es.json").read_text(encoding="utf-8"))


def templates():
    """Every template in the source, the controllers' options and the protocols."""
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("tr", "Text", "UserError"):
                assert not isinstance(node.args[0], ast.JoinedStr), f"{path}:{node.lineno} cannot be translated"
                if isinstance(node.args[0], ast.Constant):
                    yield node.args[0].value
    for kind in METHODS.values():
        protocol = load_protocol(kind.protocol)
        yield from (site.title for site in protocol.electrodes + protocol.pads)
        yield from (task.prompt for task in protocol.tasks)
        for field in kind.options_type.model_fields.values():
            yield from filter(None, [field.title, *(field.json_schema_extra or {}).get("titles", [])])


def test_nothing_is_untranslated_and_no_translation_is_unused():
    assert sorted(set(templates()) ^ set(SPANISH)) == []


def test_translations_keep_their_placeholders():
    def fields(template):
        return {part[1:] for part in string.Formatter().parse(template) if part[1]}

    assert [english for english, spanish in SPANISH.items() if fields(english) != fields(spanish)] == []


def test_a_stored_message_is_told_in_the_language_of_the_day():
    stored = json.dumps(Text("Channel {n}: {finding}", n=2, finding=Text("Good signal")).to_json())
    set_language("es")
    assert str(Text.from_json(json.loads(stored))) == "Canal 2: Buena señal"


@pytest.mark.parametrize(("setting", "language"), [("es_MX:en", "es"), ("en_GB", "en"), ("de", "en")])
def test_the_language_follows_the_system(monkeypatch, setting, language):
    monkeypatch.setenv("LANGUAGE", setting)
    assert system_language() == language
