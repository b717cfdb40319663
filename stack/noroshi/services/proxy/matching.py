"""Finds the tracks that speak for themselves, by CAM, VAM or basic message.

GNSS error is as large as a lane is wide, but changes slowly. So the right track is the one whose offset
from the messages stays the same and whose velocity agrees, and each message adds to that evidence.
"""

import math
from dataclasses import dataclass, field

from noroshi.geo import velocity
from noroshi.ldm.objects import MovingObject
from noroshi.messages.units import StationType, may_be_same
from noroshi.services.proxy.track import State, Track, has_velocity
from noroshi.services.proxy.tracks import Tracks

# For so long after its last message a road user still speaks for itself. A VAM may come every 5 s.
_PATIENCE = {"cam": 3.0, "basic": 3.0, "vam": 6.0}
# Standard deviations on each axis: of a GNSS offset, of its jitter, and of a velocity.
_OFFSET, _WIDEST_OFFSET, _JITTER, _VELOCITY = 1.5, 4.0, 1.2, 0.7
_DEVIATIONS_IN_95_PERCENT = 2.45
# In standard deviations: to be considered, to be matched, and to stay matched.
_CONSIDERED, _MATCHED, _KEPT = 5.0, 3.6, 5.0
_OTHER_VELOCITY = 4.0
_OFFSET_MEMORY = 30  # messages
# Doubt is a negative log-likelihood. One that drives up from elsewhere cannot have been the sender so far.
_MAX_DOUBT, _LATECOMER_DOUBT = 30.0, 12.0
_NEWBORN = 0.25
_MAX_CANDIDATES = 16
_MAX_SHIFTS = 3


@dataclass(slots=True)
class _Evidence:
    east: float  # the mean offset
    north: float
    messages: int = 1
    doubt: float = 0.0
    mismatch: float = 0.0  # of the velocities, in m/s, smoothed


@dataclass(slots=True, eq=False)
class _Speaker:
    entry: MovingObject
    state: State
    length: float
    deviation: float
    is_weighed: bool = False
    evidence: dict[Track, _Evidence] = field(default_factory=dict)
    options: list[tuple[float, Track]] = field(default_factory=list)
    track: Track | None = None


class Matcher:
    def __init__(self, tracks: Tracks) -> None:
        self._tracks = tracks
        self._speakers: dict[bytes, _Speaker] = {}
        self._heard: dict[bytes, tuple[MovingObject, float]] = {}
        self.matched: dict[Track, _Speaker] = {}

    def hear(self, entry: MovingObject, true_at: float) -> None:
        """`entry` has just spoken for itself, of where it was at `true_at`."""
        if entry.station_type is not StationType.ROADSIDE_UNIT:
            self._heard[entry.key] = entry, true_at

    def forget_silent(self, now: float) -> None:
        self._heard = {key: heard for key, heard in self._heard.items() if _still_speaks(heard[0], now)}
        if not self._tracks.by_id:
            # The plane may move while it is empty.
            self._heard = {
                key: (each.entry, each.state.time) for key, each in self._speakers.items()
            } | self._heard
            self._speakers, self.matched = {}, {}

    def match(self, now: float) -> None:
        """Sets `equipped` on every track."""
        self._read_messages()
        self._speakers = {key: each for key, each in self._speakers.items() if _still_speaks(each.entry, now)}
        for speaker in self._speakers.values():
            self._weigh(speaker, now)
        for track in self.matched:
            track.equipped = False
        self.matched = _assign([speaker for speaker in self._speakers.values() if speaker.options])
        for speaker in self._speakers.values():
            speaker.track = None
        for track, speaker in self.matched.items():
            track.equipped, speaker.track = True, track

    def _read_messages(self) -> None:
        for key, (entry, time) in self._heard.items():
            if entry.position is None:
                continue
            moving = velocity(entry.speed, entry.heading) or (0.0, 0.0)
            state = State(
                time, *self._tracks.plane.point(entry.position), *moving, entry.speed, entry.heading
            )
            body = entry.cam or entry.vam
            stated = body.accuracy.major / _DEVIATIONS_IN_95_PERCENT if body and body.accuracy else 0
            length = (entry.cam and entry.cam.length) or 0.0
            speaker = _Speaker(entry, state, length, min(_WIDEST_OFFSET, max(_OFFSET, stated)))
            if (known := self._speakers.get(key)) is not None:
                speaker.evidence, speaker.track = known.evidence, known.track
            self._speakers[key] = speaker
        self._heard.clear()

    def _weigh(self, speaker: _Speaker, now: float) -> None:
        said, known, kind = speaker.state, speaker.evidence, speaker.entry.station_type
        radius = _CONSIDERED * speaker.deviation
        evidence: dict[Track, _Evidence] = {}
        for track in self._tracks.around(*said.at(now), radius + speaker.length / 2):
            seen = track.state
            east, north = _offset(speaker, seen)
            if math.hypot(east, north) > radius and track not in known:
                continue
            if not track.alive or not may_be_same(kind, track.kind):
                continue
            both_move = has_velocity(seen) and has_velocity(said)
            mismatch = math.hypot(said.vx - seen.vx, said.vy - seen.vy) if both_move else 0.0
            if (item := known.get(track)) is None:
                is_late = speaker.track is not None and now - track.born > _NEWBORN
                item = _Evidence(east, north, doubt=_LATECOMER_DOUBT * is_late, mismatch=mismatch)
            elif not speaker.is_weighed:
                _add(item, east, north, mismatch, is_settled=now - track.born > _NEWBORN)
            evidence[track] = item
            if len(evidence) == _MAX_CANDIDATES:
                break
        speaker.evidence, speaker.is_weighed, speaker.options = evidence, True, []
        least = min((item.doubt for item in evidence.values()), default=0.0)
        for track, item in evidence.items():
            item.doubt = min(_MAX_DOUBT, item.doubt - least)
            off = math.hypot(item.east, item.north) / speaker.deviation
            if off <= (_KEPT if track is speaker.track else _MATCHED) and item.mismatch <= _OTHER_VELOCITY:
                speaker.options.append((off * off / 2 + item.doubt + min(2.0, item.mismatch) ** 2 / 2, track))
        speaker.options.sort(key=lambda option: option[0])


