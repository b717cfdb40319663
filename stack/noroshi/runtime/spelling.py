"""Compares names as people spell them, and suggests the one that was meant."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Iterable

MAX_SHOWN = 40  # characters of a person's input that a refusal repeats

_MAX_NAME = 1024  # characters; anything longer is no name, and would be slow to normalise
_SEPARATORS = re.compile(r"[-_\s]")
_OPPOSITES = (("min", "max"), ("left", "right"), ("low", "high"))


def canonical(name: str) -> str:
    """Return a form of a name that is the same for station_id, Station-ID and stationId."""
    if len(name) > _MAX_NAME:
        return name
    if name.isascii() and name.isalnum():
        return name.lower()
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", name)).lower()


def suggestion(word: str, choices: Iterable[str], likeness: float = 0.6) -> str:
    """Return "; did you mean ...?" with the choice that is spelt most like `word`, or "" if none is near.

    `likeness` is the least share of their letters that the two must have in common.
    """
    return _suggestion(word[:MAX_SHOWN].lower(), tuple(choices), likeness)


# A sensor makes the same slip in each of thousands of objects.
@functools.lru_cache(maxsize=16)
def _suggestion(word: str, choices: tuple[str, ...], likeness: float) -> str:
    spellings = {choice.lower(): choice for choice in choices}
    if any(_are_opposites(word, spelling) for spelling in spellings):
        return ""
    close = difflib.get_close_matches(word, spellings, n=1, cutoff=likeness)
    return f"; did you mean {spellings[close[0]]!r}?" if close else ""


def _are_opposites(word: str, choice: str) -> bool:
    """Say whether two names differ as max_interval and min_interval do, which is no slip of the hand."""
    return any(
        word != choice and (word.replace(one, other, 1) == choice or word.replace(other, one, 1) == choice)
        for one, other in _OPPOSITES
    )


def cut_short(text: str, limit: int = MAX_SHOWN) -> str:
    """Return `text`, or its start and three dots if it has over `limit` characters."""
    return text if len(text) <= limit else f"{text[:limit]}..."
