"""The baseline that the crossing assistant is compared with."""

from noroshi import SendRequest, Service
from noroshi.apps.crossing.assistant import INTERVAL, LIFETIME, TRAFFIC_CLASS
from noroshi.messages.crossing import CROSSING_PORT, CrossingState, encode_state

_FLOOD_HOPS = 4  # the hop limit


class Flood(Service):
    """A service that sends its vehicle's state to everyone within four hops, wherever it is going."""

    def start(self) -> None:
        """Announce the state as often as the crossing assistant does."""
        self.every(INTERVAL, self._announce)

    def _announce(self) -> None:
        if (fix := self.fix) is None:
            return
        junction = self.ldm.roads.junctions[0].position
        state = CrossingState(
            self.station_id, self.now, fix.position, fix.speed or 0, fix.heading or 0, junction
        )
        self.send(
            SendRequest(
                port=CROSSING_PORT,
                payload=encode_state(state),
                transport="tsb",
                hop_limit=_FLOOD_HOPS,
                traffic_class=TRAFFIC_CLASS,
                lifetime=LIFETIME,
            )
        )
