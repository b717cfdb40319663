"""The table of tracks, in a flat plane around the unit, with a hash for finding those near a point."""

import math
from collections import Counter
from random import Random

from noroshi.config import ProxyConfig
from noroshi.geo import Position, metres_per_degree, signed_angle
from noroshi.messages.units import VULNERABLE, StationType, may_be_same
from noroshi.runtime.admission import Admission, Crowding, Standing
from noroshi.runtime.steps import Effort, Steps
from noroshi.services.proxy.track import MotionState, Track, has_velocity

_CELL = 10.0  # metres, the side of a cell of the hash
# Two people to a square metre. More are a fault, and must not make every search slow.
_MOST_IN_A_CELL = 200  # tracks
# How far a track can have come since it was last hashed, a cycle ago.
_DRIFT = 3.0  # metres
# How far two sensors may disagree about one road user.
_SAME_VEHICLE = 2.0  # metres
_SAME_PERSON = 1.0  # metres
_SAME_VELOCITY = 3.0  # m/s
# A CPM has room only for the low bits of an ID, so those alone must tell tracks apart.
SHORT_IDS = 65_536  # object IDs
# In a full table, what this unit's sensors see ranks above what its peers report.
PEER_RANK = 0
SENSOR_RANK = 1

_Cell = tuple[float, float]


class LocalPlane:
    """A flat map around an origin, in metres east (x) and north (y)."""

    def __init__(self, origin: Position) -> None:
        self._origin = origin
        self._east, self._north = metres_per_degree(max(-89.0, min(89.0, origin.lat)))

    def point(self, position: Position) -> tuple[float, float]:
        """Convert a position to x and y."""
        degrees_east = (position.lon - self._origin.lon + 180) % 360 - 180
        return degrees_east * self._east, (position.lat - self._origin.lat) * self._north

    def position(self, x: float, y: float) -> Position:
        """Convert x and y to a position."""
        lat = max(-90.0, min(90.0, self._origin.lat + y / self._north))
        return Position(lat, signed_angle(self._origin.lon + x / self._east))


