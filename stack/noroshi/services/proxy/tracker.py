"""Turns a sensor's detections into tracks, whether or not the sensor follows objects itself."""

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from noroshi.messages.units import VULNERABLE, StationType, may_be_same
from noroshi.runtime.admission import Standing
from noroshi.runtime.steps import Steps, sorted_in_steps
from noroshi.services.proxy.sensors import MAX_SPEED, Detection, Sensor
from noroshi.services.proxy.track import KalmanFilter, MotionState, Track, has_velocity, state_of
from noroshi.services.proxy.tracks import SENSOR_RANK, Tracks

# Beyond this the plane bends too much, and more likely the sensor is wrong.
MAX_RANGE = 50_000.0  # metres
_GATE = 1.0  # metres that a detection may always lie from its track
_GATE_DEVIATIONS = 4.0  # standard deviations of the track's prediction, on top of that
_USUAL_GATE = 2.0  # metres, the radius of the first search
_WIDER_GATE = 6.0  # metres, of the second
_WIDEST_GATE = 40.0  # metres, of the last
_FASTEST_PERSON = 10.0  # m/s
_FASTEST_VEHICLE = 45.0  # m/s
# Two sensors that disagree by this much are not looking at the same road user.
_APART = 4.0  # metres
# In a heap of detections at one spot, comparing all with all would stall the station.
_MAX_CANDIDATES = 64  # tracks for each detection
# For each gate, how many tracks all the searches for one batch may look at. The first is enough for 10,000
# people at one to a square metre.
_LOOKED_AT = {_USUAL_GATE: 4_000_000, _WIDER_GATE: 1_000_000, _WIDEST_GATE: 1_000_000}
_LOOKED_AT_FOR_DUPLICATES = 4_000_000  # tracks, in all the searches of one batch for a duplicate
_MAX_PAIRS = 50_000  # pairs of detection and track in one search
_COST = itemgetter(0)


class _NamelessDetection(NamedTuple):
    """A detection that has no track name from its sensor, and its index in the batch."""

    number: int
    state: MotionState
    kind: StationType


