"""The roadside proxy: tracks what sensors and other units see, and speaks for those who send nothing.

Its work grows with the number of objects, so it is done in steps. The steps of different sensors, of peers
and of the cycle may take turns.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from noroshi.events import BasicDelivered, Delivered, Reported
from noroshi.geo import Position
from noroshi.ldm.objects import is_proxy
from noroshi.messages.cam import Cam
from noroshi.messages.registry import Body
from noroshi.messages.vam import Vam
from noroshi.runtime.its_time import its_milliseconds
from noroshi.runtime.steps import Steps, finish
from noroshi.services.base import Service
from noroshi.services.proxy.budget import CYCLE, cycle_of
from noroshi.services.proxy.disseminator import Disseminator
from noroshi.services.proxy.matching import TrackMatcher
from noroshi.services.proxy.peers import Peers
from noroshi.services.proxy.sensors import Detection, Sensors
from noroshi.services.proxy.track import Track, state_of
from noroshi.services.proxy.tracker import Tracker
from noroshi.services.proxy.tracks import Tracks
from noroshi.t109.basic_message import BasicMessage
from noroshi.wire.envelope import Trust, may_replace
from noroshi.wire.ethernet import HEADER_SIZE
from noroshi.wire.packet import Packet, mac_of
from noroshi.wire.report import MAX_SIGHTINGS, Report, Sighting

# A message that seems older than this comes from a clock that is wrong.
_MAX_MESSAGE_AGE = 1.1  # seconds
# Longer than a step takes, so that other timers and the radios have their turn.
_PAUSE = 0.004  # seconds
_REPORTED_A_STEP = 5 * MAX_SIGHTINGS  # tracks
_OFFERED_A_STEP = 1000  # tracks


class ProxyService(Service):
    """Joins the proxy's parts: sensors and peers feed the tracks, and the disseminator sends them."""

    message_types = ("cam", "vam", "basic")

    def start(self) -> None:
        """Make the parts. The cycle begins with the first track."""
        config = self.context.config.proxy
        self.sensors = Sensors(config)
        self.tracks = Tracks(config, self.random, self.context.outbox.counts.crowding)
        self.peers = Peers(self.tracks)
        self.disseminator = Disseminator(self.context, self.router, self.tracks)
        self._tracker = Tracker(self.tracks, config.noise)
        self._least_trust = self._least_trust_to_believe()
        self._matcher = TrackMatcher(self.tracks, self._least_trust)
        self._matcher_runs: deque[Steps[None]] = deque()
        self._inputs_under_way = 0
        self._is_cycling = False
        self._tidied = self.now

    def _least_trust_to_believe(self) -> Trust:
        """Return what a sender needs for this unit to leave out a road user on its word."""
        security = self.context.security
        # A unit with no roots can ask for no more than a good signature.
        return "untrusted" if security.signer and not security.trusted else security.own_trust

    def detect(self, detections: Sequence[Detection], name: str, age: float) -> dict[int, str]:
        """Take what a sensor saw `age` seconds ago, and say by index why any object was refused."""
        return finish(self.detect_in_steps(detections, name, self.now - age))

    def detect_in_steps(
        self, detections: Sequence[Detection], name: str, time: float
    ) -> Steps[dict[int, str]]:
        """Take what a sensor saw at `time`. One sensor's batch must end before its next begins."""
        now = self.now
        sensor = self.sensors.hear(name, now)
        origin = (self.context.ego.position or detections[0].position) if detections else None
        with self._centred(origin):
            seen, refused = yield from self._tracker.take(now, time, sensor, detections)
        sensor.objects = len(seen)
        if self.tracks.effort.ends_step(0.5 * len(seen)):
            yield
        yield from self._match_newborn(now, seen)
        yield from self._report(seen)
        if self.tracks.effort.ends_step(2 * len(seen)):
            yield
        yield from self._offer(seen)
        return refused

    def track_of(self, sensor: str, name: int | str) -> Track | None:
        """Return the track that a sensor follows under that name."""
        return self._tracker.named.get((self.sensors.by_name[sensor], name))

    def receive_report(self, report: Report) -> None:
        """Take a peer's report from the backhaul."""
        finish(self.receive_report_in_steps(report))

    def receive_report_in_steps(self, report: Report) -> Steps[None]:
        """Take a peer's report, a step at a time."""
        now = self.now
        here = self.context.ego.position or next((each.position for each in report.sightings), None)
        if report.reporter == self.station_id or here is None:
            return
        if (delay := self.peers.delay(now, self.context.ego.utc(), report)) is None:
            return
        reach = self.context.config.proxy.max_distance
        with self._centred(here):
            changed = yield from self.peers.take(
                now, now - delay, report, self.tracks.plane.point(here), reach
            )
        newborn = yield from self._match_newborn(now, changed)
        yield from self._report([track for track in newborn if track.equipped])
        if held := [track for track in newborn if track.withdrawn_until > self.now]:
            self.context.timers.at(held[0].withdrawn_until, lambda: self.disseminator.offer(held))
        yield from self._offer(changed)

    @contextmanager
    def _centred(self, origin: Position | None) -> Iterator[None]:
        """Move an empty plane to `origin`, and keep it still while an input is turned into tracks."""
        if origin is not None and not self._inputs_under_way:
            self.tracks.centre_on(origin)
        self._inputs_under_way += 1
        try:
            yield
        finally:
            self._inputs_under_way -= 1
            if self.tracks.by_id and not self._is_cycling:
                self._plan_cycle()

    def on_message(self, message: Body, event: Delivered | BasicDelivered) -> None:
        """Note the equipped road users that a message shows, and those that other units send by proxy."""
        if isinstance(event, Delivered):
            self._hear_packet(event.packet, message)
        elif isinstance(message, BasicMessage) and self._least_trust == "unsigned":
            self._hear_speaker(event.sender, message.station_id, 0)

    def _hear_packet(self, packet: Packet, message: Body) -> None:
        if isinstance(message, Cam) and is_proxy(packet, message):
            self._hear_other_unit(packet, message)
        elif isinstance(message, Cam | Vam):
            is_credible = may_replace(packet.trust, self._least_trust)
            self.disseminator.budget.hear(self.now, message, HEADER_SIZE + len(packet.raw), is_credible)
            if is_credible:
                age = (its_milliseconds(self.context.ego.utc()) / 1000 - message.generation_time) % 65.536
                self._hear_speaker(
                    mac_of(packet.source.address), message.station_id, age if age <= _MAX_MESSAGE_AGE else 0
                )

    def _hear_speaker(self, mac: bytes, station_id: int, age: float) -> None:
        if (entry := self.ldm.objects.speaker(mac, station_id)) is not None:
            self._matcher.hear(entry, self.now - age)
        if self.now - self._tidied > 1 and not self._matcher_runs:
            self._tidied = self.now
            self._matcher.forget_silent(self.now)

    def _hear_other_unit(self, packet: Packet, cam: Cam) -> None:
        """Agree on an ID with a unit that is heard on the air, for want of a backhaul."""
        # This unit would sign the ID that it adopts.
        if not may_replace(packet.trust, self.context.security.own_trust):
            return
        if cam.position is not None and self.tracks.by_id and not self.peers.by_id:
            state = state_of(self.now, *self.tracks.plane.point(cam.position), cam.speed, cam.heading)
            self.peers.is_own(int.from_bytes(packet.source.address), cam.station_id, state, cam.station_type)

    def _match_newborn(self, born: float, tracks: list[Track]) -> Steps[list[Track]]:
        """Match the new tracks, and return them. They go out at once, so they cannot wait for the cycle."""

        def match() -> Steps[None]:
            released = yield from self._matcher.match(born, newborn)
            yield from self._offer(released)

        if newborn := [track for track in tracks if track.born == born]:
            yield from self._with_the_matcher(match())
        return newborn

    def _with_the_matcher(self, run: Steps[None]) -> Steps[None]:
        """Do a run of the matcher, after finishing any that others began."""
        runs = self._matcher_runs
        runs.append(run)
        while run in runs:
            try:
                next(runs[0])
            except StopIteration:
                runs.popleft()
            else:
                yield

    def _plan_cycle(self) -> None:
        self._is_cycling = True
        self.context.timers.at((cycle_of(self.now) + 1) * CYCLE, lambda: self._go_on_with(self._cycle()))

    def _go_on_with(self, cycle: Steps[None]) -> None:
        """Take a step of the cycle. The next cycle follows even if this one raises."""
        self.tracks.effort.begin_step()
        is_over = True
        try:
            for _ in cycle:
                is_over = False
                self.after(_PAUSE, lambda: self._go_on_with(cycle))
                break
        finally:
            if is_over:
                self._is_cycling = False
                if self.tracks.by_id:
                    self._plan_cycle()

    def _cycle(self) -> Steps[None]:
        yield from self.tracks.refresh(self.now)
        yield from self._with_the_matcher(self._match_all())

    def _match_all(self) -> Steps[None]:
        released = yield from self._matcher.match(self.now)
        self._matcher.forget_silent(self.now)
        yield from self._report([track for track in self._matcher.matched if track.filter is None])
        if self.tracks.effort.ends_step(0.5 * len(self.disseminator.queue)):
            yield
        self.disseminator.queue.adapt(self.now)
        yield from self._offer(released)

    def _offer(self, tracks: list[Track]) -> Steps[None]:
        self.disseminator.offer(tracks[:_OFFERED_A_STEP])
        for start in range(_OFFERED_A_STEP, len(tracks), _OFFERED_A_STEP):
            yield
            self.disseminator.offer(tracks[start : start + _OFFERED_A_STEP])

    def _report(self, tracks: list[Track]) -> Steps[None]:
        self._report_at_once(tracks[:_REPORTED_A_STEP])
        for start in range(_REPORTED_A_STEP, len(tracks), _REPORTED_A_STEP):
            yield
            self._report_at_once(tracks[start : start + _REPORTED_A_STEP])

    def _report_at_once(self, tracks: list[Track]) -> None:
        """Report tracks to the peers. An equipped one goes as withdrawn, for units that do not hear it."""
        position = self.tracks.plane.position
        now = self.now
        sightings = self.peers.given_up.copy()
        self.peers.given_up.clear()
        for track in tracks:
            if track.doubtful or not track.alive:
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
            self.emit(Reported(report))
