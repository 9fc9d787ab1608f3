"""The result of one check."""

from typing import NamedTuple

from emgfes.text import Text


class Finding(NamedTuple):
    """What was seen and, if it is not `ok`, the remedy."""

    ok: bool
    text: Text
