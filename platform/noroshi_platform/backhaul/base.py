"""What every backhaul does. It queues nothing: a report that cannot go now is not worth sending later."""

from abc import ABC, abstractmethod

from noroshi.events import Event, Reported
from noroshi.runtime.steps import Steps
from noroshi.wire.report import Report, parse_report
from noroshi_platform.daemon.host import Host
from noroshi_platform.system.connection import Connection


class Backhaul(Connection, ABC):
    title = "Backhaul"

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

    def _deliver(self, host: Host, data: bytes) -> Steps[None]:
        try:
            report = parse_report(data)
        except ValueError as error:
            self._refuse(str(error))
            return
        # A broker hands back what this unit published.
        if report.reporter != host.station.station_id and host.station.proxy is not None:
            self.received += 1
            yield from host.station.proxy.receive_report_in_steps(report)
