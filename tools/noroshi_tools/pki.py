"""`noroshi pki`: a private root, authority and tickets for a pilot, and a reader for any certificate.

The cryptography is imported only when a command runs, so that the other commands start quickly.
"""

import contextlib
import json
import os
import re
import shlex
import sys
import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from noroshi_platform.errors import UserError, cause, printable

if TYPE_CHECKING:
    from noroshi.security.issuing import Holder
    from noroshi.wire.certificate import Certificate, Curve, Permission

MAX_STATIONS = 10_000
MAX_TICKETS = 1000
MAX_TICKETS_AT_ONCE = 200_000
MAX_DAYS = 2500
_MAX_NAME = 64
_DAY = 86_400
_AUTHORITY_LIFE = 20 * 365 * _DAY
_YEARS = range(2020, 2100)
_TICKET_CURVES = ("nist-p256", "brainpool-p256", "brainpool-p384")

app = typer.Typer(help="Make a private PKI, and show certificates.", rich_markup_mode=None)

Folder = Annotated[Path, typer.Argument(metavar="DIR")]
Tickets = Annotated[
    int, typer.Option(metavar="N", min=1, max=MAX_TICKETS, help="For each station; a vehicle takes turns.")
]
Days = Annotated[int, typer.Option(metavar="N", min=1, max=MAX_DAYS, help="How long the tickets last.")]
Start = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="Their first day. [default: now]")]
Permit = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SERVICE[:SSP]",
        help="Permit only these, such as cam, denm:01901a25 or 140:02ffffe0; repeatable."
        " [default: all that Noroshi sends]",
    ),
]


class _Order(NamedTuple):
    """What each station gets. One period for all, as a period of its own would give a vehicle away."""

    tickets: int
    start: float
    seconds: float
    permissions: Sequence["Permission"]


@app.command()
def init(
    folder: Folder,
    stations: Annotated[int, typer.Option(metavar="N", min=0, max=MAX_STATIONS, help="How many.")] = 1,
    tickets: Tickets = 20,
    days: Days = 365,
    start: Start = None,
    permit: Permit = None,
    curve: Annotated[str, typer.Option(metavar="NAME", help=", ".join(_TICKET_CURVES) + ".")] = "nist-p256",
    name: Annotated[str, typer.Option(metavar="TEXT", help="In the root and the authority.")] = "Noroshi",
) -> None:
    """Make DIR/trust, DIR/private and DIR/station-1 and so on."""
    from noroshi.security.issuing import issue_authority, issue_root

    order = _order(stations, tickets, days, start, permit)
    if not (name.isprintable() and 0 < len(name.encode()) <= _MAX_NAME):
        raise UserError(f"--name must be printable text of 1 to {_MAX_NAME} octets")
    since = min(order.start, _today() - _DAY)
    root = issue_root(f"{name} root", since, _AUTHORITY_LIFE, _curve(curve))
    authority = issue_authority(root, f"{name} authority", since, _AUTHORITY_LIFE)
    _check_period(order, authority.certificate)

    with _writing(folder) as made:
        folder.mkdir(parents=True, exist_ok=True)
        if any((folder / each).exists() for each in ("trust", "private")) or _station_numbers(folder):
            raise UserError(
                f"{folder} already holds a PKI; add to it with `noroshi pki issue`, or use another"
            )
        _make_folder(folder / "private", 0o700, made)
        _make_folder(folder / "trust", 0o755, made)
        for holder in (root, authority):
            kind = holder.certificate.kind
            _write(folder / "private" / f"{kind}.key", holder.key.to_pem(), 0o600, made)
            _write(folder / "trust" / f"{kind}.oer", holder.certificate.raw, 0o644, made)
        _equip(folder, range(1, stations + 1), authority, order, made)
    print(f"Made root {root.certificate.digest.hex()} in {_shown(folder / 'trust')}.")
    print(f"Keep {_shown(folder / 'private')} off the stations: its keys can issue tickets.")
    _report(folder, range(1, stations + 1), order)


@app.command()
def issue(
    folder: Folder,
    stations: Annotated[int, typer.Option(metavar="N", min=0, max=MAX_STATIONS, help="Add so many.")] = 0,
    station: Annotated[
        list[int] | None, typer.Option(metavar="NUMBER", help="Add tickets to this one; repeatable.")
    ] = None,
    renew: Annotated[bool, typer.Option("--renew", help="Add tickets to every station.")] = False,
    tickets: Tickets = 20,
    days: Days = 365,
    start: Start = None,
    permit: Permit = None,
) -> None:
    """Add stations or tickets to the PKI in DIR."""
    if not (stations or station or renew):
        raise UserError("say what to issue: --stations N, --station NUMBER or --renew")
    with _writing(folder) as made:
        authority = _load_authority(folder)
        present = _station_numbers(folder)
        if missing := set(station or ()) - set(present):
            raise UserError(f"{folder} has no station-{min(missing)}; add stations with --stations N")
        first = max(present, default=0) + 1
        numbers = [*(present if renew else sorted(set(station or ()))), *range(first, first + stations)]
        if not numbers:
            raise UserError(f"{folder} has no stations to renew; add some with --stations N")
        order = _order(len(numbers), tickets, days, start, permit)
        _check_period(order, authority.certificate)
        _equip(folder, numbers, authority, order, made)
    _report(folder, numbers, order)


