"""The table of tracks, in a flat plane around the unit, with a hash for finding those near a point."""

import math
from random import Random

from noroshi.config import ProxyConfig
from noroshi.geo import Position, metres_per_degree, signed_angle
from noroshi.messages.units import VULNERABLE, StationType, may_be_same
from noroshi.services.proxy.track import State, Track, has_velocity

_CELL = 10.0
# Two people to a square metre. More are a fault, and must not make every search slow.
_MOST_IN_A_CELL = 200
# How far a track can have come since it was last hashed, a cycle ago.
_DRIFT = 3.0
# How far two sensors may disagree about one road user.
_SAME_VEHICLE, _SAME_PERSON, _SAME_VELOCITY = 2.0, 1.0, 3.0
# A CPM has room only for the low bits of an ID, so those alone must tell tracks apart.
SHORT_IDS = 65_536


class Plane:
    def __init__(self, origin: Position) -> None:
        self._origin = origin
        self._east, self._north = metres_per_degree(max(-89.0, min(89.0, origin.lat)))

    def point(self, position: Position) -> tuple[float, float]:
        degrees_east = (position.lon - self._origin.lon + 180) % 360 - 180
        return degrees_east * self._east, (position.lat - self._origin.lat) * self._north

    def position(self, x: float, y: float) -> Position:
        lat = max(-90.0, min(90.0, self._origin.lat + y / self._north))
        return Position(lat, signed_angle(self._origin.lon + x / self._east))


class Tracks:
    def __init__(self, config: ProxyConfig, random: Random) -> None:
        self.by_id: dict[int, Track] = {}
        self.plane = Plane(Position(0, 0))
        self.timeout = config.timeout
        self.limit = config.max_objects
        self._random = random
        self._short_ids: set[int] = set()
        self._cells: dict[tuple[float, float], list[Track]] = {}
        self._own_cells: set[tuple[float, float]] | None = None

    def centre_on(self, origin: Position) -> None:
        if not self.by_id:
            self.plane = Plane(origin)

    def add(self, now: float, kind: StationType, state: State, station_id: int | None = None) -> Track | None:
        """None if the table is full."""
        if len(self.by_id) >= self.limit:
            return None
        track = Track(self.new_id() if station_id is None else station_id, kind, state, now)
        self.by_id[track.station_id] = track
        self._short_ids.add(track.station_id % SHORT_IDS)
        self._cells.setdefault((state.x // _CELL, state.y // _CELL), []).append(track)
        return track

    def new_id(self) -> int:
        while (station_id := self._random.getrandbits(32)) % SHORT_IDS in self._short_ids:
            pass
        return station_id

    def rename(self, track: Track, station_id: int) -> None:
        if (namesake := self.by_id.get(station_id)) is not None:
            namesake.alive = False
        del self.by_id[track.station_id]
        track.station_id, track.sent = station_id, None
        self.by_id[station_id] = track
        self._short_ids.add(station_id % SHORT_IDS)

    def refresh(self, now: float) -> None:
        """Drop those that nobody has seen for too long, and hash the rest where they should be now."""
        cells: dict[tuple[float, float], list[Track]] = {}
        for track in list(self.by_id.values()):
            time, x, y, vx, vy, _, _ = track.state
            if (age := now - time) > self.timeout:
                track.alive = False
                del self.by_id[track.station_id]
            else:
                cells.setdefault(((x + vx * age) // _CELL, (y + vy * age) // _CELL), []).append(track)
        self._cells = cells
        self._own_cells = None
        self._short_ids = {station_id % SHORT_IDS for station_id in self.by_id}

    def is_watched(self, state: State) -> bool:
        """Whether this unit's own sensors saw anything near there when this was first asked in the cycle."""
        if self._own_cells is None:
            own = (track.state for track in self.by_id.values() if track.filter is not None)
            cells = {(each.x // _CELL, each.y // _CELL) for each in own}
            self._own_cells = {(x + dx, y + dy) for x, y in cells for dx in (-1, 0, 1) for dy in (-1, 0, 1)}
        return (state.x // _CELL, state.y // _CELL) in self._own_cells

    def around(self, x: float, y: float, radius: float) -> list[Track]:
        """Those within `radius`, and some beyond."""
        reach, cell = radius + _DRIFT, self._cells.get
        found: list[Track] = []
        rows = range(int((y - reach) // _CELL), int((y + reach) // _CELL) + 1)
        for column in range(int((x - reach) // _CELL), int((x + reach) // _CELL) + 1):
            for row in rows:
                found += cell((column, row), ())[:_MOST_IN_A_CELL]
        return found

    def twin(self, seen: State, kind: StationType, observer: object, only_own: bool = False) -> Track | None:
        """The track that is surely the same road user, and that this observer does not tell of already."""
        best, gate = None, _SAME_PERSON if kind in VULNERABLE else _SAME_VEHICLE
        for track in self.around(seen.x, seen.y, gate):
            if (only_own and track.filter is None) or not track.alive:
                continue
            state = track.state
            if has_velocity(state):
                gap = math.dist(state.at(seen.time), (seen.x, seen.y))
            else:
                gap = math.dist(seen.at(state.time), (state.x, state.y))
            if gap > gate or seen.time - track.seen_by.get(observer, -math.inf) <= self.timeout:
                continue
            both_move = has_velocity(state) and has_velocity(seen)
            differ = both_move and math.hypot(state.vx - seen.vx, state.vy - seen.vy) > _SAME_VELOCITY
            if not differ and may_be_same(kind, track.kind):
                best, gate = track, gap
        return best
