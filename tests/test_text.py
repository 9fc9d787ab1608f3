import gzip
import json
import re
import sqlite3
import string
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from emgfes import text
from emgfes.records.retired_messages import RETIRED
from emgfes.text import Text, catalogue_path, set_language, system_language, translations
from scripts.translations import formatted, read_catalogue, templates, templates_in_source, update

SPANISH = catalogue_path("es")
DOCS = Path(__file__).parents[1] / "docs"
GUIDE, GUIA = ((DOCS / name).read_text(encoding="utf-8") for name in ("guide.md", "guia.md"))
REMEDY = "run scripts/translations.py, and translate what it lists"
# Words from Spain or from a literal translation, each with what a clinic in Mexico says.
NOT_MEXICAN = {
    r"ictus|apoplejía|ACV": "EVC",
    r"fallos?": "falla",
    r"puls(?:e|en|ar|a|ad[oa]s?|ando|ó|ación|aciones)|púlsel[oa]": "presione",
    r"(?:parada|interruptor) de emergencia|paradas?": "paro de emergencia, paro",
    r"ordenador(?:es)?": "computadora",
    r"(?:des|re)?arm(?:ar|e|a|ad[oa]s?|ó)": "iniciar, reanudar",
    r"movimiento ordenado": "movimiento esperado",
    r"suspend(?:er|id[oa]|ió)": "apagar lectura, which cannot be taken for pausar",
    r"añ[aá]d\w+": "agregar",
    r"copias? de seguridad": "respaldo",
    r"informes?": "reporte",
    r"ficheros?": "archivo",
    r"co[gj](?:er|e|a|ido)": "tomar",
    r"ratón": "mouse",
}
DRAFT = """
msgid "Unused"
msgstr "Sin uso"

#, fuzzy
msgid "Doubtful"
msgstr "Dudoso"

# A translator's note
#: somewhere.py:12
msgid "Kept"
msgstr "Guardado"

msgid "Empty"
msgstr ""
"""


def test_nothing_is_untranslated_or_fuzzy_and_no_translation_is_unused():
    wanted = templates()
    assert sorted(wanted ^ set(translations("es"))) == [], REMEDY
    assert sorted(wanted ^ {entry.id for entry in read_catalogue(SPANISH) if entry.id}) == [], REMEDY


def test_the_catalogue_is_sorted_unwrapped_and_without_duplicates():
    written, tidy = SPANISH.read_text(encoding="utf-8"), formatted(read_catalogue(SPANISH)).decode()
    assert written.split("\n\n")[1:] == tidy.split("\n\n")[1:], REMEDY  # the header names Babel's version


def test_translations_keep_their_placeholders():
    def fields(template):
        return {part[1:] for part in string.Formatter().parse(template) if part[1]}

    assert [english for english, spanish in translations("es").items() if fields(english) != fields(spanish)] == []


@pytest.mark.parametrize(("words", "instead"), NOT_MEXICAN.items())
def test_the_spanish_is_a_mexican_clinics(words, instead):
    said = [re.sub(r"{.*?}", "", spanish) for spanish in (*translations("es").values(), *GUIA.splitlines())]
    assert [line for line in said if re.search(rf"\b(?:{words})\b", line, re.IGNORECASE)] == [], f"say: {instead}"


def test_the_spanish_guide_has_the_english_ones_headings_and_pictures():
    english = re.findall(r"^(#+) (.+)$", GUIDE, re.MULTILINE)
    assert re.findall(r"^(#+) .+?(?:<!-- (.+) -->)?$", GUIA, re.MULTILINE) == english
    assert re.findall(r"pictures/[\w.-]+", GUIA) == re.findall(r"pictures/[\w.-]+", GUIDE)


def test_the_spanish_guide_uses_the_apps_own_labels():
    labels = {re.sub(r"{.*?}", "…", spanish) for spanish in translations("es").values()}
    named = {" ".join(words.split()) for words in re.findall(r"\*\*(.+?)\*\*", GUIA, re.DOTALL)}
    assert named
    assert sorted(named - labels) == []


def test_an_empty_or_fuzzy_translation_is_not_used(tmp_path, monkeypatch):
    (path := tmp_path / "draft.po").write_text(DRAFT)
    monkeypatch.setattr(text, "catalogue_path", lambda code: path)
    assert translations("draft") == {"Unused": "Sin uso", "Kept": "Guardado"}


def test_an_update_adds_new_entries_empty_and_drops_unused_ones(tmp_path, capsys):
    (path := tmp_path / "draft.po").write_text(DRAFT)
    assert not update(path, {"Kept", "Doubtful", "5 % of {n}"})
    assert path.read_text().endswith(
        '\n\nmsgid "5 % of {n}"\nmsgstr ""\n\n#, fuzzy\nmsgid "Doubtful"\nmsgstr "Dudoso"\n\n'
        '# A translator\'s note\nmsgid "Kept"\nmsgstr "Guardado"\n'
    )
    assert "Sin uso" in capsys.readouterr().out
    assert not update(path, {"Kept", "Doubtful"})
    assert update(path, {"Kept"})


def test_templates_are_found_inside_f_strings_and_other_calls_but_cannot_be_f_strings(tmp_path):
    (tmp_path / "__init__.py").write_text("""f"{tr('A')}: {x}"; UserError("B {c}", c=Text("C" "D")); tr(name)""")
    assert templates_in_source(tmp_path) == {"A", "B {c}", "CD"}
    (tmp_path / "bad.py").write_text('tr(f"{x} mA")')
    with pytest.raises(ValueError, match=r"bad\.py:1"):
        templates_in_source(tmp_path)


def test_english_does_not_load_babel():
    code = "import sys, emgfes.engine.child, emgfes.text as t; t.set_language('en'); sys.exit('babel' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_messages_that_older_releases_stored_are_still_translated(tmp_path):
    stored, released = set(), Path(__file__).parent / "records" / "released"
    for packed in released.glob("*/store.sqlite3.gz"):
        (path := tmp_path / packed.parent.name).write_bytes(gzip.decompress(packed.read_bytes()))
        with closing(sqlite3.connect(path)) as database:
            query = "SELECT part.value FROM events, json_tree(events.detail) AS part WHERE part.key = 'template'"
            stored.update(template for (template,) in database.execute(query))
    assert stored
    for listed in released.glob("*/fault_templates.json"):
        stored.update(json.loads(listed.read_text(encoding="utf-8")))
    stored.update(message.template for message in RETIRED)
    assert sorted(stored - templates()) == [], "list it in emgfes/records/retired_messages.py"
    assert sorted(stored - set(translations("es"))) == [], REMEDY


def test_a_stored_message_is_told_in_the_language_of_the_day():
    stored = json.dumps(Text("Channel {n}: {finding}", n=2, finding=Text("Good signal")).to_json())
    set_language("es")
    assert str(Text.from_json(json.loads(stored))) == "Canal 2: Buena señal"


@pytest.mark.parametrize(("setting", "language"), [("es_MX:en", "es"), ("en_GB", "en"), ("de", "en")])
def test_the_language_follows_the_system(monkeypatch, setting, language):
    monkeypatch.setenv("LANGUAGE", setting)
    assert system_language() == language
