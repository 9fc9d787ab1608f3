"""What the settings that change during a session are called, on screens and in reports alike."""

from emgfes.control.profile import Profile
from emgfes.control.settings import Advance
from emgfes.control.steering import Setting
from emgfes.records.journal import Event, Kind
from emgfes.records.wording import output_name, output_title
from emgfes.text import Text

SETTINGS = {
    Setting.ON: Text("Output on"),
    Setting.WIDTH: Text("Pulse width"),
    Setting.FREQUENCY: Text("Frequency"),
    Setting.RAMP_UP: Text("Ramp up"),
    Setting.RAMP_DOWN: Text("Ramp down"),
    Setting.SENSITIVITY: Text("Sensitivity"),
    Setting.CUE_WORK: Text("Work time"),
    Setting.CUE_REST: Text("Rest time"),
    Setting.TASK_REACH: Text("Time to reach"),
    Setting.TASK_OPEN: Text("Time to open"),
    Setting.TASK_HOLD: Text("Time to hold"),
    Setting.TASK_MOVE: Text("Time to move"),
    Setting.TASK_RELEASE: Text("Time to let go"),
    Setting.TASK_REST: Text("Rest time"),
    Setting.RISE: Text("Ramp up"),
    Setting.HOLD: Text("Work time"),
    Setting.FALL: Text("Ramp down"),
    Setting.OFF: Text("Rest time"),
    Setting.BURST: Text("Longest burst"),
    Setting.THRESHOLD: Text("Effort that starts a cycle"),
    Setting.QUICKNESS: Text("Steadier (1) to quicker (5)"),
}
ADVANCES = {
    Advance.EMG: Text("The patient's EMG"),
    Advance.TIMER: Text("A timer"),
    Advance.KEY: Text("A key or a foot switch"),
}
_UNITS = {"us": " µs", "hz": " Hz", "s": " s", "percent": " %"}


def value_text(setting: Setting, value: float) -> str:
    """Return a setting's value with its unit, which is the end of the setting's name."""
    return f"{value:g}{_UNITS.get(setting.rpartition('_')[2], '')}"


def change_text(event: Event, profile: Profile) -> Text:
    """Return the sentence for a TRIM or a STEER event."""
    name = event.detail["output"]
    output = name and output_title(output_name(profile.layout, name))
    if event.kind is Kind.TRIM:
        return Text("{output}: functional threshold set to {ma:g} mA.", output=output, ma=event.detail["functional_ma"])
    setting, value = event.change.setting, event.change.value
    if setting is Setting.ON:
        return (
            Text("{output}: switched on.", output=output) if value else Text("{output}: switched off.", output=output)
        )
    if setting is Setting.WIDTH:
        return Text("{output}: pulse width set to {us:g} µs.", output=output, us=value)
    return Text("{setting}: set to {value}.", setting=SETTINGS[setting], value=value_text(setting, value))
