"""The MQTT bridge for applications: the station's events go out as JSON, and requests come in."""

import asyncio
import contextlib
import math

import aiomqtt
from msgspec.structs import asdict

from noroshi.runtime.spelling import canonical
from noroshi_platform.config.settings import MqttConfig
from noroshi_platform.daemon.host import Host
from noroshi_platform.mqtt.broker import BrokerConnection, heed_cancellation, subscribe
from noroshi_platform.mqtt.offer import offered_operations, why_not_offered
from noroshi_platform.mqtt.outbox import Outbox
from noroshi_platform.mqtt.publisher import Publisher
from noroshi_platform.mqtt.requests import MAX_DELAY, BrokerRequest, Reply
from noroshi_platform.operations.base import Operation
from noroshi_platform.schema.host import BridgeStatus
from noroshi_platform.system.pacing import next_slice

MAX_REQUESTS = 256  # in each queue
MAX_WAITING_OCTETS = 16 * 1024 * 1024  # in each queue
_PROBE_INTERVAL = 1.0  # seconds


class _Queue:
    """Requests that wait to be carried out in turn."""

    def __init__(self) -> None:
        self._waiting: asyncio.Queue[tuple[Operation, BrokerRequest]] = asyncio.Queue(MAX_REQUESTS)
        self._octets = 0

    def put(self, operation: Operation, request: BrokerRequest) -> bool:
        """Add a request, and say whether there was room."""
        if self._waiting.full() or self._octets + len(request.payload) > MAX_WAITING_OCTETS:
            return False
        self._waiting.put_nowait((operation, request))
        self._octets += len(request.payload)
        return True

    async def take(self) -> tuple[Operation, BrokerRequest]:
        """Wait for the oldest request."""
        operation, request = await self._waiting.get()
        self._octets -= len(request.payload)
        return operation, request


class Bridge(BrokerConnection):
    """A station's connection to the broker, for applications. Making one may raise UserError."""

    title = "Bridge"

    def __init__(self, config: MqttConfig) -> None:
        super().__init__(config)
        self.topic: str | None = None
        self._offered = offered_operations(config.operations)

    def describe(self) -> BridgeStatus:
        """Return the connection's state and counts, with its topic."""
        return BridgeStatus(**asdict(super().describe()), topic=self.topic)

    async def run(self, host: Host) -> None:
        """Stay connected, publish events and answer requests, until cancelled."""
        self._host = host
        # Fixed now, so that applications keep their topics through a change of pseudonym.
        self.topic = f"{self._config.prefix}/v1/stations/{self._config.name or host.station.station_id}"
        self._outbox = Outbox(self)
        self._publisher = Publisher(host, self._config.events, self._outbox)
        # Apart, so that a long list does not hold up a warning.
        self._reads = _Queue()
        self._actions = _Queue()
        self._heard_up_to = -math.inf
        host.listeners.append(self._publisher.count_if_missed)
        try:
            await self._stay_connected(self._session, self._take)
        finally:
            host.listeners.remove(self._publisher.count_if_missed)

    async def _session(self, client: aiomqtt.Client) -> None:
        self._heard_up_to = self._host.now()
        with contextlib.ExitStack() as undo:
            undo.enter_context(self._outbox.opened())
            if self._config.requests:
                await subscribe(client, [f"{self.topic}/requests/#"])
            self._set_problem(None)
            undo.enter_context(self._publisher.publishing())
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._publish(client))
                if self._config.requests:
                    tasks.create_task(self._probe(client))
                    tasks.create_task(self._serve(self._reads))
                    tasks.create_task(self._serve(self._actions))
                # Messages go straight to _take, so this only waits for the connection to break.
                await anext(client.messages)

    async def _publish(self, client: aiomqtt.Client) -> None:
        while True:
            with await self._outbox.take(self._publisher.tell_of_loss) as (topic, payload):
                await client.publish(f"{self.topic}/{topic}", payload)
            heed_cancellation()
            self._publisher.refill()

    async def _probe(self, client: aiomqtt.Client) -> None:
        """Ask the broker something each second, to learn up to what time its messages have arrived.

        MQTT stamps no times. But an answer queues behind all that the broker had for this station.
        """
        while True:
            asked = self._host.now()
            # Unlike a message to itself, this needs no permission at the broker.
            await client.unsubscribe(f"{self.topic}/probe")
            heed_cancellation()
            self._heard_up_to = asked
            await asyncio.sleep(_PROBE_INTERVAL)

    def _take(self, message: aiomqtt.Message) -> None:
        self.received += 1
        name = message.topic.value.removeprefix(f"{self.topic}/requests").removeprefix("/")
        request = BrokerRequest(name, message.payload, self._host.now(), self._heard_up_to + MAX_DELAY)
        operation = self._offered.get(canonical(name))
        if operation is None:
            self._answer(request.refusal(why_not_offered(name, self._offered)))
        elif len(request.payload) > operation.max_body:
            self._answer(
                request.refusal(f"the request is too large; it may have {operation.max_body} octets")
            )
        elif message.retain:
            self._answer(request.refusal("the broker kept this request from earlier; do not set retain"))
        elif not (self._reads if operation.only_reads else self._actions).put(operation, request):
            self._answer(request.refusal("too many requests are waiting already; slow down"))

    async def _serve(self, queue: _Queue) -> None:
        while True:
            operation, request = await queue.take()
            # A burst must not make CAMs late.
            await next_slice(operation.first_lane)
            self._answer(await request.carry_out(operation, self._host))

    def _answer(self, reply: Reply) -> None:
        if reply.error:
            self._refuse(f"a request to {reply.request!r} was refused: {reply.error}")
        self._outbox.put_reply(reply)
