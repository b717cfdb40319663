"""An MQTT broker: reports on topics by map tile, and sensors' batches on a topic of this unit's own."""

import asyncio
import logging
from collections import deque

import aiomqtt
from msgspec.structs import replace

from noroshi.wire.report import REPORT_VERSION, Report, Sighting, encode_report
from noroshi_platform.backhaul.base import Backhaul
from noroshi_platform.backhaul.tiles import ZOOM, Tile, tile_of, tiles_around
from noroshi_platform.broker import MAX_WAITING, BrokerConnection, heed_cancellation, subscribe
from noroshi_platform.detections import DEFAULT_SENSOR, MAX_BATCH_OCTETS, deliver
from noroshi_platform.host import Host
from noroshi_platform.settings import MqttConfig

log = logging.getLogger(__name__)

_MAX_WAIT = 0.2
_FOLLOW_INTERVAL = 0.25


class MqttBackhaul(BrokerConnection, Backhaul):
    def __init__(self, config: MqttConfig) -> None:
        super().__init__(config)
        self._objects = f"{config.prefix}/v{REPORT_VERSION}/objects/{ZOOM}"
        self._waiting: deque[tuple[float, str, bytes]] = deque()
        self._has_waiting = asyncio.Event()

    def close(self) -> None:
        self._waiting.clear()

    async def run(self, host: Host) -> None:
        detections = (
            self._config.detections or f"{self._config.prefix}/v1/detections/{host.station.station_id}"
        )
        log.info("Sensors may publish to %s", detections)
        await self._stay_connected(lambda client: self._session(client, host, detections))

    async def _session(self, client: aiomqtt.Client, host: Host, detections: str) -> None:
        try:
            await subscribe(client, [f"{detections}/#"])
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._follow_position(client, host))
                tasks.create_task(self._publish(client))
                async for message in client.messages:
                    # What the broker kept from earlier is of unknown age.
                    if not message.retain and isinstance(message.payload, bytes):
                        self._take(host, message.topic.value, message.payload, detections)
        finally:
            self.unsent += len(self._waiting)
            self._waiting.clear()

    def _take(self, host: Host, topic: str, payload: bytes, detections: str) -> None:
        if topic.startswith(f"{self._objects}/"):
            self._deliver(host, payload)
            return
        try:
            if len(payload) > MAX_BATCH_OCTETS:
                raise ValueError(f"a batch may have {MAX_BATCH_OCTETS} octets")
            deliver(host, payload, topic[len(detections) + 1 :] or DEFAULT_SENSOR)
        except ValueError as error:
            self._refuse(f"a batch on {topic[:200]} was refused: {error}")

    async def _follow_position(self, client: aiomqtt.Client, host: Host) -> None:
        """The fix may come long after the connection."""
        station, held = host.station, set[Tile]()
        while True:
            if self._config.backhaul and (here := station.ego.position) is not None:
                wanted = tiles_around(here, station.config.proxy.max_distance)
                if wanted - held:
                    await subscribe(client, list(map(self._topic, wanted - held)))
                    if held - wanted:
                        await client.unsubscribe(list(map(self._topic, held - wanted)))
                    held = wanted
            self._set_problem(None)
            await asyncio.sleep(_FOLLOW_INTERVAL)

    def _topic(self, tile: Tile) -> str:
        return f"{self._objects}/{tile[0]}/{tile[1]}"

    def _send(self, report: Report) -> None:
        if not self._config.backhaul:
            return
        by_tile: dict[Tile, list[Sighting]] = {}
        for seen in report.sightings:
            by_tile.setdefault(tile_of(seen.position), []).append(seen)
        now = asyncio.get_running_loop().time()
        for tile, sightings in by_tile.items():
            for data in encode_report(replace(report, sightings=tuple(sightings))):
                if self.problem or len(self._waiting) >= MAX_WAITING:
                    self.unsent += 1
                else:
                    self._waiting.append((now, self._topic(tile), data))
        self._has_waiting.set()

    async def _publish(self, client: aiomqtt.Client) -> None:
        loop = asyncio.get_running_loop()
        while await self._has_waiting.wait():
            self._has_waiting.clear()
            while self._waiting:
                since, topic, data = self._waiting.popleft()
                if loop.time() - since > _MAX_WAIT:
                    self.unsent += 1
                else:
                    await client.publish(topic, data)
                    self.sent += 1
                    heed_cancellation()
