"""A roadside unit's sensors, tracks and peers as JSON."""

import math
from collections.abc import Callable, Iterator

from noroshi.geo import Area
from noroshi.services.proxy.sensors import Sensor
from noroshi.services.proxy.service import ProxyService
from noroshi.station import Station
from noroshi_platform.views.values import Json, lat_lon, typed

_PEER_TIMEOUT = 5.0


def _sensor_view(proxy: ProxyService, sensor: Sensor, now: float) -> Json:
    is_silent = proxy.sensors.is_silent(sensor, now)
    return {
        "name": sensor.name,
        "state": "silent" if is_silent else "up",
        "age": round(now - sensor.heard, 3) if math.isfinite(sensor.heard) else None,
        "objects": 0 if is_silent else sensor.objects,
        "batches": sensor.batches,
        "refused": sensor.refused,
        "last_refusal": sensor.last_refusal,
    }


def tracks_view(station: Station, clock: Callable[[], float], area: Area | None) -> Iterator[Json | None]:
    """Yield what a unit's sensors and peers see, and None for each track that is passed over.

    They are in other stations' LDMs, but not in the unit's own.
    """
    if station.proxy is None:
        return
    tracks = station.proxy.tracks
    for station_id in list(tracks.by_id):
        if (track := tracks.by_id.get(station_id)) is None:
            yield None
            continue
        state = track.state
        now = clock()
        predicted = tracks.plane.position(*state.at(now))
        if area is not None and not area.contains(predicted):
            yield None
        else:
            yield {
                "station_id": track.station_id,
                "station_type": typed(track.kind),
                **lat_lon(tracks.plane.position(state.x, state.y)),
                "speed": state.speed,
                "heading": state.heading,
                "age": round(max(0.0, now - state.time), 3),
                "predicted": lat_lon(predicted),
                "own": track.filter is not None,
                "proxied": track.is_proxied(now),
            }


def roadside_view(station: Station, now: float) -> Json:
    proxy, controller = station.proxy, station.controller
    if proxy is None or controller is None:
        return {"sensors": [], "proxy": None, "junctions_sent": []}
    tracks, sender = proxy.tracks.by_id.values(), proxy.disseminator
    own = sum(track.filter is not None for track in tracks)
    return {
        "sensors": [_sensor_view(proxy, sensor, now) for sensor in proxy.sensors.by_name.values()],
        "proxy": {
            "output": station.config.proxy.output,
            "own": own,
            "from_peers": len(tracks) - own,
            "equipped": sum(track.equipped for track in tracks),
            "waiting": len(sender.queue),
            "max_distance": round(sender.queue.reach),
            "passed_over": sender.queue.refused,
            "frames_sent": sender.frames,
            "objects_sent": sender.objects,
            "bytes_sent": sender.octets,
            "peers": sum(now - peer.heard < _PEER_TIMEOUT for peer in proxy.peers.by_id.values()),
            "reports": {"taken": 0, "stale": 0} | proxy.peers.counts,
        },
        "junctions_sent": sorted(map(str, controller.on_the_air())),
    }
