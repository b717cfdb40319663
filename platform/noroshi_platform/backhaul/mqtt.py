"""An MQTT broker: reports on topics by map tile, and sensors' batches on a topic of this unit's own."""

import asyncio
import logging
from collections import deque

import aiomqtt
from msgspec.structs import replace

from noroshi.runtime.steps import Steps
from noroshi.wire.report import REPORT_VERSION, Report, Sighting, encode_report
from noroshi_platform.backhaul.base import Backhaul
from noroshi_platform.backhaul.inbox import Inbox, Received
from noroshi_platform.backhaul.tiles import ZOOM, Tile, tile_of, tiles_around
from noroshi_platform.config.settings import MqttConfig
from noroshi_platform.daemon.host import Host
from noroshi_platform.mqtt.broker import MAX_WAITING, BrokerConnection, heed_cancellation, subscribe
from noroshi_platform.operations.base import MAX_BODY
from noroshi_platform.operations.detections import deliver_in_slices
from noroshi_platform.schema.requests.detections import DEFAULT_SENSOR, MAX_BATCH_OCTETS

log = logging.getLogger(__name__)

_MAX_WAIT = 0.2  # seconds
_FOLLOW_INTERVAL = 0.25  # seconds
_MAX_TOPIC_SHOWN = 200  # characters


class MqttBackhaul(BrokerConnection, Backhaul):
    """A roadside unit's connection to the broker, for its peers' reports and its sensors' batches."""

    def __init__(self, config: MqttConfig) -> None:
        super().__init__(config)
        self._objects = f"{config.prefix}/v{REPORT_VERSION}/objects/{ZOOM}"
        self._waiting: deque[tuple[float, str, bytes]] = deque()
        self._has_waiting = asyncio.Event()
        # Apart, so that neither a flood of reports nor one large sensor holds up the other sensors.
        self._reports = Inbox(self._refuse_unread)
        self._small_batches = Inbox(self._refuse_unread)
        self._large_batches = Inbox(self._refuse_unread)

    def close(self) -> None:
        """Forget the reports that wait to be published."""
        self._waiting.clear()

    async def run(self, host: Host) -> None:
        """Stay connected, and serve both ways, until cancelled."""
        detections = (
            self._config.detections or f"{self._config.prefix}/v1/detections/{host.station.station_id}"
        )
        log.info("Sensors may publish to %s", detections)
        await self._stay_connected(
            lambda client: self._session(client, host, detections), lambda message: self._take(host, message)
        )

    async def _session(self, client: aiomqtt.Client, host: Host, detections: str) -> None:
        try:
            await subscribe(client, [f"{detections}/#"])
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._follow_position(client, host))
                tasks.create_task(self._publish(client))
                tasks.create_task(self._serve_reports(host))
                for inbox in (self._small_batches, self._large_batches):
                    tasks.create_task(self._serve_batches(host, inbox, detections))
                # Messages go straight to _take, so this only waits for the connection to break.
                await anext(client.messages)
        finally:
            self.unsent += len(self._waiting)
            self._waiting.clear()

    def _take(self, host: Host, message: aiomqtt.Message) -> None:
        # What the broker kept from earlier is of unknown age.
        if message.retain or not isinstance(message.payload, bytes):
            return
        received = Received(host.now(), message.topic.value, message.payload)
        if len(received.payload) > MAX_BATCH_OCTETS:
            self._refuse_batch(received, f"a batch may have {MAX_BATCH_OCTETS} octets")
        elif received.topic.startswith(f"{self._objects}/"):
            self._reports.put(received)
        elif len(received.payload) <= MAX_BODY:
            self._small_batches.put(received)
        else:
            self._large_batches.put(received)

    async def _serve_reports(self, host: Host) -> None:
        def all_that_wait() -> Steps[None]:
            while self._reports:
                yield from self._deliver(host, self._reports.take().payload)
                yield

        while True:
            await self._reports.wait()
            await host.in_slices(all_that_wait(), "peers")

    async def _serve_batches(self, host: Host, inbox: Inbox, detections: str) -> None:
        while True:
            await inbox.wait()
            batch = inbox.take()
            sensor = batch.topic[len(detections) + 1 :] or DEFAULT_SENSOR
            try:
                await deliver_in_slices(host, batch.payload, sensor, batch.time)
            except ValueError as error:
                self._refuse_batch(batch, str(error))

    def _refuse_batch(self, batch: Received, why: str) -> None:
        self._refuse(f"a batch on {batch.topic[:_MAX_TOPIC_SHOWN]} was refused: {why}")

    def _refuse_unread(self, message: Received) -> None:
        self._refuse(f"a message on {message.topic[:_MAX_TOPIC_SHOWN]} gave way to newer ones; send less")

    async def _follow_position(self, client: aiomqtt.Client, host: Host) -> None:
        """Stay subscribed to the tiles within reach. The fix may come long after the connection."""
        station = host.station
        held: set[Tile] = set()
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
