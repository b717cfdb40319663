"""Radios, each opened from a short string."""

from collections.abc import Callable

from noroshi_platform.errors import UserError
from noroshi_platform.radios.base import Radio
from noroshi_platform.radios.ether import EtherRadio
from noroshi_platform.radios.udp import UdpRadio
from noroshi_platform.radios.virtual import VirtualRadio

_KINDS: dict[str, Callable[[str], Radio]] = {"ether": EtherRadio, "udp": UdpRadio, "virtual": VirtualRadio}


def make_radio(spec: str) -> Radio:
    kind, _, rest = spec.partition(":")
    factory = _KINDS.get(kind.strip().lower())
    if factory is None:
        raise UserError(
            f"radio {spec!r} is of no kind that this version has;"
            " use ether:IFACE, udp:LOCAL:PORT,PEER:PORT or virtual:NAME"
        )
    return factory(rest.strip())
