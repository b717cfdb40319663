"""The state and counts of a connection by wire, as the status and the log show them."""

import logging
from typing import Any, ClassVar

log = logging.getLogger(__name__)


class Connection:
    title: ClassVar[str]

    def __init__(self, name: str) -> None:
        self.name = name
        self.problem: str | None = None
        self.sent = self.unsent = self.received = self.refused = 0
        self.last_refusal: str | None = None

    def _refuse(self, why: str) -> None:
        log.log(logging.DEBUG if self.refused else logging.WARNING, "%s %s: %s", self.title, self.name, why)
        self.refused += 1
        self.last_refusal = why

    def _set_problem(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("%s %s is down, and local service goes on: %s", self.title, self.name, problem)
        elif self.problem and not problem:
            log.info("%s %s is up", self.title, self.name)
        self.problem = problem

    def describe(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "state": "down" if self.problem else "up",
            "error": self.problem,
            "sent": self.sent,
            "unsent": self.unsent,
            "received": self.received,
            "refused": self.refused,
            "last_refusal": self.last_refusal,
        }
