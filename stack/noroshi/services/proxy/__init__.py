"""The roadside proxy: tracks what sensors and other units see, and speaks for those who send nothing."""

from collections.abc import Iterable, Sequence

from noroshi.events import BasicDelivered, Reported
from noroshi.itstime import its_milliseconds
from noroshi.ldm.objects import is_proxy
from noroshi.messages.basic import BasicMessage
from noroshi.messages.cam import Cam
from noroshi.messages.catalogue import Body
from noroshi.messages.vam import Vam
from noroshi.services import Service
from noroshi.services.proxy.budget import CYCLE, cycle_of
from noroshi.services.proxy.disseminator import Disseminator
from noroshi.services.proxy.matching import Matcher
from noroshi.services.proxy.peers import Peers
from noroshi.services.proxy.sensors import Detection, Sensors
from noroshi.services.proxy.track import Track, state_of
from noroshi.services.proxy.tracker import Tracker
from noroshi.services.proxy.tracks import Tracks
from noroshi.wire.ethernet import HEADER_SIZE
from noroshi.wire.packet import Packet, mac_of
from noroshi.wire.report import Report, Sighting

# A message that seems older than this comes from a clock that is wrong.
_MAX_MESSAGE_AGE = 1.1


class Proxy(Service):
    message_types = ("cam", "vam", "basic")

    def start(self) -> None:
        config = self.context.config.proxy
        self.sensors = Sensors(config)
        self.tracks = Tracks(config, self.random)
        self.peers = Peers(self.tracks)
        self.disseminator = Disseminator(self.context, self.router, self.tracks)
        self._tracker = Tracker(self.tracks, config.noise)
        self._matcher = Matcher(self.tracks)
        self._is_cycling = False
        self._tidied = self.now

    def detect(self, detections: Sequence[Detection], name: str, age: float) -> dict[int, str]:
        sensor = self.sensors.hear(name, self.now)
        if detections:
            self.tracks.centre_on(self.context.ego.position or detections[0].position)
        seen, refused = self._tracker.take(self.now, self.now - age, sensor, detections)
        sensor.objects = len(seen)
        self._match_newborn(seen)
        self._report(seen)
        self.disseminator.offer(seen)
        return refused

    def track_of(self, sensor: str, name: int | str) -> Track | None:
        return self._tracker.named.get((self.sensors.by_name[sensor], name))

    def receive_report(self, report: Report) -> None:
        here = self.context.ego.position or next((each.position for each in report.sightings), None)
        if report.reporter == self.station_id or here is None:
            return
        if (delay := self.peers.delay(self.now, self.context.ego.utc(), report)) is None:
            return
        self.tracks.centre_on(here)
        centre, reach = self.tracks.plane.point(here), self.context.config.proxy.max_distance
        changed = self.peers.take(self.now, self.now - delay, report, centre, reach)
        newborn = self._match_newborn(changed)
        self._report(track for track in newborn if track.equipped)
        if held := [track for track in newborn if track.withdrawn_until > self.now]:
            self.context.timers.at(held[0].withdrawn_until, lambda: self.disseminator.offer(held))
        self.disseminator.offer(changed)

    def receive(self, packet: Packet, message: Body) -> None:
        if isinstance(message, Cam) and is_proxy(packet, message):
            self._hear_other_unit(packet, message)
        elif isinstance(message, Cam | Vam):
            self.disseminator.budget.hear(self.now, message, HEADER_SIZE + len(packet.raw))
            age = (its_milliseconds(self.context.ego.utc()) / 1000 - message.generation_time) % 65.536
            self._hear_speaker(
                mac_of(packet.source.address), message.station_id, age if age <= _MAX_MESSAGE_AGE else 0
            )

    def on_basic(self, event: BasicDelivered, message: BasicMessage) -> None:
        self._hear_speaker(event.sender, message.station_id, 0)

    def _hear_speaker(self, mac: bytes, station_id: int, age: float) -> None:
        if (entry := self.ldm.objects.speaker(mac, station_id)) is not None:
            self._matcher.hear(entry, self.now - age)
        if self.now - self._tidied > 1:
            self._tidied = self.now
            self._matcher.forget_silent(self.now)

    def _hear_other_unit(self, packet: Packet, cam: Cam) -> None:
        """Units with no backhaul between them still agree on IDs, if they hear each other."""
        if cam.position is not None and self.tracks.by_id and not self.peers.by_id:
            state = state_of(self.now, *self.tracks.plane.point(cam.position), cam.speed, cam.heading)
            self.peers.is_own(int.from_bytes(packet.source.address), cam.station_id, state, cam.station_type)

    def _match_newborn(self, tracks: list[Track]) -> list[Track]:
        """A newcomer goes out at once, so it cannot wait for the cycle to find that it is equipped."""
        if newborn := [track for track in tracks if track.born == self.now]:
            self.disseminator.offer(self._matcher.match(self.now, newborn))
            if not self._is_cycling:
                self._plan_cycle()
        return newborn

    def _plan_cycle(self) -> None:
        self._is_cycling = True
        self.context.timers.at((cycle_of(self.now) + 1) * CYCLE, self._cycle)

    def _cycle(self) -> None:
        self.tracks.refresh(self.now)
        released = self._matcher.match(self.now)
        self._matcher.forget_silent(self.now)
        self._report(track for track in self._matcher.matched if track.filter is None)
        self.disseminator.queue.adapt(self.now)
        self.disseminator.offer(released)
        self._is_cycling = False
        if self.tracks.by_id:
            self._plan_cycle()

    def _report(self, tracks: Iterable[Track]) -> None:
        """An equipped one goes as withdrawn, for the units that do not hear it."""
        position, now = self.tracks.plane.position, self.now
        sightings, self.peers.given_up = self.peers.given_up, []
        for track in tracks:
            if track.doubtful:
                continue
            time, x, y, _, _, speed, heading = track.state
            sightings.append(
                Sighting(
                    track.station_id, position(x, y), speed, heading, now - time, track.kind, track.equipped
                )
            )
        if sightings:
            has_radio = bool(self.context.radios)
            report = Report(self.station_id, self.context.ego.utc(), has_radio, tuple(sightings))
            self.context.outbox.events.append(Reported(report))
