"""Puts those who send no CAM into the LDM: from proxy CAMs, CPMs and VAMs."""

import math

from noroshi.events import BasicDelivered, Delivered
from noroshi.geo import distance, travelled
from noroshi.ldm.objects import is_proxy
from noroshi.ldm.reported_objects import LIFETIME, ObjectReport, ReportedObjects, moves_alike
from noroshi.messages.cam import Cam
from noroshi.messages.cpm import Cpm
from noroshi.messages.registry import Body
from noroshi.messages.units import may_be_same
from noroshi.messages.vam import Vam
from noroshi.services.base import Service
from noroshi.wire.envelope import Trust
from noroshi.wire.packet import Packet

# Less than a lane's width, unless the receiver owns to a larger error.
_ITSELF = 3.0  # metres
_ITSELF_AT_MOST = 5.0  # metres
_STILL_ITSELF = 2.0  # times as far, once it has been recognised
_MAX_REPORTERS = 64  # stations


class PerceptionService(Service):
    """The receiving side of collective perception, VRU awareness and roadside proxies."""

    message_types = ("cam", "cpm", "vam")

    def start(self) -> None:
        """Set up the merging of several reporters' objects."""
        self._reported = ReportedObjects(self.ldm.objects)
        # For each reporter: its number for this vehicle, how far off that was, and when.
        # Each trust has its own, so that a forgery can neither change nor push out what a signer said.
        self._itself: dict[Trust, dict[bytes, tuple[int, float, float]]] = {}

    def on_message(self, message: Body, event: Delivered | BasicDelivered) -> None:
        """Enter the road users that a proxy CAM, a CPM or a VAM tells of."""
        if not isinstance(event, Delivered):
            return
        packet = event.packet
        if isinstance(message, Cam):
            if is_proxy(packet, message) and message.position and message.station_id != self.station_id:
                self._hear(packet, [_report_in_proxy_cam(message, self.now)], as_proxy=True)
        elif isinstance(message, Cpm):
            self._hear(packet, _reports_in_cpm(message, self.now), as_proxy=False)
        elif isinstance(message, Vam):
            self.ldm.objects.hear_vam(self.now, packet, message)

    def _hear(self, packet: Packet, objects: list[ObjectReport], as_proxy: bool) -> None:
        itself = self._find_itself(packet, objects) if self.role == "obu" else None
        if itself is not None:
            self._reported.forget(packet, itself.number)
        self._reported.hear(
            self.now, packet, [report for report in objects if report is not itself], as_proxy
        )

    def _find_itself(self, packet: Packet, objects: list[ObjectReport]) -> ObjectReport | None:
        """Return the object that is this vehicle: one at most, so that a neighbour is not hidden with it."""
        fix = self.fix
        here = self.position
        if fix is None or here is None:
            return None
        gate = min(_ITSELF_AT_MOST, max(_ITSELF, fix.accuracy.major if fix.accuracy else 0))
        reporter = packet.source.address
        recognised = self._itself.setdefault(packet.trust, {})
        number, least, when = recognised.get(reporter, (None, math.inf, -math.inf))
        if self.now - when > LIFETIME or any(report.number == number for report in objects):
            least = math.inf
        found = None
        for report in objects:
            way = (report.speed or 0) * (self.now - report.located)
            gap = distance(
                here,
                report.position
                if report.heading is None
                else travelled(report.position, report.heading, way),
            )
            if (
                gap <= gate * (_STILL_ITSELF if report.number == number else 1)
                and gap < least
                and may_be_same(report.station_type, self.context.station_type)
                and moves_alike(report, fix.speed, fix.heading)
            ):
                found = report
                least = gap
        if found is not None:
            recognised.pop(reporter, None)
            recognised[reporter] = found.number, least, self.now
            if len(recognised) > _MAX_REPORTERS:
                del recognised[next(iter(recognised))]
        return found


def _report_in_proxy_cam(cam: Cam, now: float) -> ObjectReport:
    assert cam.position is not None
    return ObjectReport(
        cam.station_id,
        cam.position,
        cam.speed,
        cam.heading,
        cam.station_type,
        located=now,
        length=cam.length,
        width=cam.width,
    )


def _reports_in_cpm(cpm: Cpm, now: float) -> list[ObjectReport]:
    return [
        ObjectReport(
            -1 - index if each.id is None else each.id,
            each.position,
            each.speed,
            each.heading,
            each.station_type,
            located=now + min(0.0, each.measured),
            length=each.length,
            width=each.width,
        )
        for index, each in enumerate(cpm.objects)
        if each.position is not None
    ]
