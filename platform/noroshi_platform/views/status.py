"""A running station's state as JSON."""

from collections.abc import Mapping
from typing import Any

from noroshi_platform.host import Host
from noroshi_platform.views.values import Json, iso_time, lat_lon


def _counted(counter: Mapping[Any, int]) -> Json:
    return {str(name): count for name, count in sorted(counter.items())}


def status_view(host: Host) -> Json:
    station, now = host.station, host.now()
    fix, counts, roads = station.ego.fix, station.counts, station.ldm.roads
    position = None
    if fix is not None:
        accuracy = fix.accuracy.major if fix.accuracy else None
        position = {**lat_lon(fix.position), "speed": fix.speed, "heading": fix.heading, "accuracy": accuracy}
    return {
        "station_id": station.station_id,
        "role": station.config.role,
        "address": station.address.hex(),
        "position": position,
        "time": iso_time(station.ego.clock.utc(now)),
        "time_source": station.ego.clock.source(now),
        "frames_received": counts.frames_received,
        "frames_delivered": counts.frames_delivered,
        "frames_sent": counts.frames_sent,
        "packets_relayed": counts.packets_relayed,
        "drops": _counted(counts.drops),
        "unsent": _counted(counts.unsent),
        "messages": _counted(counts.messages),
        "ldm": {
            table.name: {"entries": len(table), "limit": table.limit, "refused": table.refused}
            for table in station.ldm.tables
        },
        "map": {"roads": len(roads.roads), "junctions": len(roads.junctions), "signs": len(roads.signs)},
        **host.describe(),
    }