class Tracks:
    """The table of tracks, by station ID and by place."""

    def __init__(self, config: ProxyConfig, random: Random, crowding: Crowding) -> None:
        self.by_id: dict[int, Track] = {}
        self.plane = LocalPlane(Position(0, 0))
        self.timeout = config.timeout
        self.limit = config.max_objects
        # Shared by all that work on the tracks, since a search costs whatever it finds.
        self.effort = Effort()
        self._admission: Admission[Track] = Admission("tracks", self.limit, crowding, _nearness, self._remove)
        self._random = random
        self._short_ids: Counter[int] = Counter()
        self._cells: dict[_Cell, list[Track]] = {}
        self._own_cells: set[_Cell] | None = None
        self._added: list[Track] = []  # since the last refresh began

    def centre_on(self, origin: Position) -> None:
        """Move the plane's origin, unless there are tracks in it."""
        if not self.by_id:
            self.plane = LocalPlane(origin)

    def add(
        self,
        now: float,
        kind: StationType,
        state: MotionState,
        standing: Standing,
        station_id: int | None = None,
    ) -> Track | None:
        """Begin a track. Return None if the table is full of tracks with a better claim."""
        track = Track(self.new_id() if station_id is None else station_id, kind, state, now)
        if not self._admission.admit(track, standing, lambda: _nearness(track)):
            return None
        self._name(track)
        self._added.append(track)
        cell = self._cells.setdefault(_cell_of(state), [])
        is_hidden = standing.rank == SENSOR_RANK and len(cell) >= _MOST_IN_A_CELL
        cell.insert(0 if is_hidden else len(cell), track)
        return track

    def hold_for(self, track: Track, standing: Standing) -> None:
        """Count a track in the share of another sensor or peer."""
        self._admission.admit(track, standing, lambda: _nearness(track))

    def new_id(self) -> int:
        """Draw a random station ID whose low 16 bits no track has."""
        while (station_id := self._random.getrandbits(32)) % SHORT_IDS in self._short_ids:
            pass
        return station_id

    def rename(self, track: Track, station_id: int) -> None:
        """Give a track another station ID, and remove any that had it. It then counts as never sent."""
        if (namesake := self.by_id.get(station_id)) is not None:
            self._remove(namesake)
        self._unname(track)
        track.station_id = station_id
        track.sent = None
        self._name(track)

    def _name(self, track: Track) -> None:
        self.by_id[track.station_id] = track
        self._short_ids[track.station_id % SHORT_IDS] += 1

    def _unname(self, track: Track) -> None:
        del self.by_id[track.station_id]
        short_id = track.station_id % SHORT_IDS
        self._short_ids[short_id] -= 1
        if not self._short_ids[short_id]:
            del self._short_ids[short_id]

    def _remove(self, track: Track) -> None:
        track.alive = False
        # Most of its memory, which would otherwise be freed with that of thousands of others.
        track.filter = None
        self._admission.release(track)
        self._unname(track)

    def refresh(self, now: float) -> Steps[None]:
        """Drop the tracks that have gone unseen too long, and hash the rest where they should be now."""
        cells: dict[_Cell, list[Track]] = {}
        # A search sees only the first of a crowded cell, and those must not be the peers'.
        stored = [track for track in self.by_id.values() if track.filter is not None]
        stored += [track for track in self.by_id.values() if track.filter is None]
        self._added = []
        self.effort.spend(0.3 * len(stored))
        for track in stored:
            time, x, y, vx, vy, _, _ = track.state
            if (age := now - time) <= self.timeout:
                cells.setdefault(((x + vx * age) // _CELL, (y + vy * age) // _CELL), []).append(track)
            elif track.alive:
                self._remove(track)
                self.effort.spend(5)
            if self.effort.ends_step(1):
                yield
        for track in self._added:
            cells.setdefault(_cell_of(track.state), []).append(track)
        self._cells = cells
        self._own_cells = None

    def is_watched(self, state: MotionState) -> bool:
        """Return whether this unit's own sensors see anything in that cell or one beside it.

        Their cells are listed once in each cycle, when this is first asked.
        """
        if self._own_cells is None:
            self._own_cells = {
                _cell_of(each.state) for each in self.by_id.values() if each.filter is not None
            }
            self.effort.spend(0.4 * len(self.by_id))
        if not self._own_cells:
            return False
        x, y = _cell_of(state)
        return not self._own_cells.isdisjoint([(x + dx, y + dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)])

    def around(self, x: float, y: float, radius: float, most: float = math.inf) -> list[Track]:
        """Return the tracks within `radius`, and some beyond. Of over `most`, return some of each cell."""
        reach = radius + _DRIFT
        rows = range(int((y - reach) // _CELL), int((y + reach) // _CELL) + 1)
        columns = range(int((x - reach) // _CELL), int((x + reach) // _CELL) + 1)
        cells = [cell for column in columns for row in rows if (cell := self._cells.get((column, row)))]
        share = _MOST_IN_A_CELL
        if share * len(cells) > most and sum(map(len, cells)) > most:
            share = min(share, math.ceil(most / len(cells)))
        found: list[Track] = []
        for cell in cells:
            found += cell[:share]
        self.effort.spend(2 + 0.2 * len(rows) * len(columns) + 0.6 * len(found))
        return found

    def find_duplicate(
        self,
        seen: MotionState,
        kind: StationType,
        observer: object,
        only_own: bool = False,
        most: float = math.inf,
    ) -> Track | None:
        """Return the track that is surely the same road user, and that `observer` does not report yet.

        With `only_own`, it must be one that this unit's sensors see.
        """
        best = None
        gate = _SAME_PERSON if kind in VULNERABLE else _SAME_VEHICLE
        for track in self.around(seen.x, seen.y, gate, most):
            if (only_own and track.filter is None) or not track.alive:
                continue
            if seen.time - track.seen_by.get(observer, -math.inf) <= self.timeout:
                continue
            state = track.state
            if has_velocity(state):
                gap = math.dist(state.at(seen.time), (seen.x, seen.y))
            else:
                gap = math.dist(seen.at(state.time), (state.x, state.y))
            if gap > gate:
                continue
            both_move = has_velocity(state) and has_velocity(seen)
            differ = both_move and math.hypot(state.vx - seen.vx, state.vy - seen.vy) > _SAME_VELOCITY
            if not differ and may_be_same(kind, track.kind):
                best = track
                gate = gap
        return best


def _cell_of(state: MotionState) -> _Cell:
    return state.x // _CELL, state.y // _CELL


def _nearness(track: Track) -> float:
    """Return a track's relevance. The plane's origin is the unit."""
    return -math.hypot(track.state.x, track.state.y)
