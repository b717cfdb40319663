"""One line of the doctor's report."""

from typing import Literal, NamedTuple

from noroshi_platform.errors import UserError

State = Literal["ok", "warning", "failed"]


class Finding(NamedTuple):
    check: str
    state: State
    detail: str
    fix: str | None = None


def from_error(check: str, error: UserError, state: State = "failed") -> Finding:
    """The station's own errors read "cause; fix"."""
    detail, _, fix = str(error).partition("; ")
    return Finding(check, state, detail, fix or None)
