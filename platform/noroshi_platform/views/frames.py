"""Frames, messages and the station's events as JSON."""

import contextlib

from noroshi.asn1.codec import plain
from noroshi.drops import DropError
from noroshi.events import (
    AddressChanged,
    BasicDelivered,
    CollisionRisk,
    Delivered,
    Dropped,
    Event,
    FixChanged,
    PseudonymChanged,
    Unsent,
)
from noroshi.geo import Area
from noroshi.messages.links import LinksMessage
from noroshi.messages.mapem import Mapem
from noroshi.messages.registry import Message
from noroshi.runtime.its_time import unix_time
from noroshi.security.verdict import Verdict
from noroshi.t109.basic_message import BasicMessage
from noroshi.wire.dissect import Dissection
from noroshi.wire.geonet import claims_signature
from noroshi.wire.packet import SINGLE_HOP, Packet, Trailer
from noroshi_platform.views.pieces import mapem_view
from noroshi_platform.views.values import Json, iso_time, lat_lon, typed

EVENT_TYPES: dict[type, str] = {
    Dropped: "drop",
    Unsent: "unsent",
    FixChanged: "position",
    AddressChanged: "address",
    PseudonymChanged: "pseudonym",
    CollisionRisk: "collision_risk",
}


def area_view(area: Area) -> Json:
    size = (
        {"radius": area.a} if area.shape == "circle" else {"a": area.a, "b": area.b, "azimuth": area.azimuth}
    )
    return {"shape": area.shape, **lat_lon(area.centre), **size}


def geonet_view(packet: Packet) -> Json:
    destination = packet.destination.address if packet.destination else packet.sought
    return {
        "version": packet.version,
        "type": packet.kind.value,
        **lat_lon(packet.source.position),
        "address": packet.source.address.hex(),
        "timestamp": packet.source.timestamp,
        "sequence": None if packet.kind in SINGLE_HOP else packet.sequence,
        "hop_limit": packet.hop_limit,
        "hops_left": packet.hops_left,
        "lifetime": packet.lifetime,
        "traffic_class": packet.traffic_class,
        "area": area_view(packet.area) if packet.area else None,
        "destination": destination.hex() if destination else None,
    }


def trailer_view(trailer: Trailer, counts: bool) -> Json:
    vector = trailer.transmitter
    return {
        "address": vector.address.hex(),
        **lat_lon(vector.position),
        "relay": trailer.relay.hex(":") if trailer.relay else None,
        "sector": typed(trailer.sector),
        "stale": not counts,
    }


def security_view(packet: Packet | None, verdict: Verdict | None) -> Json:
    envelope = packet.envelope if packet else None
    generated = envelope.generated if envelope else None
    return {
        "verdict": verdict.trust if verdict else "unchecked",
        "reason": verdict.reason.value if verdict and verdict.reason else None,
        "detail": verdict.detail or None if verdict else None,
        "certificate": envelope.digest.hex() if envelope and envelope.digest else None,
        "signer": envelope.signer if envelope else None,
        "psid": envelope.psid if envelope else None,
        "generated": None if generated is None else iso_time(unix_time(generated // 1000)),
    }


def message_view(message: Message, in_parts: bool = False) -> Json:
    body = message.body
    return {
        "type": message.type,
        "version": message.version,
        "station_id": message.station_id,
        **lat_lon(getattr(body, "position", None)),
        "speed": getattr(body, "speed", None),
        "heading": getattr(body, "heading", None),
        "values": mapem_view(body) if in_parts and isinstance(body, Mapem) else typed(body),
        "content": plain(message.tree),
    }


def links_view(message: Message | None, service: int, utc: float) -> list[Json] | None:
    """The link records in a message. A basic message takes its date from `utc`."""
    match message and message.body:
        case LinksMessage(records=records):
            return list(typed(records))
        case BasicMessage() as basic:
            with contextlib.suppress(DropError):
                return list(typed(basic.link_records(service, utc))) or None
    return None


def frame_view(parts: Dissection, verdict: Verdict | None = None) -> Json:
    link, packet, segment, fault = parts.ethernet, parts.packet, parts.segment, parts.fault
    return {
        "error": f"{fault.reason}: {fault.detail}" if fault else None,
        "sender": link.source.hex(":") if link else None,
        "geonet": geonet_view(packet) if packet else None,
        "trailer": trailer_view(parts.trailer, bool(packet and packet.trailer)) if parts.trailer else None,
        "port": segment.port if segment else None,
        "source_port": segment.source_port if segment else None,
        "security": security_view(packet, verdict)
        if link and not link.is_basic and claims_signature(link.payload)
        else None,
        "message": message_view(parts.message) if parts.message else None,
        "payload": segment.payload.hex() if segment and not (parts.message and parts.message.body) else None,
    }


def event_type(event: Event) -> str | None:
    """None for an event that is only for the driver."""
    if isinstance(event, Delivered | BasicDelivered):
        return "message" if event.message else "data"
    return EVENT_TYPES.get(type(event))


def event_view(event: Event, in_parts: bool = False) -> Json:
    """With `in_parts`, what would take long to make is left as a LongList."""
    match event:
        case Delivered(packet=packet, segment=segment):
            return {
                "radio": event.radio,
                "rssi": event.rssi,
                "geonet": geonet_view(packet),
                "port": segment.port,
                "source_port": segment.source_port,
                "security": security_view(packet, event.verdict) if packet.envelope else None,
                "message": message_view(event.message, in_parts) if event.message else None,
                "payload": segment.payload.hex(),
            }
        case BasicDelivered():
            return {
                "radio": event.radio,
                "rssi": event.rssi,
                **dict.fromkeys(("geonet", "port", "source_port", "security")),
                "message": message_view(event.message),
                "payload": event.payload.hex(),
            }
        case Dropped():
            sender = event.sender.hex(":") if event.sender else None
            return {
                "reason": event.reason.value,
                "detail": event.detail,
                "radio": event.radio,
                "sender": sender,
            }
        case Unsent():
            return {"reason": event.reason.value, "detail": event.detail}
        case FixChanged():
            return {"position": typed(event.position)}
        case CollisionRisk():
            return {
                "station_id": event.station_id,
                "time_to_collision": round(event.time_to_collision, 2),
                "meeting_point": lat_lon(event.meeting_point),
                **lat_lon(event.position),
                "speed": event.speed,
                "heading": event.heading,
                "distance": round(event.distance, 1),
                "bearing": round(event.bearing, 1),
                "trust": event.trust,
            }
        case PseudonymChanged():
            return {"station_id": event.station_id, "address": event.address.hex()}
        case AddressChanged():
            return {"address": event.address.hex()}
    return {}
