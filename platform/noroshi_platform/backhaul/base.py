"""What every backhaul does. It queues nothing: a report that cannot go now is not worth sending later."""

import logging
from abc import ABC, abstractmethod
from typing import Any

from noroshi.events import Event, Reported
from noroshi.wire.report import Report, parse_report
from noroshi_platform.host import Host

log = logging.getLogger(__name__)


class Backhaul(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self.problem: str | None = None
        self.sent = self.unsent = self.received = self.refused = 0
        self.last_refusal: str | None = None

    @abstractmethod
    def open(self) -> None:
        """Raises UserError for what waiting will not mend."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    async def run(self, host: Host) -> None:
        """Until cancelled."""

    @abstractmethod
    def _send(self, report: Report) -> None: ...

    def on_event(self, event: Event) -> None:
        if isinstance(event, Reported):
            self._send(event.report)

    def _deliver(self, host: Host, data: bytes) -> None:
        try:
            report = parse_report(data)
        except ValueError as error:
            self._refuse(str(error))
            return
        # A broker hands back what this unit published.
        if report.reporter != host.station.station_id:
            self.received += 1
            host.station.receive_report(host.now(), report)
            host.flush()

    def _refuse(self, why: str) -> None:
        log.log(logging.DEBUG if self.refused else logging.WARNING, "Backhaul %s: %s", self.name, why)
        self.refused += 1
        self.last_refusal = why

    def _set_problem(self, problem: str | None) -> None:
        if problem and problem != self.problem:
            log.warning("Backhaul %s is down, and local service goes on: %s", self.name, problem)
        elif self.problem and not problem:
            log.info("Backhaul %s is up", self.name)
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
