"""Finds the tracks that speak for themselves, by CAM, VAM or basic message.

GNSS error is as large as a lane is wide, but changes slowly. So the nearest track need not be the
right one. A velocity is far more exact: a track that has ever moved otherwise is ruled out for long.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from noroshi.geo import velocity
from noroshi.ldm.moving_object import MovingObject
from noroshi.messages.units import StationType, may_be_same
from noroshi.runtime.steps import Effort, Steps, sorted_in_steps
from noroshi.services.proxy.track import State, Track, has_velocity
from noroshi.services.proxy.tracks import Tracks
from noroshi.wire.envelope import Trust, may_replace

# For so long after its last message a road user still speaks for itself. A VAM may come every 5 s.
_PATIENCE = {"cam": 3.0, "basic": 3.0, "vam": 6.0}
# Standard deviations on each axis: of a GNSS offset, and of a velocity.
_OFFSET, _WIDEST_OFFSET, _VELOCITY = 1.5, 4.0, 0.6
_DEVIATIONS_IN_95_PERCENT = 2.45
# In standard deviations: to be considered, to be matched, to stay matched, and for a latecomer.
_CONSIDERED, _MATCHED, _KEPT, _LATE = 5.0, 3.6, 5.0, 1.6
# How many of its own standard deviations a track's velocity may be out, and then by how many m/s more.
_FORGIVEN, _OTHER_VELOCITY = 2.0, 3.0
_OFFSET_MEMORY = 100  # messages
# Doubt is a negative log-likelihood. One that drives up from elsewhere cannot have been the sender so far.
_MAX_DOUBT, _LATECOMER_DOUBT = 30.0, 12.0
_NEWBORN = 0.25
# A match that has lasted is not given up to a drift of the offset.
_HABIT_A_SECOND, _MAX_HABIT = 0.25, 1.5
# A ghost lasts seconds in receivers, so a newcomer that is nearly as likely as the match waits a little.
_NEARLY_AS_LIKELY, _LONGEST_WAIT = 2.5, 1.0
_HINDSIGHT, _HINDSIGHT_ERROR, _MAX_UNJUDGED = 0.45, 0.2, 16
_LEAST_LASTING_OFFSET = 0.9
_DOUBT_OF_NOISE, _MAX_DOUBT_A_MESSAGE, _STANDING = 4.0, 8.0, 0.5
_MAX_CANDIDATES = 16
_MAX_SHIFTS = 3
_FEW = 16


@dataclass(slots=True)
class _Evidence:
    east: float  # the mean offset
    north: float
    is_late: bool
    messages: int = 1
    doubt: float = 0.0
    mismatch: float = 0.0  # of the velocities, in m/s, smoothed
    habit: float = 0.0
    scatter: float = 0.0  # the offset's variance about its mean, on each axis


@dataclass(slots=True, eq=False)
class _Speaker:
    entry: MovingObject
    state: State
    length: float = 0.0
    deviation: float = _OFFSET
    is_weighed: bool = False  # by its newest message
    was_weighed: bool = False
    evidence: dict[Track, _Evidence] = field(default_factory=dict)
    options: list[tuple[float, Track]] = field(default_factory=list)
    track: Track | None = None
    judged: float = -math.inf
    unjudged: deque[State] = field(default_factory=lambda: deque(maxlen=_MAX_UNJUDGED))


class TrackMatcher:
    def __init__(self, tracks: Tracks, least_trust: Trust) -> None:
        """A road user speaks for itself only with at least `least_trust`."""
        self._tracks = tracks
        self._least_trust = least_trust
        self._speakers: dict[bytes, _Speaker] = {}
        self._heard: dict[bytes, tuple[MovingObject, float]] = {}
        self.matched: dict[Track, _Speaker] = {}
        self._doubtful: dict[Track, None] = {}
        self._last_run = 0.0

    def hear(self, entry: MovingObject, true_at: float) -> None:
        """`entry` has just spoken for itself, of where it was at `true_at`."""
        if entry.station_type is not StationType.ROADSIDE_UNIT:
            self._heard[entry.key] = entry, true_at

    def forget_silent(self, now: float) -> None:
        self._heard = {key: heard for key, heard in self._heard.items() if self._still_speaks(heard[0], now)}
        if not self._tracks.by_id:
            # The plane may move while it is empty.
            self._heard = {
                key: (each.entry, each.state.time) for key, each in self._speakers.items()
            } | self._heard
            self._speakers, self.matched = {}, {}

    def match(self, now: float, newborn: Sequence[Track] = ()) -> Steps[list[Track]]:
        """Set `equipped` and `doubtful` on every track, and return those that are no longer either.

        One run must end before the next begins.
        """
        effort = self._tracks.effort
        yield from self._read_messages()
        for key, speaker in list(self._speakers.items()):
            if not self._still_speaks(speaker.entry, now):
                del self._speakers[key]
            elif _has_news(speaker, now, newborn):
                effort.spend(len(speaker.unjudged) * (1 + 6 * len(speaker.evidence)))
                self._weigh(speaker, now)
                effort.spend(10 + 5 * len(speaker.evidence))
            if effort.ends_step(4 if newborn else 1):
                yield
        matched = yield from _assign([each for each in self._speakers.values() if each.options], effort)
        elapsed = max(0.0, min(1.0, now - self._last_run))
        self._last_run = max(now, self._last_run)
        doubtful: dict[Track, None] = {}
        for track, speaker in matched.items():
            doubtful.update(
                (rival, None) for rival in _rivals(speaker, track, now, elapsed) if rival not in matched
            )
            if effort.ends_step(3 + 0.5 * len(speaker.evidence)):
                yield
        return self._mark(matched, doubtful)

    def _mark(self, matched: dict[Track, _Speaker], doubtful: dict[Track, None]) -> list[Track]:
        """Change all the marks in one step, so that no frame is made from half of them."""
        before = [*self.matched, *self._doubtful]
        for track in before:
            track.equipped = track.doubtful = False
        for speaker in self.matched.values():
            speaker.track = None
        for track, speaker in matched.items():
            track.equipped = True
            speaker.track = track
        for track in doubtful:
            track.doubtful = True
        self.matched = matched
        self._doubtful = doubtful
        return [track for track in before if not (track.equipped or track.doubtful)]

    def _still_speaks(self, entry: MovingObject, now: float) -> bool:
        is_recent = now - entry.located <= _PATIENCE.get(entry.source, 0)
        return is_recent and may_replace(entry.trust, self._least_trust)

    def _read_messages(self) -> Steps[None]:
        heard = self._heard
        self._heard = {}
        for key, (entry, time) in heard.items():
            if self._tracks.effort.ends_step(5):
                yield
            if entry.position is None:
                continue
            moving = velocity(entry.speed, entry.heading) or (0.0, 0.0)
            state = State(
                time, *self._tracks.plane.point(entry.position), *moving, entry.speed, entry.heading
            )
            body = entry.cam or entry.vam
            stated = body.accuracy.major / _DEVIATIONS_IN_95_PERCENT if body and body.accuracy else 0
            length = (entry.cam and entry.cam.length) or 0.0
            if (speaker := self._speakers.get(key)) is None:
                speaker = self._speakers[key] = _Speaker(entry, state)
            speaker.entry, speaker.state, speaker.is_weighed = entry, state, False
            speaker.length, speaker.deviation = length, min(_WIDEST_OFFSET, max(_OFFSET, stated))
            speaker.unjudged.append(state)

    def _weigh(self, speaker: _Speaker, now: float) -> None:
        said, known, kind = speaker.state, speaker.evidence, speaker.entry.station_type
        radius = _CONSIDERED * speaker.deviation
        evidence: dict[Track, _Evidence] = {}
        x, y = said.at(now)
        for track in self._tracks.around(x, y, radius + speaker.length / 2):
            seen = track.state
            east, north = x + said.vx * (seen.time - now) - seen.x, y + said.vy * (seen.time - now) - seen.y
            if speaker.length and said.heading is not None:
                east, north = _from_middle(east, north, speaker.length, said.heading)
            if east * east + north * north > radius * radius and track not in known:
                continue
            if not track.alive or not may_be_same(kind, track.kind):
                continue
            both_move = has_velocity(seen) and has_velocity(said)
            mismatch = 0.0
            if both_move and track in known:
                mismatch = _speed_gap(said, seen.vx, seen.vy)
            elif both_move:
                mismatch = math.hypot(said.vx - seen.vx, said.vy - seen.vy)
            spread = track.filter.velocity_spread if track.filter else _VELOCITY
            mismatch = max(0.0, mismatch - _FORGIVEN * spread)
            if (item := known.get(track)) is None:
                is_late = speaker.was_weighed and now - track.born > _NEWBORN
                item = _Evidence(east, north, is_late, doubt=_LATECOMER_DOUBT * is_late, mismatch=mismatch)
            elif not speaker.is_weighed:
                _add(item, east, north, mismatch)
            evidence[track] = item
            if len(evidence) == _MAX_CANDIDATES:
                break
        speaker.evidence, speaker.options = evidence, []
        speaker.is_weighed = speaker.was_weighed = True
        while speaker.unjudged and now - speaker.unjudged[0].time >= _HINDSIGHT:
            _judge_velocity(speaker, speaker.unjudged.popleft())
        # The more of the error is seen to come and go, the less of it is left in the mean.
        scatter = min((item.scatter for item in evidence.values() if item.messages > 2), default=0.0)
        lasting = max(_LEAST_LASTING_OFFSET**2, speaker.deviation**2 - scatter)
        least = min((item.doubt for item in evidence.values()), default=0.0)
        for track, item in evidence.items():
            item.doubt = min(_MAX_DOUBT, item.doubt - least)
            off = math.hypot(item.east, item.north)
            gate = _LATE if item.is_late else _KEPT if track is speaker.track else _MATCHED
            if off / speaker.deviation <= gate and item.mismatch <= _OTHER_VELOCITY:
                speaker.options.append(
                    (
                        off * off / (2 * lasting) + item.doubt + item.habit + min(2.0, item.mismatch) ** 2,
                        track,
                    )
                )
        speaker.options.sort(key=lambda option: option[0])


def _rivals(speaker: _Speaker, chosen: Track, now: float, elapsed: float) -> list[Track]:
    """Let the match become a habit, and return the newcomers that are nearly as likely."""
    for track, item in speaker.evidence.items():
        item.habit = 0.0 if track is chosen else min(_MAX_HABIT, item.habit + _HABIT_A_SECOND * elapsed)
    limit = next(cost for cost, track in speaker.options if track is chosen) + _NEARLY_AS_LIKELY
    return [track for cost, track in speaker.options if cost < limit and now - track.born < _LONGEST_WAIT]


def _has_news(speaker: _Speaker, now: float, newborn: Sequence[Track]) -> bool:
    if not speaker.is_weighed or len(newborn) > _FEW or (speaker.track and not speaker.track.alive):
        return True
    place = speaker.state.at(now)
    return any(
        math.dist(place, (track.state.x, track.state.y)) < _CONSIDERED * _WIDEST_OFFSET for track in newborn
    )


def _from_middle(east: float, north: float, length: float, heading: float) -> tuple[float, float]:
    """A CAM gives a vehicle's front, and a sensor may give anything from there to its middle."""
    sine, cosine = math.sin(math.radians(heading)), math.cos(math.radians(heading))
    forgiven = min(length / 2, max(0.0, east * sine + north * cosine))
    return east - forgiven * sine, north - forgiven * cosine


