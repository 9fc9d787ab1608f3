"""A session's settings and calibration, and the log of changes, in a therapist's words."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, get_args

from reportlab.platypus import Flowable, Spacer

from emgfes.control.calibration import advice, forgiveness
from emgfes.control.profile import Profile, Separation, Verdict
from emgfes.control.registry import CONTROLLERS
from emgfes.records.reports.layout import facts, line, table
from emgfes.records.sessions import Setup
from emgfes.records.store import Change
from emgfes.stimulation import Output
from emgfes.text import Text, tr

MOVEMENTS = {"rest": Text("Rest"), "close": Text("Closing"), "open": Text("Opening"), "assist": Text("Assisting")}
_VERDICTS = {Verdict.GOOD: Text("Good"), Verdict.FAIR: Text("Fair"), Verdict.POOR: Text("Poor")}
# By the name of the field: its title and its unit.
_SHARED = {
    "frequency_hz": (Text("Frequency"), "Hz"),
    "pad_cm2": (Text("Area of the smallest pad"), "cm²"),
    "ramp_up_s": (Text("Ramp up"), "s"),
    "ramp_down_s": (Text("Ramp down"), "s"),
    "on_time_s": (Text("Longest contraction"), "s"),
    "rest_time_s": (Text("Rest after it"), "s"),
    "session_limit_min": (Text("Time limit"), "min"),
}
_OF_AN_OUTPUT = {
    "enabled": (Text("In use"), ""),
    "channel": (Text("Stimulator channel"), ""),
    "motor_threshold_ma": (Text("Motor threshold"), "mA"),
    "functional_threshold_ma": (Text("Functional threshold"), "mA"),
    "ceiling_ma": (Text("Comfort ceiling"), "mA"),
    "width_us": (Text("Pulse width"), "µs"),
    "ceiling_us": (Text("Widest pulse"), "µs"),
}
_LOGGED = {
    **_SHARED,
    **_OF_AN_OUTPUT,
    "set_by_person": (Text("Currents set by a person"), ""),
    "titrated_on": (Text("Currents found on"), ""),
    "close_ceiling_ma": (Text("Most current for closing"), "mA"),
    "open_ceiling_ma": (Text("Most current for opening"), "mA"),
    "clinic_ceiling_ma": (Text("Most current for any patient"), "mA"),
}


def settings(setup: Setup) -> list[Flowable]:
    profile, stimulation = setup.profile, setup.profile.stimulation
    pairs: list[tuple[object, object]] = [
        (tr("Method"), CONTROLLERS[profile.controller].title),
        *_options(profile),
        (tr("Amplifier"), _shown(setup.amplifier)),
        (tr("Stimulator"), _shown(setup.stimulator)),
        (tr("Currents set by a person"), _shown(stimulation.set_by_person)),
        *((title, _shown(getattr(stimulation, name), unit)) for name, (title, unit) in _SHARED.items()),
    ]
    outputs = [
        own.model_dump() | {"ceiling_ma": own.highest_ma, "ceiling_us": own.widest_us}
        if own.enabled
        else {"enabled": False}
        for own in map(stimulation.of, Output)
    ]
    rows = [[title, *(_shown(own.get(name), unit) for own in outputs)] for name, (title, unit) in _OF_AN_OUTPUT.items()]
    return [facts(pairs), Spacer(0, 8), table(["", tr("Closing pads"), tr("Opening pads")], rows, (27, 23, 50))]


def calibration(separation: Separation) -> list[Flowable]:
    lines = [f"{_VERDICTS[separation.verdict]}."]
    if separation.recognised:
        lines[0] += f" {advice(separation)} {forgiveness(separation) or ''}"
        shares = (f"{MOVEMENTS.get(name, name)} {100 * share:.0f} %" for name, share in separation.recognised.items())
        lines.append(f"{tr('Recognised in repetitions left out of the fit:')} {', '.join(shares)}")
    return [line(text) for text in lines]


def change_log(changes: Sequence[Change]) -> list[Flowable]:
    """A run of titration presses on one output and one day makes one row."""
    rows = []
    for (setting, _), group in groupby(changes, key=lambda change: (change.setting, change.made.date())):
        run = list(group)
        output, _, name = setting.rpartition(".")
        prefix = f"{MOVEMENTS.get(output, output)} · " if output else ""
        if name == "trial_ma":
            most = tr("up to {ma:g} mA", ma=max(change.new for change in run))
            rows.append([f"{run[0].made:%Y-%m-%d %H:%M}", prefix + tr("Trial presses: {n}", n=len(run)), "", most])
            continue
        title, unit = _LOGGED.get(name, (name, ""))
        rows += [
            [f"{c.made:%Y-%m-%d %H:%M}", f"{prefix}{title}", _shown(c.old, unit), _shown(c.new, unit)] for c in run
        ]
    titles = [tr("Date"), tr("Setting"), tr("Before"), tr("After")]
    return [table(titles, rows, (19, 49, 15, 17), numbers=(2, 3))] if rows else []


def _options(profile: Profile) -> list[tuple[str, str]]:
    """Those that the wizard offers."""
    kind, pairs = CONTROLLERS[profile.controller].options_type, []
    options = kind.model_validate(profile.options)
    for name, field in kind.model_fields.items():
        if field.title:
            hints: Any = field.json_schema_extra or {}
            value = getattr(options, name)
            if "titles" in hints:
                value = tr(hints["titles"][get_args(field.annotation).index(value)])
            pairs.append((tr(field.title), _shown(value, hints.get("unit", ""))))
    return pairs


def _shown(value: object, unit: str = "") -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return tr("Yes") if value else tr("No")
    if isinstance(value, int | float):
        return f"{value:g} {unit}".strip()
    return tr("Simulated") if value == "simulated" else str(value)
