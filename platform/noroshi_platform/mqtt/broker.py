"""Reaching the MQTT broker of [mqtt], for the backhaul and the bridge alike."""

import asyncio
import logging
import re
import secrets
import socket
import ssl
from collections.abc import Awaitable, Callable

import aiomqtt

from noroshi_platform.config.settings import MqttConfig, parse_broker
from noroshi_platform.errors import UserError, blaming, cause
from noroshi_platform.system.connection import Connection

MAX_WAITING = 1024  # messages
_RETRY = 0.25  # seconds
_LONGEST_RETRY = 2.0  # seconds
_KEEP_ALIVE = 5  # seconds
_TIMEOUT = 3.0  # seconds

# Failures are reported once, in the status and the log, and not at every try.
_quiet = logging.getLogger(f"{__name__}.client")
_quiet.setLevel(logging.CRITICAL)


class BrokerConnection(Connection):
    """A connection to the broker that is made again whenever it breaks."""

    def __init__(self, config: MqttConfig) -> None:
        self._scheme, self._broker = parse_broker(config.broker or "")
        super().__init__(f"{self._scheme}://{self._broker}")
        self.problem = "not connected yet"
        self._config = config
        self._tls: ssl.SSLContext | None = None

    def open(self) -> None:
        """Load the certificates for TLS. Raises UserError, since waiting would not mend them."""
        if self._scheme == "mqtt":
            return
        config = self._config
        key = "ca"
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

    async def _stay_connected(
        self,
        session: Callable[[aiomqtt.Client], Awaitable[None]],
        take: Callable[[aiomqtt.Message], None],
    ) -> None:
        """Run `session` on each new connection, until cancelled. `take` is given each message as it comes.

        Each session is clean, so the broker keeps nothing for the time between two.
        """
        pause = _RETRY
        while True:
            try:
                async with aiomqtt.Client(
                    *self._broker,
                    username=self._config.username,
                    password=self._config.password,
                    identifier=f"noroshi-{secrets.token_hex(7)}",
                    tls_context=self._tls,
                    keepalive=_KEEP_ALIVE,
                    timeout=_TIMEOUT,
                    queue_type=_handing_to(take),
                    socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
                    logger=_quiet,
                ) as client:
                    await session(client)
            except* (aiomqtt.MqttError, OSError, UnicodeError) as errors:
                pause = min(_LONGEST_RETRY, pause * 2) if self.problem else _RETRY
                problem = re.sub(r"^\[[^]]*\] ", "", str(errors.exceptions[0]))
                self._set_problem("the connection was lost" if "message iteration" in problem else problem)
            except* Exception:
                self._set_problem("a fault in Noroshi; see its log")
                raise
            heed_cancellation()
            await asyncio.sleep(pause)


def _handing_to(take: Callable[[aiomqtt.Message], None]) -> type[asyncio.Queue[aiomqtt.Message]]:
    """Return a class of queue that hands each message to `take` at once.

    aiomqtt's own would drop what does not fit without a word, and hide how long the rest waited.
    """

    class Inbox(asyncio.Queue[aiomqtt.Message]):
        """A queue that stays empty."""

        def put_nowait(self, item: aiomqtt.Message) -> None:
            take(item)

    return Inbox


def heed_cancellation() -> None:
    """Raise CancelledError if this task has been cancelled.

    aiomqtt can swallow one that comes just as a call ends or fails, and the station would never stop.
    """
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


async def subscribe(client: aiomqtt.Client, topics: list[str]) -> None:
    """Subscribe with QoS 0. Raises MqttError if the broker forbids a topic."""
    results = await client.subscribe([(topic, 0) for topic in topics])
    heed_cancellation()
    for topic, result in zip(topics, results, strict=False):
        if getattr(result, "is_failure", result == 0x80):
            raise aiomqtt.MqttError(f"the broker does not let this station read {topic}")
