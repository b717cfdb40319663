"""Junction layouts and signal states into the LDM, whether they were heard or are this station's own."""

from msgspec.structs import replace

from noroshi.geo import Area, Position
from noroshi.ldm import Ldm
from noroshi.ldm.reports import JunctionLayout, Phase, SignalState
from noroshi.messages.mapem import Intersection
from noroshi.messages.spatem import IntersectionState
from noroshi.wire.envelope import Trust, may_replace

LAYOUT_LIFETIME = 600.0
SIGNAL_LIFETIME = 5.0
_SAME_JUNCTION = 30.0
_HOUR = 3600
# A time mark up to this far behind has passed; one farther behind lies in the next hour.
_JUST_PASSED = 60


def store_layout(ldm: Ldm, now: float, intersection: Intersection, trust: Trust, own: bool = False) -> None:
    known = ldm.junctions.get(intersection.id)
    if known is not None and not may_replace(trust, known.trust):
        return
    if known is not None and (known.intersection.revision, known.trust) == (intersection.revision, trust):
        # A large junction comes in several messages, each with some of the lanes.
        lanes = {lane.id: lane for lane in known.intersection.lanes + intersection.lanes}
        intersection = replace(intersection, lanes=tuple(lanes.values()))
    position = intersection.position
    nearby = ldm.roads.junctions_within(Area.circle(position, _SAME_JUNCTION)) if position else []
    layout = JunctionLayout(
        key=intersection.id,
        position=position,
        heard=now,
        expires=now + LAYOUT_LIFETIME,
        intersection=intersection,
        junction=nearby[0] if nearby else None,
        trust=trust,
        own=own,
    )
    ldm.junctions.put(
        layout, changed=known is None or (known.intersection, known.trust) != (intersection, trust)
    )


def store_signals(
    ldm: Ldm,
    now: float,
    utc: float,
    state: IntersectionState,
    trust: Trust,
    sender: Position | None,
    own: bool = False,
) -> None:
    if (known := ldm.signals.get(state.id)) is not None and not may_replace(trust, known.trust):
        return
    # Measured against the controller's own clock, a countdown is right even if that clock is not.
    sent = utc % _HOUR if state.time is None else state.time

    def deadline(mark: float | None) -> float | None:
        return None if mark is None else now + (mark - sent + _JUST_PASSED) % _HOUR - _JUST_PASSED

    layout = ldm.junctions.get(state.id)
    phases = (
        Phase(group.id, group.phase, *map(deadline, (group.min_end, group.likely_end, group.max_end)))
        for group in state.groups
    )
    ldm.signals.put(
        SignalState(
            key=state.id,
            position=layout.position if layout and layout.position else sender,
            heard=now,
            expires=now + SIGNAL_LIFETIME,
            intersection=state.id,
            phases=tuple(phases),
            trust=trust,
            own=own,
        )
    )
