"""A running station's state as JSON."""

from collections.abc import Mapping
from typing import Any

from noroshi.runtime.admission import Crowding
from noroshi.station import Station
from noroshi_platform.daemon.host import Host
from noroshi_platform.views.hazards import hazard_view
from noroshi_platform.views.roadside import roadside_view
from noroshi_platform.views.values import Json, iso_time, lat_lon

_MAX_ENDINGS = 64


def _counted(counter: Mapping[Any, int]) -> Json:
    return {str(name): count for name, count in sorted(counter.items())}


def _crowding_view(crowding: Crowding) -> Json:
    tables: Json = {}
    for (table, reason), count in sorted(crowding.items()):
        tables.setdefault(table, {})[reason.value] = count
    return tables


def _channel_view(station: Station, radio: str, now: float) -> Json:
    channel, band = station.channels.get(radio), {}
    if channel and (use := channel.airtime_use(now)):
        band = {"airtime_used": use[0], "airtime_limit": use[1]}
    return band | {
        "busy_ratio": round(channel.busy_ratio, 4) if channel else None,
        "busy_ratio_from": channel.measured_by if channel else None,
        "gap": round(channel.gap, 4) if channel else None,
        "queued": channel.queues.lengths() if channel else {},
        "queued_by_share": channel.queues.lengths_by_share() if channel else {},
    }


def _security_view(station: Station, now: float) -> Json:
    security, signer, pseudonyms = station.security, station.security.signer, station.pseudonyms
    ticket = changing = None
    if signer is not None:
        ticket = {
            "certificate": signer.certificate.digest.hex(),
            "valid": signer.has_ticket(station.ego.clock.utc(now)),
            "valid_until": iso_time(signer.valid_until),
        }
    if pseudonyms is not None:
        changing = {
            "changes": pseudonyms.changes,
            "seconds_left": round(max(0.0, pseudonyms.due - now)),
            "metres_left": round(max(0.0, pseudonyms.metres_left)),
            "waiting_for": pseudonyms.waiting_for,
        }
    return {
        "policy": station.config.security.policy,
        "trusted_certificates": len(security.trusted),
        "cached_certificates": security.verifier.cached,
        "verdicts": _counted(security.verdicts),
        "doubts": _counted(security.doubts),
        "ticket": ticket,
        "pseudonyms": changing,
    }


def drops_view(station: Station) -> list[Json]:
    return [
        {"reason": reason.value, "count": count, "explanation": reason.explanation}
        for reason, count in station.counts.drops.most_common()
    ]


def status_view(host: Host) -> Json:
    station, now = host.station, host.now()
    fix, counts, roads = station.ego.fix, station.counts, station.ldm.roads
    connections, position = host.describe(), None
    tables: Json = {table.name: table for table in station.ldm.tables} | {
        "link_records": station.ldm.link_records
    }
    if fix is not None:
        accuracy = fix.accuracy.major if fix.accuracy else None
        position = {**lat_lon(fix.position), "speed": fix.speed, "heading": fix.heading, "accuracy": accuracy}
        position["predicted"] = lat_lon(station.ego.position_now())
    return {
        "station_id": station.station_id,
        "role": station.config.role,
        "address": station.address.hex(),
        "position": position,
        "time": iso_time(station.ego.clock.utc(now)),
        "time_source": station.ego.clock.source(now),
        "forwarding": station.config.geonet.forwarding,
        "congestion_control": station.config.access.congestion_control,
        "frames_received": counts.frames_received,
        "frames_delivered": counts.frames_delivered,
        "frames_sent": counts.frames_sent,
        "packets_relayed": counts.packets_relayed,
        "take_overs": counts.take_overs,
        "drops": _counted(counts.drops),
        "unsent": _counted(counts.unsent),
        "messages": _counted(counts.messages),
        "faults": counts.faults,
        "crowding": _crowding_view(counts.crowding),
        "endings": [hazard_view(each, now, station.ego) for each in station.unsent_endings()[-_MAX_ENDINGS:]],
        "security": _security_view(station, now),
        "links_measured": counts.links_measured,
        "bad_bundles": counts.bad_bundles,
        "ldm": {
            name: {
                "entries": len(table),
                "limit": table.limit,
                "refused": table.refused,
                "evicted": table.evicted,
            }
            for name, table in tables.items()
        },
        "map": {"roads": len(roads.roads), "junctions": len(roads.junctions), "signs": len(roads.signs)},
        "vehicle": station.vehicle_data.current(now),
        **roadside_view(station, now),
        "backhaul": [],
        **connections,
        "radios": [radio | _channel_view(station, radio["name"], now) for radio in connections["radios"]],
    }
