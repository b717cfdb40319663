"""What every backhaul does. It queues nothing: a report that cannot go now is not worth sending later."""

from abc import ABC, abstractmethod

from noroshi.events import Event, Reported
from noroshi.runtime.steps import Steps
from noroshi.wire.report import Report, parse_report
from noroshi_platform.daemon.host import Host
from noroshi_platform.system.connection import Connection


class Backhaul(Connection, ABC):
    """A connection over which roadside units exchange reports of the objects that they detect."""

    title = "Backhaul"

    @abstractmethod
    def open(self) -> None:
        """Take what the connection needs locally. Raises UserError for what waiting will not mend."""

    @abstractmethod
    def close(self) -> None:
        """Release what the connection holds."""

    @abstractmethod
    async def run(self, host: Host) -> None:
        """Keep the connection up and pass peers' reports to the station, until cancelled."""

    @abstractmethod
    def _send(self, report: Report) -> None:
        """Send a report now, or not at all."""

    def on_event(self, event: Event) -> None:
        """Send each report that the station's proxy makes."""
        if isinstance(event, Reported):
            self._send(event.report)

    def _deliver(self, host: Host, data: bytes) -> Steps[None]:
        """Parse a peer's report and pass it to the proxy, or count it as refused."""
        try:
            report = parse_report(data)
        except ValueError as error:
            self._refuse(str(error))
            return
        # A broker hands back what this unit published.
        if report.reporter != host.station.station_id and host.station.proxy is not None:
            self.received += 1
            yield from host.station.proxy.receive_report_in_steps(report)
