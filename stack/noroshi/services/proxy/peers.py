"""Other roadside units: what they report, and agreeing with them on one identity for each road user."""

import math
from collections import Counter
from dataclasses import dataclass

from noroshi.messages.units import StationType
from noroshi.runtime.admission import Standing
from noroshi.runtime.steps import Steps
from noroshi.services.proxy.sensors import MAX_SPEED, Sensor
from noroshi.services.proxy.track import MotionState, Track, state_of
from noroshi.services.proxy.tracks import PEER_RANK, Tracks
from noroshi.wire.report import Report, Sighting

MAX_PEERS = 4096  # roadside units
MAX_CLOCK_ERROR = 2.0  # seconds between a report's time and this unit's
MAX_DELAY = 0.5  # seconds beyond a peer's usual lag
_FORGOTTEN_AFTER = 60.0  # seconds of silence, after which a peer gives way in a full table
# A peer's usual lag may grow this fast, so that a step of its clock is soon forgiven.
_LAG_GROWTH = 0.1  # seconds a second
_WITHDRAWN_FOR = 1.0  # seconds for which a withdrawn track is not proxied
# Long enough for a unit that hears the road user to say so.
_WAIT_FOR_OBJECTIONS = 0.05  # seconds
# This unit's sensors have lost a road user that they have not seen for so long.
_HANDED_OVER = 0.25  # seconds
_APART = 6.0  # metres, beyond which one ID is taken to stand for two road users

_KINDS = {int(kind): kind for kind in StationType if kind is not StationType.ROADSIDE_UNIT}


@dataclass(slots=True)
class PeerTiming:
    """When a peer was last heard, and how long its reports usually take, in seconds."""

    heard: float
    lag: float  # the least that its reports seem to take, which is mostly the difference of the clocks


class Peers:
    """The peers that report to this unit, and the merging of their sightings into its tracks."""

    def __init__(self, tracks: Tracks) -> None:
        self.by_id: dict[int, PeerTiming] = {}
        self.counts: Counter[str] = Counter()
        self.given_up: list[Sighting] = []  # IDs that the others should stop using
        self._tracks = tracks

    def delay(self, now: float, utc: float, report: Report) -> float | None:
        """Return the seconds that a report took beyond its peer's usual lag, or None to ignore it."""
        lag = utc - report.time
        if abs(lag) > MAX_CLOCK_ERROR:
            self.counts["stale"] += 1
            return None
        if (peer := self.by_id.get(report.reporter)) is None:
            if len(self.by_id) >= MAX_PEERS:
                self.by_id = {
                    key: each for key, each in self.by_id.items() if now - each.heard < _FORGOTTEN_AFTER
                }
            if len(self.by_id) >= MAX_PEERS:
                self.counts["too_many_peers"] += 1
                return None
            peer = PeerTiming(now, lag)
            self.by_id[report.reporter] = peer
        peer.lag = min(lag, peer.lag + _LAG_GROWTH * min(1.0, now - peer.heard))
        peer.heard = now
        is_late = lag - peer.lag > MAX_DELAY
        self.counts["stale" if is_late else "taken"] += 1
        return None if is_late else lag - peer.lag

    def take(
        self, now: float, sent: float, report: Report, centre: tuple[float, float], reach: float
    ) -> Steps[list[Track]]:
        """Store the sightings within `reach`, and return the tracks that they changed."""
        tracks = self._tracks
        changed = []
        standing = Standing(PEER_RANK, report.reporter)
        for seen in report.sightings:
            if tracks.effort.ends_step(12):
                yield
            track = tracks.by_id.get(seen.station_id)
            if seen.withdrawn:
                if track is not None:
                    track.withdrawn_until = now + _WITHDRAWN_FOR
                continue
            x, y = tracks.plane.point(seen.position)
            if seen.age > tracks.timeout or (seen.speed or 0) > MAX_SPEED:
                continue
            state = state_of(sent - seen.age, x, y, seen.speed, seen.heading)
            kind = _KINDS.get(seen.station_type, StationType.UNKNOWN)
            if tracks.is_watched(state) or (track is not None and track.filter is not None):
                if self.is_own(report.reporter, seen.station_id, state, kind):
                    continue
                track = tracks.by_id.get(seen.station_id)
            if track is None:
                if math.dist(centre, (x, y)) > reach:
                    continue
                if (track := tracks.add(now, kind, state, standing, seen.station_id)) is None:
                    self.counts["table_full"] += 1
                    continue
                if not report.has_radio:
                    track.withdrawn_until = now + _WAIT_FOR_OBJECTIONS
            elif state.time <= track.state.time:
                continue
            elif now - track.sensed > tracks.timeout:
                tracks.hold_for(track, standing)
            track.state = state
            track.kind = kind
            track.filter = None
            changed.append(track)
        return changed

    def is_own(self, reporter: int, station_id: int, state: MotionState, kind: StationType) -> bool:
        """Return whether this unit's sensors see that road user too.

        If so, both units come to use the lower ID.
        """
        tracks = self._tracks
        track = tracks.by_id.get(station_id)
        if track is not None and track.filter is not None:
            if state.time - track.state.time > _HANDED_OVER:
                return False
            if math.dist(track.state.at(state.time), (state.x, state.y)) <= _APART:
                _note_seen_by(track, reporter, state.time, tracks.timeout)
                return True
            tracks.rename(track, tracks.new_id())
            return False
        track = (
            tracks.find_duplicate(state, kind, reporter, only_own=True) if tracks.is_watched(state) else None
        )
        if track is None or state.time - track.state.time > tracks.timeout:
            return False
        if station_id < track.station_id:
            position = tracks.plane.position(state.x, state.y)
            self.given_up.append(Sighting(track.station_id, position, None, None, 0, kind, withdrawn=True))
            tracks.rename(track, station_id)
            _note_seen_by(track, reporter, state.time, tracks.timeout)
        return True


def _note_seen_by(track: Track, reporter: int, time: float, timeout: float) -> None:
    """Record that a peer sees a track. A new peer clears out those that no longer do."""
    if reporter not in track.seen_by:
        track.seen_by = {
            who: when
            for who, when in track.seen_by.items()
            if isinstance(who, Sensor) or time - when <= timeout
        }
    track.seen_by[reporter] = time
