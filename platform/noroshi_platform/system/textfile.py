"""Opens text files however an editor saved them."""

import codecs
import io
from pathlib import Path

from noroshi_platform.errors import UserError, cause

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 512  # octets


def encoding_of(start: bytes) -> str:
    """Tell a file's encoding from its first octets: UTF-32, UTF-16, or else UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Mostly ASCII in UTF-16 with no mark has a zero in every other octet.
    even = start[:_SAMPLE:2]
    odd = start[1:_SAMPLE:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8-sig"


def open_text(path: Path, encoding: str | None = None) -> io.TextIOWrapper:
    """Open a text file in whichever encoding it has. Raises UserError if it cannot be opened.

    Octets of a legacy code page become U+FFFD: harmless in a comment, and easy to spot in a value.
    """
    try:
        file = path.open("rb")
        return io.TextIOWrapper(file, encoding or encoding_of(file.peek(_SAMPLE)), errors="replace")
    except OSError as error:
        raise UserError(f"cannot read {path}: {cause(error)}") from None
