"""The table of radio schemes, which feeds `make_radio`, help texts, the config file and the doctor.

The command line reads it for its help, so each driver is imported only when a radio of its scheme is made.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from noroshi_platform.errors import UserError

if TYPE_CHECKING:
    from noroshi_platform.config.settings import Settings
    from noroshi_platform.radios.base import Radio

# How the doctor examines a radio: by opening and closing it, or else without disturbing a running station.
DoctorCheck = Literal["open", "interface", "card", "adapter"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Scheme:
    """A row of the table: one way to name a radio, as `PREFIX:ARGUMENT`."""

    prefix: str
    argument: str  # its syntax, as help shows it
    make: Callable[[str, Settings], Radio]  # from the argument; raises UserError
    # Whether the argument is a path, which in a config file starts from that file's folder.
    is_path: bool = False
    doctor_check: DoctorCheck = "open"
    privileges: tuple[str, ...] = ()  # the Linux capabilities that it needs


def _make_ocb(interface: str, settings: Settings) -> Radio:
    from noroshi_platform.radios.ocb.radio import OcbRadio

    return OcbRadio(interface, settings.ocb, settings.access.rate)


def _make_adapter(device: str, settings: Settings) -> Radio:
    from noroshi_platform.radios.t109.adapter import AdapterRadio

    return AdapterRadio(device, settings.t109, is_base=settings.role == "rsu")


def _make_bare_udp(endpoints: str, settings: Settings) -> Radio:
    from noroshi_platform.radios.t109.bare_udp import BareUdpRadio

    return BareUdpRadio(endpoints)


def _make_ether(interface: str, settings: Settings) -> Radio:
    from noroshi_platform.radios.ether import EtherRadio

    return EtherRadio(interface)


def _make_udp(endpoints: str, settings: Settings) -> Radio:
    from noroshi_platform.radios.udp import UdpRadio

    return UdpRadio(endpoints)


def _make_virtual(channel: str, settings: Settings) -> Radio:
    from noroshi_platform.radios.virtual import VirtualRadio

    return VirtualRadio(channel)


SCHEMES = [
    Scheme(
        prefix="ocb",
        argument="IFACE",
        make=_make_ocb,
        doctor_check="card",
        privileges=("CAP_NET_ADMIN", "CAP_NET_RAW"),
    ),
    Scheme(prefix="t109", argument="DEVICE", make=_make_adapter, is_path=True, doctor_check="adapter"),
    Scheme(prefix="t109-udp", argument="LOCAL:PORT,UNIT:PORT", make=_make_bare_udp),
    Scheme(
        prefix="ether",
        argument="IFACE",
        make=_make_ether,
        doctor_check="interface",
        privileges=("CAP_NET_RAW",),
    ),
    Scheme(prefix="udp", argument="LOCAL:PORT,PEER:PORT", make=_make_udp),
    Scheme(prefix="virtual", argument="NAME", make=_make_virtual),
]


def radio_syntax() -> str:
    """Return every scheme's syntax in one phrase: "ocb:IFACE, ... or virtual:NAME"."""
    *others, last = (f"{scheme.prefix}:{scheme.argument}" for scheme in SCHEMES)
    return f"{', '.join(others)} or {last}"


def split_spec(spec: str) -> tuple[Scheme | None, str]:
    """Return the scheme that `spec` names, or None if there is no such scheme, and its argument."""
    prefix, _, argument = spec.partition(":")
    prefix = prefix.strip().lower()
    return next((scheme for scheme in SCHEMES if scheme.prefix == prefix), None), argument.strip()


def anchored_radio(spec: str, anchor: Callable[[str], str | None]) -> str:
    """Return `spec` with `anchor` applied to its argument, if that is a path."""
    scheme, argument = split_spec(spec)
    return f"{scheme.prefix}:{anchor(argument)}" if scheme and scheme.is_path else spec


def make_radio(spec: str, settings: Settings) -> Radio:
    """Return the radio that `spec` names, not yet open. Raises UserError."""
    scheme, argument = split_spec(spec)
    if scheme is None:
        raise UserError(f"radio {spec!r} is of no kind that this version has; use {radio_syntax()}")
    return scheme.make(argument, settings)


def make_radios(settings: Settings) -> list[Radio]:
    """Return every radio of the settings. Raises UserError if there is none, or one is named twice."""
    if not settings.radio:
        raise UserError("no radio is named; add --radio ocb:wlan0, or --radio virtual:test with no hardware")
    radios = [make_radio(spec, settings) for spec in settings.radio]
    if len({radio.name for radio in radios}) < len(radios):
        raise UserError("the same radio is named twice; name each once")
    return radios