class Tracker:
    """The association of detections with tracks. `named` holds those that sensors name themselves."""

    def __init__(self, tracks: Tracks, noise: float) -> None:
        self._tracks = tracks
        self._noise = noise
        self.named: dict[tuple[Sensor, int | str], Track] = {}

    def take(
        self, now: float, time: float, sensor: Sensor, detections: Sequence[Detection]
    ) -> Steps[tuple[list[Track], dict[int, str]]]:
        """Apply a sensor's batch, and return the tracks seen and, by index, why any detection was refused."""
        seen: dict[Track, int] = {}  # each with its detection's index
        refused: dict[int, str] = {}
        nameless: list[_NamelessDetection] = []
        point = self._tracks.plane.point
        effort = self._tracks.effort
        most = _LOOKED_AT_FOR_DUPLICATES / max(1, len(detections))
        for number, each in enumerate(detections):
            if effort.ends_step(8):
                yield
            x, y = point(each.position)
            if not (abs(x) < MAX_RANGE and abs(y) < MAX_RANGE):
                refused[number] = f"it is over {MAX_RANGE / 1000:.0f} km away"
                continue
            if each.speed is not None and not 0 <= each.speed <= MAX_SPEED:
                refused[number] = f"speed must be from 0 to {MAX_SPEED:.0f} m/s"
                continue
            state = state_of(time, x, y, each.speed, each.heading)
            if each.track is None:
                nameless.append(_NamelessDetection(number, state, each.station_type))
                continue
            track = self._follow(sensor, each.track, state)
            if track in seen:
                refused[number] = "its track is in this batch twice"
            elif (track := track or self._begin(now, sensor, state, each.station_type, most)) is None:
                refused[number] = self._table_full
            else:
                self.named[sensor, each.track] = track
                seen[self._update(track, sensor, state, each.station_type)] = number
        found = yield from self._associate(nameless, sensor, set(seen))
        for number, state, kind in nameless:
            if effort.ends_step(8):
                yield
            track = found.get(number)
            if track is None or not track.alive:
                track = self._begin(now, sensor, state, kind, most)
            if track is None:
                refused[number] = self._table_full
            else:
                seen[self._update(track, sensor, state, kind)] = number
        if effort.ends_step(0.5 * len(seen)):
            yield
        if len(self._tracks.by_id) >= self._tracks.limit:
            # A nearer object of the same batch may have taken its place.
            refused |= {number: self._table_full for track, number in seen.items() if not track.alive}
        if len(self.named) > 2 * len(self._tracks.by_id) + len(detections):
            self.named = {name: track for name, track in self.named.items() if track.alive}
        return [track for track in seen if track.alive], refused

    @property
    def _table_full(self) -> str:
        return f"the station follows {self._tracks.limit} objects already; raise proxy.max_objects"

    def _follow(self, sensor: Sensor, name: int | str, state: MotionState) -> Track | None:
        """Return the track that a sensor knows by `name`, unless it has parted from what others see."""
        track = self.named.get((sensor, name))
        if track is None or not track.alive:
            return None
        if len(track.seen_by) > 1 and math.dist(track.state.at(state.time), (state.x, state.y)) > _APART:
            recent = state.time - self._tracks.timeout
            if any(
                isinstance(other, Sensor) and other is not sensor and when > recent
                for other, when in track.seen_by.items()
            ):
                track.seen_by.pop(sensor, None)
                return None
        return track

    def _begin(
        self, now: float, sensor: Sensor, state: MotionState, kind: StationType, most: float
    ) -> Track | None:
        """Return a track for a newly seen road user, or None if the table is full.

        One that another sensor or unit already sees keeps its identity.
        """
        self._tracks.effort.spend(20)
        duplicate = self._tracks.find_duplicate(state, kind, sensor, most=most)
        return duplicate or self._tracks.add(now, kind, state, Standing(SENSOR_RANK, sensor.name))

    def _update(self, track: Track, sensor: Sensor, state: MotionState, kind: StationType) -> Track:
        if track.filter is None:
            track.filter = KalmanFilter(state, self._noise, track.state)
            self._tracks.hold_for(track, Standing(SENSOR_RANK, sensor.name))
        elif state.time >= track.filter.state.time:
            track.filter.update(state, track.kind)
        track.state = track.filter.state
        track.kind = kind or track.kind
        track.seen_by[sensor] = state.time
        track.sensed = state.time
        return track

    def _associate(
        self, nameless: list[_NamelessDetection], sensor: Sensor, claimed: set[Track]
    ) -> Steps[dict[int, Track]]:
        """Find the detections' tracks, likeliest pairs first. Only what is left is sought far and wide."""
        found: dict[int, Track] = {}
        effort = self._tracks.effort
        for radius, looked_at in _LOOKED_AT.items():
            left = [each for each in nameless if each.number not in found]
            if not left or len(claimed) == len(self._tracks.by_id):
                break
            kept = math.ceil(_MAX_PAIRS / len(left))
            pairs = []
            for each in left:
                candidates = self._candidates(each, sensor, radius, claimed, looked_at / len(left))
                pairs += candidates if len(candidates) <= kept else sorted(candidates, key=_COST)[:kept]
                if effort.ends_step(2 + 2 * len(candidates)):
                    yield
            for _, number, track in (yield from sorted_in_steps(pairs, _COST, effort)):
                if number not in found and track not in claimed:
                    found[number] = track
                    claimed.add(track)
                if effort.ends_step(1):
                    yield
        return found

    def _candidates(
        self, seen: _NamelessDetection, sensor: Sensor, radius: float, claimed: set[Track], most: float
    ) -> list[tuple[float, int, Track]]:
        """Return each track that a detection could belong to, as (cost, detection's index, track)."""
        time, x, y, vx, vy, _, _ = seen.state
        found = []
        for track in self._tracks.around(x, y, radius, most):
            last = track.state
            then, east, north, east_speed, north_speed, _, _ = last
            elapsed = time - then
            north_gap = north + north_speed * elapsed - y
            if not -radius <= north_gap <= radius:
                continue
            gap = math.hypot(east + east_speed * elapsed - x, north_gap)
            if gap > radius or track in claimed or track.filter is None or sensor not in track.seen_by:
                continue
            if not track.alive or not may_be_same(seen.kind, track.kind):
                continue
            if not has_velocity(last):
                gate = _GATE + elapsed * (_FASTEST_PERSON if track.kind in VULNERABLE else _FASTEST_VEHICLE)
                # One that was seen only once must not take a detection from one that is known to be there.
                cost = gap + _GATE
            else:
                gate = _GATE + (_GATE_DEVIATIONS * track.filter.spread(time) if gap > _GATE else 0)
                cost = gap + (math.hypot(last.vx - vx, last.vy - vy) / 4 if has_velocity(seen.state) else 0)
            if gap <= gate:
                found.append((cost, seen.number, track))
                if len(found) == _MAX_CANDIDATES:
                    break
        return found