def _speed_gap(said: State, east: float, north: float) -> float:
    """Along the sender's heading. Across it a change of lane would count, and a heading is not as exact."""
    east, north = east - said.vx, north - said.vy
    if said.heading is None:
        return math.hypot(east, north)
    return abs(east * math.sin(math.radians(said.heading)) + north * math.cos(math.radians(said.heading)))


def _judge_velocity(speaker: _Speaker, said: State) -> None:
    """Messages that are judged by the same sightings count as one."""
    weight, speaker.judged = min(1.0, (said.time - speaker.judged) / _HINDSIGHT), said.time
    if len(speaker.evidence) < 2 or not has_velocity(said) or weight <= 0:
        return
    doubts = []
    for track, item in speaker.evidence.items():
        if track.filter and (found := track.filter.velocity_at(said.time, _HINDSIGHT)):
            east, north, spread = found
            variance = spread**2 + _HINDSIGHT_ERROR**2
            doubts.append(
                (item, min(_MAX_DOUBT_A_MESSAGE, _speed_gap(said, east, north) ** 2 / variance / 2))
            )
    # Only what noise cannot explain counts, or it would add up while two stand side by side.
    usual = max(
        _DOUBT_OF_NOISE * ((said.speed or 0) < _STANDING), min((each for _, each in doubts), default=0)
    )
    for item, doubt in doubts:
        item.doubt += weight * max(0.0, doubt - usual)


