"""The crossing assistant: tells the crossing road that this vehicle is coming, and warns of those who are."""

from msgspec.structs import replace

from noroshi.access.shares import CROSSING_STATES, Claim, trust_flow
from noroshi.apps.crossing.approach import Approach, find_approach, is_near_junction
from noroshi.apps.crossing.areas import arm_area, enclosing_area
from noroshi.apps.crossing.risk import Course, RiskWatch
from noroshi.drops import DropError
from noroshi.events import BasicDelivered
from noroshi.geo import Area, Position
from noroshi.geonet.request import SendRequest
from noroshi.messages.cam import Cam
from noroshi.messages.crossing import CROSSING_PORT, CrossingState, encode_state, parse_state
from noroshi.messages.registry import Body
from noroshi.runtime.its_time import its_milliseconds
from noroshi.services.base import Service
from noroshi.t109.basic_message import BasicMessage
from noroshi.vehicle.ego import Fix
from noroshi.wire import btp
from noroshi.wire.envelope import Trust
from noroshi.wire.packet import Packet

INTERVAL = 0.1
# On the air with the CAMs. The lifetime makes the longest wait inside an area 20 ms.
TRAFFIC_CLASS, LIFETIME = 2, 1.0
_SLOWEST = 0.5


class CrossingAssistant(Service):
    message_types = ("crossing", "cam", "basic")

    def start(self) -> None:
        self._approach: Approach | None = None
        self._areas: list[Area] = []
        self._ticking = False
        self._risks = RiskWatch(self.context.config.crossing)
        self._assists = self.context.config.crossing.enabled and self.role == "obu"
        self._is_throttled = self.context.config.access.congestion_control != "off"
        # Every station relays for others, whether or not it takes part itself.
        self.router.access.classifier.register(CROSSING_PORT, self._marked)
        if self._assists and self.context.radios:
            self.context.ego.listen(self._on_fix)

    def _course(self) -> Course | None:
        """None when this vehicle is not going anywhere."""
        fix = self.fix
        if fix is None or fix.heading is None or fix.speed is None or fix.speed < _SLOWEST:
            return None
        return Course(self.context.ego.position_now() or fix.position, fix.speed, fix.heading)

    def _on_fix(self, fix: Fix | None) -> None:
        if not self._ticking and self._course_near_junction():
            self._ticking = True
            # Those who drive away send no state, but must be known as relays.
            self.router.beacons.hurry(INTERVAL)
            self.after(self.random.uniform(0, INTERVAL), self._tick)

    def _course_near_junction(self) -> Course | None:
        course = self._course()
        return course if course and is_near_junction(self.ldm, course.position, self.now) else None

    def _tick(self) -> None:
        next_tick = self.after(INTERVAL, self._tick)
        course = self._course()
        approach = course and find_approach(self.ldm, course, self.now, self._approach)
        if approach is not self._approach:
            self._approach, self._areas = approach, self._areas_for(approach) if approach else []
            self.context.ego.junction_ahead = approach.junction if approach else None
        if course is None or not (approach or self._course_near_junction()):
            self._ticking = False
            next_tick.cancel()
            self.router.beacons.hurry(None)
            return
        if approach is not None and self.router.access.carries(None):
            self._announce(course, approach)

    def _areas_for(self, approach: Approach) -> list[Area]:
        if self._is_throttled:
            return [enclosing_area(approach.junction, approach.crossing_arms)]
        return [arm_area(approach.junction, bearing) for bearing in approach.crossing_arms]

    def _announce(self, course: Course, approach: Approach) -> None:
        time = its_milliseconds(self.context.ego.utc()) % 65_536 / 1000
        payload = encode_state(CrossingState(self.station_id, time, *course, approach.junction))
        for area in self._areas:
            self.send_in_share(
                SendRequest(
                    port=CROSSING_PORT,
                    payload=payload,
                    transport="gbc",
                    area=area,
                    traffic_class=TRAFFIC_CLASS,
                    lifetime=LIFETIME,
                ),
                Claim(CROSSING_STATES),
            )

    def _marked(self, packet: Packet) -> Packet | None:
        """Only a vehicle's newest state is worth a turn, and the vehicle nearest its junction goes first."""
        try:
            state = parse_state(packet.payload[btp.HEADER_SIZE :])
        except DropError:
            return None
        is_own = packet.source.address == self.router.access.address
        trust = self.context.security.own_trust if is_own else packet.trust
        claim = Claim(CROSSING_STATES, (trust_flow(trust == "trusted"),), self.now + state.time_to_junction)
        slot = (CROSSING_PORT, packet.source.address, packet.area) if self._is_throttled else None
        return replace(packet, slot=slot, claim=claim)

    def receive(self, packet: Packet, message: Body) -> None:
        """A state names its junction, so it is judged even with no map. A CAM needs one."""
        if isinstance(message, CrossingState) and self._assists:
            self._judge(message, message.junction, packet.trust)
        elif isinstance(message, Cam) and self._approach is not None:
            self._judge(message, self._approach.junction, packet.trust)

    def on_basic(self, event: BasicDelivered, message: BasicMessage) -> None:
        named = message.junction.position if message.junction and self._assists else None
        if (junction := self._approach.junction if self._approach else named) is not None:
            self._judge(message, junction, "unsigned")

    def _judge(self, message: CrossingState | Cam | BasicMessage, junction: Position, trust: Trust) -> None:
        if message.position is None or message.heading is None or not message.speed:
            return
        if not self._risks.is_due(self.now, message.station_id) or (mine := self._course()) is None:
            return
        theirs = Course(message.position, message.speed, message.heading)
        if risk := self._risks.judge(self.now, message.station_id, mine, theirs, junction, trust):
            self.context.outbox.events.append(risk)
