"""Comparing people's names, whatever their case, accents and order of words."""

import re
import unicodedata

_PARTICLES = {"de", "del", "la", "las", "los", "y"}


def plain(text: str) -> str:
    """Return a text in lower case, without its accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.strip()).casefold() if not unicodedata.combining(c))


def matches(search: str, name: str) -> bool:
    """Whether every word of a search is somewhere in a name."""
    return all(word in plain(name) for word in _words(search))


def alike(one: str, other: str) -> bool:
    """Whether two names could be one person's: the same words, or one with a second name or surname left out."""
    shorter, longer = sorted((_words(name) - _PARTICLES for name in (one, other)), key=len)
    return bool(shorter) and (shorter == longer or (len(shorter) > 1 and shorter < longer))


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\s,.'’-]+", plain(text)))
