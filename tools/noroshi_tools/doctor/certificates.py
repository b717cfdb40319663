"""Checks that the station can sign today, and that those who share its roots will trust it."""

import time

from noroshi.runtime.its_time import unix_time
from noroshi.security.authorities import Authorities
from noroshi.security.signer import Credentials
from noroshi.security.verdict import readable_time
from noroshi.wire.certificate import Certificate
from noroshi_platform.config.settings import Settings
from noroshi_tools.doctor.finding import Finding, State

_SOON = 14 * 86_400  # seconds
_RENEW = "load new tickets, as from: noroshi pki issue DIR --renew"


def _finding(state: State, detail: str, fix: str | None = None) -> Finding:
    return Finding("certificates", state, detail, fix)


def _is_valid(certificate: Certificate, now: float) -> bool:
    return unix_time(certificate.start // 1000) <= now < unix_time(certificate.end // 1000)


def check_certificates(
    settings: Settings, trust: tuple[Certificate, ...], credentials: Credentials | None
) -> list[Finding]:
    """Return one finding on the trusted certificates, and one on the station's own tickets."""
    now = time.time()
    if not trust:
        found = [
            _finding("warning", "no root is trusted, so no message can be", "name roots with --trust DIR")
        ]
    elif lapsed := [each for each in trust if not _is_valid(each, now)]:
        state: State = "failed" if len(lapsed) == len(trust) else "warning"
        found = [_finding(state, f"{lapsed[0].label} is not valid today", "check the clock, or replace it")]
    else:
        found = [_finding("ok", f"{len(trust)} certificates are trusted")]
    if credentials is None:
        fix = "name tickets with --credentials DIR; `noroshi pki init` makes some for a pilot"
        return [*found, _finding("warning", "it does not sign, so production cars ignore it", fix)]
    return [*found, _check_tickets(trust, credentials, settings, now)]


def _check_tickets(
    trust: tuple[Certificate, ...], credentials: Credentials, settings: Settings, now: float
) -> Finding:
    tickets = [each.certificate for each in credentials.tickets]
    valid = [each for each in tickets if _is_valid(each, now)]
    last = max(each.end for each in tickets)
    if not valid:
        detail = f"none of the {len(tickets)} tickets is valid today, so it can send nothing"
        return _finding("failed", detail, f"check the clock, or {_RENEW}")
    if unix_time(last // 1000) - now < _SOON:
        return _finding("warning", f"the last ticket ends at {readable_time(last)}", _RENEW)
    authorities = Authorities((*trust, *credentials.authorities))
    if trust and authorities.issuers_of(valid[0]) is None:
        return _finding(
            "warning", "its tickets lead to none of its own roots", "add their root to the trust folder"
        )
    if len(valid) == 1 and settings.uses_pseudonyms(signs=True):
        return _finding("warning", "with one valid ticket it cannot change its pseudonym", _RENEW)
    return _finding("ok", f"{len(valid)} tickets are valid, the last until {readable_time(last)}")