@app.command()
def show(
    path: Annotated[Path, typer.Argument(metavar="FILE|DIR", help="COER, as octets, hex or base64.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON alone.")] = False,
) -> None:
    """Print a certificate, or all in a directory. Keys are never shown."""
    from noroshi_platform.credentials import find_certificates

    found = find_certificates(path)
    if not found and (path / "trust").is_dir():
        found = find_certificates(path / "trust")
    if not found:
        raise UserError(f"{path} holds no certificate; give a .oer file, or a directory with some")
    views = [{"file": str(file), **certificate_view(each, time.time())} for file, each in found.items()]
    print(json.dumps(views, indent=2) if as_json else "\n\n".join(map(_as_text, views)))


def certificate_view(certificate: "Certificate", now: float) -> dict[str, Any]:
    from noroshi.runtime.its_time import its_milliseconds
    from noroshi.security.permissions import PSID_NAMES
    from noroshi.security.verdict import readable_time

    def service(psid: int) -> dict[str, Any]:
        return {"psid": psid, "service": PSID_NAMES.get(psid)}

    clock, key, region = its_milliseconds(now) * 1000, certificate.key, certificate.region
    period = "not_yet_valid" if clock < certificate.start else "current"
    return {
        "kind": certificate.kind,
        "digest": certificate.digest.hex(),
        "name": certificate.name,
        "issuer": certificate.issuer.hex() if certificate.issuer else "self",
        "curve": key.curve.name.lower().replace("_", "-") if key else None,
        "valid_from": readable_time(certificate.start),
        "valid_until": readable_time(certificate.end),
        "period": "expired" if clock >= certificate.end else period,
        "region": region
        and {
            "shape": region.shape,
            "points": [{"lat": each.lat, "lon": each.lon} for each in region.points],
            "radius": region.radius or None,
            "countries": region.countries,
        },
        "permissions": [
            service(each.psid) | {"ssp": None if each.ssp is None else each.ssp.hex()}
            for each in certificate.permissions
        ],
        "may_issue": [
            {
                "services": None if grant.ranges is None else [service(each.psid) for each in grant.ranges],
                "min_depth": grant.min_depth,
                "max_depth": None if grant.extra_depth == -1 else grant.min_depth + grant.extra_depth,
            }
            for grant in certificate.grants
        ],
    }


def _as_text(view: dict[str, Any]) -> str:
    def services(items: list[dict[str, Any]]) -> str:
        names = ((each["service"] or str(each["psid"]), each.get("ssp")) for each in items)
        return ", ".join(f"{name}:{ssp}" if ssp else name for name, ssp in names)

    grants = ("any" if each["services"] is None else services(each["services"]) for each in view["may_issue"])
    region = view["region"]
    places = region and [*(f"{each['lat']},{each['lon']}" for each in region["points"]), *region["countries"]]
    radius = f", radius {region['radius']} m" if region and region["radius"] else ""
    rows = {
        "name": view["name"],
        "issuer": view["issuer"],
        "curve": view["curve"] or "implicit or unknown",
        "valid": f"{view['valid_from']} to {view['valid_until']} ({view['period'].replace('_', ' ')})",
        "region": region and f"{region['shape']} {' '.join(map(str, places))}{radius}",
        "may sign": services(view["permissions"]),
        "may issue": "; ".join(grants),
    }
    lines = [f"{view['file']}: {view['kind']} {view['digest']}"]
    lines += [f"  {label:<10} {value}" for label, value in rows.items() if value]
    return "\n".join(map(printable, lines))


def _today() -> float:
    now = datetime.fromtimestamp(time.time(), UTC)
    if now.year not in _YEARS:
        raise UserError(f"the clock says {now:%Y-%m-%d}; set it before making certificates")
    return now.timestamp() // _DAY * _DAY


def _order(stations: int, tickets: int, days: int, start: str | None, permit: list[str] | None) -> _Order:
    from noroshi.security.issuing import STATION_PERMISSIONS

    if stations * tickets > MAX_TICKETS_AT_ONCE:
        raise UserError(f"that is more than {MAX_TICKETS_AT_ONCE:,} tickets; issue them in several steps")
    permissions = list({each.psid: each for each in map(_permission, permit or ())}.values())
    if start is None:
        # From yesterday, for clocks that are behind, to the end of the last day.
        return _Order(tickets, _today() - _DAY, (days + 2) * _DAY, permissions or STATION_PERMISSIONS)
    try:
        first = datetime.strptime(start.strip(), "%Y-%m-%d").replace(tzinfo=UTC)
    except ValueError:
        first = None
    if first is None or first.year not in _YEARS:
        raise UserError(f"--start {start} is not a day from {_YEARS[0]} to {_YEARS[-1]}; write YYYY-MM-DD")
    return _Order(tickets, first.timestamp(), days * _DAY, permissions or STATION_PERMISSIONS)


