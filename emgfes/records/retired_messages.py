"""Messages that the program no longer gives, but that stored sessions may still hold.

A session stores each fault as its English template, and the template is translated when it is shown. When you reword or
remove a message that can be stored, copy its old template here. `scripts/translations.py` then finds it, and keeps its
translation in the catalogue.
"""

from emgfes.text import Text

RETIRED = (
    Text("The engine stopped working, and stimulation was ended; start again."),
    Text("The stimulator does not answer; press its hardware stop, then check its cable and its battery."),
    Text("The stimulator's port is gone or stuck; press its hardware stop, check its cable, and reconnect."),
)
