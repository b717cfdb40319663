"""An MQTT broker: reports on topics by map tile, and sensors' batches on a topic of this unit's own."""

import asyncio
import logging
import re
import secrets
import socket
import ssl
from collections import deque

import aiomqtt
from msgspec.structs import replace

from noroshi.wire.report import REPORT_VERSION, Report, Sighting, encode_report
from noroshi_platform.backhaul.base import Backhaul
from noroshi_platform.backhaul.tiles import ZOOM, Tile, tile_of, tiles_around
from noroshi_platform.detections import DEFAULT_SENSOR, MAX_BATCH_OCTETS, deliver
from noroshi_platform.endpoints import parse_endpoint
from noroshi_platform.errors import UserError, blaming, cause
from noroshi_platform.host import Host
from noroshi_platform.settings import MqttConfig

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_RETRY, _LONGEST_RETRY = 0.25, 2.0
_KEEP_ALIVE, _TIMEOUT = 5, 3.0
_MAX_WAITING = 1024
_MAX_WAIT = 0.2
_FOLLOW_INTERVAL = 0.25

# Failures are reported once, in the status and the log, and not at every try.
_quiet = logging.getLogger(f"{__name__}.client")
_quiet.setLevel(logging.CRITICAL)


class MqttBackhaul(Backhaul):
    def __init__(self, config: MqttConfig) -> None:
        with blaming("mqtt", "broker"):
            match = re.fullmatch(r"(mqtts?)://([^@/]+)/?", (config.broker or "").strip(), re.IGNORECASE)
            if match is None:
                raise UserError(
                    "mqtt.broker must be mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS;"
                    " a user goes in mqtt.username"
                )
            scheme = match[1].lower()
            self._broker = parse_endpoint(match[2], "mqtt.broker", _PORTS[scheme])
            if scheme == "mqtt" and (config.ca or config.certificate):
                raise UserError("mqtt.ca and mqtt.certificate need TLS; write the broker as mqtts://")
        super().__init__(f"{scheme}://{self._broker}")
        self.problem = "not connected yet"
        self._config = config
        self._uses_tls = scheme == "mqtts"
        self._tls: ssl.SSLContext | None = None
        self._objects = f"{config.prefix}/v{REPORT_VERSION}/objects/{ZOOM}"
        self._waiting: deque[tuple[float, str, bytes]] = deque()
        self._has_waiting = asyncio.Event()

    def open(self) -> None:
        if not self._uses_tls:
            return
        config, key = self._config, "ca"
        try:
            self._tls = ssl.create_default_context(cafile=config.ca)
            key = "certificate"
            if config.certificate:
                # With no password at all, OpenSSL would ask for one on the terminal.
                self._tls.load_cert_chain(config.certificate, config.private_key, password="")
        except OSError as error:
            why = (
                "it is not PEM, or its key is another or encrypted"
                if isinstance(error, ssl.SSLError)
                else cause(error)
            )
            with blaming("mqtt", key):
                raise UserError(f"cannot use mqtt.{key} {getattr(config, key)}: {why}") from None

    def close(self) -> None:
        self._waiting.clear()

    async def run(self, host: Host) -> None:
        pause = _RETRY
        while True:
            try:
                await self._session(host)
            except* (aiomqtt.MqttError, OSError, UnicodeError) as errors:
                pause = min(_LONGEST_RETRY, pause * 2) if self.problem else _RETRY
                self._set_problem(re.sub(r"^\[[^]]*\] ", "", str(errors.exceptions[0])))
            self.unsent += len(self._waiting)
            self._waiting.clear()
            await asyncio.sleep(pause)

    async def _session(self, host: Host) -> None:
        client = aiomqtt.Client(
            *self._broker,
            username=self._config.username,
            password=self._config.password,
            identifier=f"noroshi-{secrets.token_hex(7)}",
            tls_context=self._tls,
            keepalive=_KEEP_ALIVE,
            timeout=_TIMEOUT,
            max_queued_incoming_messages=_MAX_WAITING,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_quiet,
        )
        detections = (
            self._config.detections or f"{self._config.prefix}/v1/detections/{host.station.station_id}"
        )
        async with client, asyncio.TaskGroup() as tasks:
            await _subscribe(client, [f"{detections}/#"])
            tasks.create_task(self._follow_position(client, host))
            tasks.create_task(self._publish(client))
            async for message in client.messages:
                # What the broker kept from earlier is of unknown age.
                if not message.retain and isinstance(message.payload, bytes):
                    self._take(host, message.topic.value, message.payload, detections)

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
                    await _subscribe(client, list(map(self._topic, wanted - held)))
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
                if self.problem or len(self._waiting) >= _MAX_WAITING:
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


async def _subscribe(client: aiomqtt.Client, topics: list[str]) -> None:
    results = await client.subscribe([(topic, 0) for topic in topics])
    for topic, result in zip(topics, results, strict=False):
        if getattr(result, "is_failure", result == 0x80):
            raise aiomqtt.MqttError(f"the broker does not let this unit read {topic}")