def _still_speaks(entry: MovingObject, now: float) -> bool:
    return now - entry.located <= _PATIENCE.get(entry.source, 0)


def _offset(speaker: _Speaker, seen: State) -> tuple[float, float]:
    """A CAM gives a vehicle's front, and a sensor may give anything from there to its middle."""
    said = speaker.state
    x, y = said.at(seen.time)
    east, north = x - seen.x, y - seen.y
    if not speaker.length or said.heading is None:
        return east, north
    sine, cosine = math.sin(math.radians(said.heading)), math.cos(math.radians(said.heading))
    forgiven = min(speaker.length / 2, max(0.0, east * sine + north * cosine))
    return east - forgiven * sine, north - forgiven * cosine


def _add(item: _Evidence, east: float, north: float, mismatch: float, is_settled: bool) -> None:
    east, north = east - item.east, north - item.north
    item.doubt += (east * east + north * north) / (2 * _JITTER**2 * (1 + 1 / item.messages))
    # The velocity of a track that is just born may be far out.
    if is_settled:
        item.doubt += min(mismatch, _OTHER_VELOCITY) ** 2 / (2 * _VELOCITY**2)
    item.messages = min(_OFFSET_MEMORY, item.messages + 1)
    item.east += east / item.messages
    item.north += north / item.messages
    item.mismatch += (mismatch - item.mismatch) / min(3, item.messages)


def _assign(speakers: list[_Speaker]) -> dict[Track, _Speaker]:
    """The surest pairs first. One that is left without a track may then move others to their next best."""
    matched: dict[Track, _Speaker] = {}
    placed: set[_Speaker] = set()
    pairs = [(cost, speaker, track) for speaker in speakers for cost, track in speaker.options]
    for _, speaker, track in sorted(pairs, key=lambda pair: pair[0]):
        if track not in matched and speaker not in placed:
            matched[track] = speaker
            placed.add(speaker)
    for speaker in speakers:
        if speaker not in placed:
            _make_room(speaker, matched, set(), _MAX_SHIFTS)
    return matched


def _make_room(speaker: _Speaker, matched: dict[Track, _Speaker], tried: set[Track], shifts: int) -> bool:
    for cost, track in speaker.options:
        if track in tried or cost > _LATECOMER_DOUBT:
            continue
        tried.add(track)
        holder = matched.get(track)
        if holder is None or (shifts and _make_room(holder, matched, tried, shifts - 1)):
            matched[track] = speaker
            return True
    return False
