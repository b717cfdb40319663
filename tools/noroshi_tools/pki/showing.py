"""Prints certificates, as text or as JSON."""

import json
import time
from pathlib import Path
from typing import Any

from noroshi.runtime.its_time import its_milliseconds
from noroshi.security.permissions import PSID_NAMES
from noroshi.security.verdict import readable_time
from noroshi.wire.certificate import Certificate
from noroshi_platform.credentials import find_certificates
from noroshi_platform.errors import UserError, printable


def show_certificates(path: Path, as_json: bool) -> None:
    """Print the certificate in a file, or all in a folder or in its `trust` folder."""
    found = find_certificates(path)
    if not found and (path / "trust").is_dir():
        found = find_certificates(path / "trust")
    if not found:
        raise UserError(f"{path} holds no certificate; give a .oer file, or a directory with some")
    certificates = [
        {"file": str(file), **_certificate_json(each, time.time())} for file, each in found.items()
    ]
    print(json.dumps(certificates, indent=2) if as_json else "\n\n".join(map(_as_text, certificates)))


def _certificate_json(certificate: Certificate, now: float) -> dict[str, Any]:
    """Return a certificate as `pki show --json` gives it, with its period judged at the Unix time `now`."""

    def service(psid: int) -> dict[str, Any]:
        return {"psid": psid, "service": PSID_NAMES.get(psid)}

    clock = its_milliseconds(now) * 1000
    key = certificate.key
    region = certificate.region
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


def _as_text(info: dict[str, Any]) -> str:
    def services(items: list[dict[str, Any]]) -> str:
        names = ((each["service"] or str(each["psid"]), each.get("ssp")) for each in items)
        return ", ".join(f"{name}:{ssp}" if ssp else name for name, ssp in names)

    grants = ("any" if each["services"] is None else services(each["services"]) for each in info["may_issue"])
    region = info["region"]
    places = region and [*(f"{each['lat']},{each['lon']}" for each in region["points"]), *region["countries"]]
    radius = f", radius {region['radius']} m" if region and region["radius"] else ""
    rows = {
        "name": info["name"],
        "issuer": info["issuer"],
        "curve": info["curve"] or "implicit or unknown",
        "valid": f"{info['valid_from']} to {info['valid_until']} ({info['period'].replace('_', ' ')})",
        "region": region and f"{region['shape']} {' '.join(map(str, places))}{radius}",
        "may sign": services(info["permissions"]),
        "may issue": "; ".join(grants),
    }
    lines = [f"{info['file']}: {info['kind']} {info['digest']}"]
    lines += [f"  {label:<10} {value}" for label, value in rows.items() if value]
    return "\n".join(map(printable, lines))
