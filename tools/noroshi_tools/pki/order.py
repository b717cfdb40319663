"""Reads the flags that say which tickets to issue."""

import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from noroshi.security.issuing import STATION_PERMISSIONS
from noroshi.security.permissions import PSID_NAMES
from noroshi.wire.certificate import Curve, Permission
from noroshi_platform.errors import UserError
from noroshi_tools.pki.limits import MAX_TICKETS_AT_ONCE, TICKET_CURVES, YEARS

DAY = 86_400  # seconds


class TicketOrder(NamedTuple):
    """The tickets that each station gets.

    They have one period for all, as a period of its own would give a vehicle away.
    """

    tickets: int
    start: float  # Unix seconds
    seconds: float
    permissions: Sequence[Permission]


def today() -> float:
    """Return the Unix time at which this UTC day began. Raises UserError if the clock is not set."""
    now = datetime.fromtimestamp(time.time(), UTC)
    if now.year not in YEARS:
        raise UserError(f"the clock says {now:%Y-%m-%d}; set it before making certificates")
    return now.timestamp() // DAY * DAY


def read_order(
    stations: int, tickets: int, days: int, start: str | None, permit: list[str] | None
) -> TicketOrder:
    """Turn --tickets, --days, --start and --permit into an order for so many stations. Raises UserError."""
    if stations * tickets > MAX_TICKETS_AT_ONCE:
        raise UserError(f"that is more than {MAX_TICKETS_AT_ONCE:,} tickets; issue them in several steps")
    permissions = list({each.psid: each for each in map(_parse_permission, permit or ())}.values())
    if start is None:
        # From yesterday, for clocks that are behind, to the end of the last day.
        return TicketOrder(tickets, today() - DAY, (days + 2) * DAY, permissions or STATION_PERMISSIONS)
    try:
        first = datetime.strptime(start.strip(), "%Y-%m-%d").replace(tzinfo=UTC)
    except ValueError:
        first = None
    if first is None or first.year not in YEARS:
        raise UserError(f"--start {start} is not a day from {YEARS[0]} to {YEARS[-1]}; write YYYY-MM-DD")
    return TicketOrder(tickets, first.timestamp(), days * DAY, permissions or STATION_PERMISSIONS)


def _parse_permission(text: str) -> Permission:
    """Read SERVICE[:SSP]. With no SSP, a service that Noroshi sends gets its usual one."""
    psids = {name: psid for psid, name in PSID_NAMES.items()}
    parts = re.fullmatch(r"(?:([0-9]{1,9})|(\w+))(?::((?:[0-9a-f]{2}){1,31}))?", text.strip().lower())
    if parts is None or not (parts[1] or parts[2] in psids):
        raise UserError(
            f"--permit {text} is not SERVICE[:SSP]; give a PSID or {', '.join(psids)}, and the SSP in hex"
        )
    psid = int(parts[1]) if parts[1] else psids[parts[2]]
    if parts[3]:
        return Permission(psid, bytes.fromhex(parts[3]))
    return next((each for each in STATION_PERMISSIONS if each.psid == psid), Permission(psid))


def parse_curve(text: str) -> Curve:
    """Return the curve that --curve names. Raises UserError."""
    name = text.strip().lower().replace("_", "-")
    if name not in TICKET_CURVES:
        raise UserError(f"--curve {text} is unknown; choose one of {', '.join(TICKET_CURVES)}")
    return Curve[name.upper().replace("-", "_")]
