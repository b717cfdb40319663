"""The MQTT bridge for applications: the station's events go out as JSON, and requests to send come in."""

import asyncio
import contextlib
import math

import aiomqtt
from msgspec.structs import asdict

from noroshi_platform.daemon.host import Host
from noroshi_platform.http.replies import MAX_BODY
from noroshi_platform.mqtt.broker import BrokerConnection, heed_cancellation, subscribe
from noroshi_platform.mqtt.outbox import Outbox
from noroshi_platform.mqtt.publisher import Publisher
from noroshi_platform.mqtt.requests import MAX_DELAY, Request
from noroshi_platform.schema.base import Json
from noroshi_platform.schema.host import BridgeStatus
from noroshi_platform.system.pacing import next_slice

MAX_REQUESTS = 256
_PROBE_INTERVAL = 1.0


class Bridge(BrokerConnection):
    title = "Bridge"

    topic: str | None = None

    def describe(self) -> BridgeStatus:
        """Return the connection's state and counts, with its topic."""
        return BridgeStatus(**asdict(super().describe()), topic=self.topic)

    async def run(self, host: Host) -> None:
        """Until cancelled."""
        self._host = host
        # Fixed now, so that applications keep their topics through a change of pseudonym.
        self.topic = f"{self._config.prefix}/v1/stations/{self._config.name or host.station.station_id}"
        self._outbox = Outbox(self)
        self._publisher = Publisher(host, self._config.events, self._outbox)
        self._requests: asyncio.Queue[Request] = asyncio.Queue(MAX_REQUESTS)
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
                    tasks.create_task(self._serve())
                # Messages go straight to _take, so this only waits for the connection to break.
                await anext(client.messages)

    async def _publish(self, client: aiomqtt.Client) -> None:
        while True:
            with await self._outbox.take(self._publisher.tell_of_loss) as (topic, payload):
                await client.publish(f"{self.topic}/{topic}", payload)
            heed_cancellation()
            self._publisher.refill()

    async def _probe(self, client: aiomqtt.Client) -> None:
        """MQTT stamps no times. But an answer queues behind all that the broker had for this station."""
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
        request = Request(name, message.payload, self._heard_up_to + MAX_DELAY)
        if len(message.payload) > MAX_BODY:
            self._answer(request.refusal(f"the request is too large; it may have {MAX_BODY} octets"))
        elif message.retain:
            self._answer(request.refusal("the broker kept this request from earlier; do not set retain"))
        elif self._requests.full():
            self._answer(request.refusal(f"{MAX_REQUESTS} requests are waiting already; slow down"))
        else:
            self._requests.put_nowait(request)

    async def _serve(self) -> None:
        while True:
            request = await self._requests.get()
            # A burst must not make CAMs late.
            await next_slice("warnings" if request.name.endswith("_hazard") else "requests")
            self._answer(await request.carry_out(self._host))

    def _answer(self, reply: Json) -> None:
        if reply["error"]:
            self._refuse(f"a request to {reply['request']!r} was refused: {reply['error']}")
        self._outbox.put_reply(reply)