def _add(item: _Evidence, east: float, north: float, mismatch: float) -> None:
    item.doubt += min(max(0.0, mismatch - 1), _OTHER_VELOCITY) ** 2 / (2 * _VELOCITY**2)
    item.messages = min(_OFFSET_MEMORY, item.messages + 1)
    squares = ((east - item.east) ** 2 + (north - item.north) ** 2) / 2 * (1 - 1 / item.messages)
    item.scatter += (squares - item.scatter) / item.messages
    item.east += (east - item.east) / item.messages
    item.north += (north - item.north) / item.messages
    item.mismatch += (mismatch - item.mismatch) / min(3, item.messages)


def _assign(speakers: list[_Speaker], effort: Effort) -> Steps[dict[Track, _Speaker]]:
    """The surest pairs first. One that is left without a track may then move others to their next best."""
    matched: dict[Track, _Speaker] = {}
    placed: set[_Speaker] = set()
    pairs = []
    for speaker in speakers:
        pairs += [(cost, speaker, track) for cost, track in speaker.options]
        if effort.ends_step(0.5 + 0.2 * len(speaker.options)):
            yield
    for _, speaker, track in (yield from sorted_in_steps(pairs, lambda pair: pair[0], effort)):
        if track not in matched and speaker not in placed:
            matched[track] = speaker
            placed.add(speaker)
        if effort.ends_step(1):
            yield
    for speaker in speakers:
        if speaker not in placed:
            tried: set[Track] = set()
            _make_room(speaker, matched, tried, _MAX_SHIFTS)
            if effort.ends_step(2 + 2 * len(tried)):
                yield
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
