"""Radios, each opened from a short string."""

from noroshi_platform.config.settings import Settings
from noroshi_platform.errors import UserError
from noroshi_platform.radios.base import Radio
from noroshi_platform.radios.ether import EtherRadio
from noroshi_platform.radios.t109.bare_udp import BareUdpRadio
from noroshi_platform.radios.udp import UdpRadio
from noroshi_platform.radios.virtual import VirtualRadio


def make_radio(spec: str, settings: Settings) -> Radio:
    kind, _, rest = (part.strip() for part in spec.partition(":"))
    match kind.lower():
        case "ocb":
            from noroshi_platform.radios.ocb.radio import OcbRadio

            return OcbRadio(rest, settings.ocb, settings.access.rate)
        case "t109":
            from noroshi_platform.radios.t109.adapter import AdapterRadio

            return AdapterRadio(rest, settings.t109, is_base=settings.role == "rsu")
        case "t109-udp":
            return BareUdpRadio(rest)
        case "ether":
            return EtherRadio(rest)
        case "udp":
            return UdpRadio(rest)
        case "virtual":
            return VirtualRadio(rest)
    raise UserError(
        f"radio {spec!r} is of no kind that this version has;"
        " use ocb:IFACE, t109:DEVICE, t109-udp:LOCAL:PORT,UNIT:PORT, ether:IFACE, udp:LOCAL:PORT,PEER:PORT"
        " or virtual:NAME"
    )


def make_radios(settings: Settings) -> list[Radio]:
    if not settings.radio:
        raise UserError("no radio is named; add --radio ocb:wlan0, or --radio virtual:test with no hardware")
    radios = [make_radio(spec, settings) for spec in settings.radio]
    if len({radio.name for radio in radios}) < len(radios):
        raise UserError("the same radio is named twice; name each once")
    return radios
