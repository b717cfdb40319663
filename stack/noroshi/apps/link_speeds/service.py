"""The link speeds service: measures the links that this vehicle drives, and passes on everyone's records."""

from noroshi.apps.link_speeds.matching import MapMatcher
from noroshi.toolkit import (
    LINKS_PORT,
    LINKS_SLOT,
    BasicDelivered,
    BasicMessage,
    Body,
    Delivered,
    Fix,
    FreeEntry,
    SendRequest,
    Service,
)

_TRAFFIC_CLASS = 3  # background
_LIFETIME = 2.0  # seconds
# In step with the basic messages, the packets would get the same few of the records that take turns.
_JITTER = 0.2  # of the interval
# Their speed says nothing about the traffic's.
_NOT_TRAFFIC = ("pedestrian", "bicycle", "tram")


class LinkSpeedService(Service):
    """Sends bundles of link records in the basic message's free area, and in packets of their own."""

    message_types = ("links", "basic")
    channel_share = "link_speeds"

    def start(self) -> None:
        """Get a map matcher, if this is a vehicle with a map whose speed is the traffic's."""
        self._config = self.config.links
        self._sharing = self.link_sharing
        self._is_sending = False
        self._matcher: MapMatcher | None = None
        if not self._config.enabled:
            return
        self._sharing.subscribe(self._start_sending)
        # Every role builds the map's links now, since that is too slow to do at the first record.
        links = self.ldm.roads.links
        if len(links) and self.role == "obu" and self.config.vehicle.type not in _NOT_TRAFFIC:
            self._matcher = MapMatcher(links)

    def on_new_identity(self) -> None:
        """Forget the link that it is on, whose record would say where the old pseudonym was."""
        if self._matcher is not None:
            self._matcher = MapMatcher(self.ldm.roads.links)

    def on_fix(self, fix: Fix | None) -> None:
        """Make a record of each link that the vehicle has now driven from end to end."""
        if self._matcher is None or (fix is not None and fix.surveyed):
            return
        for link, speed, left_at in self._matcher.update(self.fix_time if fix else self.now, fix):
            self._sharing.add_measured(link, speed, left_at)

    def on_message(self, message: Body, event: Delivered | BasicDelivered) -> None:
        """Keep the records that another station sent."""
        self._sharing.add_heard(message, event)

    def basic_message_entry(self, message: BasicMessage) -> FreeEntry | None:
        """Return the next bundle, if there is one."""
        bundle = self._sharing.next_bundle(message) if self._config.enabled else None
        return FreeEntry(self._config.service_id, bundle) if bundle else None

    def _start_sending(self) -> None:
        if not self._is_sending and self.can_send(LINKS_SLOT):
            self._is_sending = True
            self.after(self.random.uniform(0, self._config.interval), self._send_packet)

    def _send_packet(self) -> None:
        self._is_sending = self._sharing.has_records()
        if not self._is_sending:
            return
        self.after(self._config.interval * self.random.uniform(1 - _JITTER, 1 + _JITTER), self._send_packet)
        # A record counts as sent once it is chosen, so none is chosen to replace a bundle that still waits.
        if not self.is_waiting(LINKS_SLOT) and (payload := self._sharing.next_payload()):
            self.send(
                SendRequest(
                    port=LINKS_PORT,
                    payload=payload,
                    traffic_class=_TRAFFIC_CLASS,
                    lifetime=_LIFETIME,
                    slot=LINKS_SLOT,
                )
            )
