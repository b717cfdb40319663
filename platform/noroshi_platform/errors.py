"""The error that a user can mend, and safe text for terminals and logs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


class UserError(Exception):
    """An error in input or configuration. The message is one line that names the cause and the fix."""

    exit_status = 2
    setting: tuple[str, ...] = ()  # the key whose value is at fault, if one is


@contextmanager
def blaming(*setting: str) -> Iterator[None]:
    """Mark a UserError raised in the block as the fault of one setting, such as `"mqtt", "broker"`.

    An error found only when a setting is used can then still name its line in the config file.
    """
    try:
        yield
    except UserError as error:
        error.setting = error.setting or setting
        raise


def printable(text: str) -> str:
    """Escape control characters, so that text from a file or the air cannot move the cursor.

    Nor can it then forge a line of the log.
    """
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def cause(error: OSError) -> str:
    """Return the system's own words for an error, without the number and the path that Python adds."""
    if error.errno is not None and error.errno > 0:
        return os.strerror(error.errno).lower()
    return error.strerror or str(error) or type(error).__name__