def _permission(text: str) -> "Permission":
    from noroshi.security.issuing import STATION_PERMISSIONS
    from noroshi.security.permissions import PSID_NAMES
    from noroshi.wire.certificate import Permission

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


def _curve(text: str) -> "Curve":
    from noroshi.wire.certificate import Curve

    name = text.strip().lower().replace("_", "-")
    if name not in _TICKET_CURVES:
        raise UserError(f"--curve {text} is unknown; choose one of {', '.join(_TICKET_CURVES)}")
    return Curve[name.upper().replace("-", "_")]


def _check_period(order: _Order, authority: "Certificate") -> None:
    from noroshi.runtime.its_time import unix_time

    first, last = unix_time(authority.start // 1000), unix_time(authority.end // 1000)
    if order.start < first or order.start + order.seconds > last:
        raise UserError(
            f"the authority is valid only from {_day(first)} to {_day(last)}; change --start or --days to fit"
        )


def _load_authority(folder: Path) -> "Holder":
    from noroshi.security.issuing import Holder
    from noroshi_platform.credentials import read_certificate, read_key

    certificate_file, key_file = folder / "trust" / "authority.oer", folder / "private" / "authority.key"
    if not key_file.exists():
        raise UserError(f"{key_file} is missing; give the directory that `noroshi pki init` made")
    certificate, key = read_certificate(certificate_file), read_key(key_file)
    if key is None or key.public != certificate.key:
        raise UserError(f"{key_file} is not the key of {certificate_file}; restore both from one backup")
    return Holder(certificate, key)


def _numbers(folder: Path, pattern: str) -> list[int]:
    names = (re.fullmatch(pattern, each.name) for each in folder.iterdir())
    return sorted(int(each[1]) for each in names if each)


def _station_numbers(folder: Path) -> list[int]:
    return _numbers(folder, r"station-([1-9][0-9]*)")


def _equip(
    folder: Path, numbers: Sequence[int], authority: "Holder", order: _Order, made: list[Path]
) -> None:
    from rich.console import Console
    from rich.progress import track

    from noroshi.security import issuing
    from noroshi_platform.credentials import MAX_FILES

    quiet = not sys.stderr.isatty()
    for number in track(numbers, "Issuing", console=Console(stderr=True), transient=True, disable=quiet):
        home = folder / f"station-{number}"
        if not home.exists():
            _make_folder(home, 0o700, made)
            _write(home / "authority.oer", authority.certificate.raw, 0o644, made)
        files = _numbers(home, r"ticket-([0-9]+)\.\w+")
        if len(files) + 2 * order.tickets >= MAX_FILES:
            raise UserError(f"{home} would hold more than {MAX_FILES:,} files; remove the expired tickets")
        first = max(files, default=0) + 1
        for serial in range(first, first + order.tickets):
            ticket = issuing.issue(
                authority,
                order.start,
                order.seconds,
                permissions=order.permissions,
                curve=authority.key.public.curve,
            )
            # The key first: a station passes over a spare key, but refuses a ticket without one.
            _write(home / f"ticket-{serial:04}.key", ticket.key.to_pem(), 0o600, made)
            _write(home / f"ticket-{serial:04}.oer", ticket.certificate.raw, 0o644, made)


@contextlib.contextmanager
def _writing(folder: Path) -> Iterator[list[Path]]:
    """Yields a list for what gets made. If the work is cut short, that is removed, and nothing else."""
    made: list[Path] = []
    try:
        yield made
    except BaseException as error:
        for path in reversed(made):
            with contextlib.suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        if isinstance(error, OSError):
            raise UserError(f"cannot write to {folder}: {cause(error)}; choose another directory") from None
        raise


def _make_folder(path: Path, mode: int, made: list[Path]) -> None:
    path.mkdir(mode)
    made.append(path)


def _write(path: Path, data: bytes, mode: int, made: list[Path]) -> None:
    """A new file, which has its mode before it has any content."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        made.append(path)
        file.write(data)


def _report(folder: Path, numbers: Sequence[int], order: _Order) -> None:
    if not numbers:
        return
    whom = f"each of {len(numbers)} stations" if len(numbers) > 1 else f"station-{numbers[0]}"
    count = f"{order.tickets} ticket{'s' * (order.tickets > 1)}"
    print(f"Issued {count} to {whom}, valid from {_day(order.start)} to {_day(order.start + order.seconds)}.")
    home = folder / f"station-{numbers[0]}"
    print(f"Use them with: noroshi run --credentials {_shown(home)} --trust {_shown(folder / 'trust')}")


def _day(unix: float) -> str:
    return f"{datetime.fromtimestamp(unix, UTC):%Y-%m-%d}"


def _shown(path: Path) -> str:
    return printable(shlex.quote(str(path)))
