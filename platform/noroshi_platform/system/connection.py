"""The state and counts of a connection by wire, as the status and the log show them."""

import logging
from typing import ClassVar

from noroshi_platform.schema.host import ConnectionStatus

log = logging.getLogger(__name__)


class Connection:
    """The base of a backhaul and of the MQTT bridge. It counts messages, and logs each change of state."""

    title: ClassVar[str]  # what the log calls this kind of connection

    def __init__(self, name: str) -> None:
        self.name = name
        self.problem: str | None = None
        self.sent = 0
        self.unsent = 0
        self.received = 0
        self.refused = 0
        self.last_refusal: str | None = None

    def _refuse(self, why: str) -> None:
        """Count a refused message. Only the first is logged as a warning."""
        log.log(logging.DEBUG if self.refused else logging.WARNING, "%s %s: %s", self.title, self.name, why)
        self.refused += 1
        self.last_refusal = why

    def _set_problem(self, problem: str | None) -> None:
        """Note why the connection is down, or with None that it is up."""
        if problem and problem != self.problem:
            log.warning("%s %s is down, and local service goes on: %s", self.title, self.name, problem)
        elif self.problem and not problem:
            log.info("%s %s is up", self.title, self.name)
        self.problem = problem

    def describe(self) -> ConnectionStatus:
        """Return the connection's part of the status."""
        return ConnectionStatus(
            name=self.name,
            error=self.problem,
            state="down" if self.problem else "up",
            sent=self.sent,
            unsent=self.unsent,
            received=self.received,
            refused=self.refused,
            last_refusal=self.last_refusal,
        )
