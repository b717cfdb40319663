"""A roadside unit's part of the status: its sensors and its proxy."""

import math
from typing import TYPE_CHECKING, Self

from noroshi_platform.schema.base import Shape

if TYPE_CHECKING:
    from noroshi.services.proxy.sensors import Sensor
    from noroshi.services.proxy.service import ProxyService

_PEER_TIMEOUT = 5.0  # seconds


class SensorStatus(Shape, frozen=True):
    """A sensor that feeds the unit. `age` is since its last batch, and `objects` is of that batch."""

    name: str
    state: str
    age: float | None
    objects: int
    batches: int
    refused: int
    last_refusal: str | None

    @classmethod
    def of(cls, proxy: "ProxyService", sensor: "Sensor", now: float) -> Self:
        """Build it from one of the proxy's sensors."""
        is_silent = proxy.sensors.is_silent(sensor, now)
        return cls(
            name=sensor.name,
            state="silent" if is_silent else "up",
            age=round(now - sensor.heard, 3) if math.isfinite(sensor.heard) else None,
            objects=0 if is_silent else sensor.objects,
            batches=sensor.batches,
            refused=sensor.refused,
            last_refusal=sensor.last_refusal,
        )


class ProxyStatus(Shape, frozen=True):
    """How many road users the unit tracks, and what it has sent for them."""

    output: str
    own: int
    from_peers: int
    equipped: int
    waiting: int
    max_distance: float
    passed_over: int
    frames_sent: int
    objects_sent: int
    bytes_sent: int
    peers: int
    reports: dict[str, int]

    @classmethod
    def of(cls, proxy: "ProxyService", output: str, now: float) -> Self:
        """Build it from the proxy service, which sends messages of the type `output`."""
        tracks = proxy.tracks.by_id.values()
        sender = proxy.disseminator
        own = sum(track.filter is not None for track in tracks)
        return cls(
            output=output,
            own=own,
            from_peers=len(tracks) - own,
            equipped=sum(track.equipped for track in tracks),
            waiting=len(sender.queue),
            max_distance=round(sender.queue.reach),
            passed_over=sender.queue.refused,
            frames_sent=sender.frames,
            objects_sent=sender.objects,
            bytes_sent=sender.octets,
            peers=sum(now - peer.heard < _PEER_TIMEOUT for peer in proxy.peers.by_id.values()),
            reports={"taken": 0, "stale": 0} | proxy.peers.counts,
        )
