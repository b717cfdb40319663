"""One line of the doctor's report."""

from typing import Literal, NamedTuple

from noroshi_platform.errors import UserError

State = Literal["ok", "warning", "failed"]


class Finding(NamedTuple):
    """The result of one check, with what to do about it if anything is wrong."""

    check: str
    state: State
    detail: str
    fix: str | None = None


def from_error(check: str, error: UserError, state: State = "failed") -> Finding:
    """Turn one of the station's own errors, which read "cause; fix", into a finding."""
    detail, _, fix = str(error).partition("; ")
    return Finding(check, state, detail, fix or None)
