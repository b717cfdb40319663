"""The frames that every stack is given: short CAMs from cars that drive about a station."""

import math
from random import Random

from noroshi.geo import ErrorEllipse, Position, travelled
from noroshi.messages.cam import Cam
from noroshi.messages.cam_codec import encode_cam
from noroshi.messages.registry import CAM
from noroshi.messages.units import StationType
from noroshi.runtime.its_time import its_milliseconds
from noroshi.security.signer import Signer
from noroshi.wire.btp import BTP_B, Segment
from noroshi.wire.dissect import dissect
from noroshi.wire.ethernet import BROADCAST, HEADER_SIZE, build_ethernet
from noroshi.wire.geonet import encoded
from noroshi.wire.packet import Kind, Packet, PositionVector, make_address
from noroshi_tools.memory_pki import MemoryPki

HERE = Position(35.7056, 139.7081)
FULL_CHANNEL = 2000  # frames a second
SPEED = 14.0  # m/s
_RADIUS = 500.0  # metres


class Cars:
    """Cars that start within 500 m of `HERE`, drive straight on, and send CAMs in turn."""

    def __init__(self, count: int) -> None:
        random = Random(count)
        self._cars = [
            (
                travelled(HERE, random.uniform(0, 360), _RADIUS * math.sqrt(random.random())),
                random.uniform(0, 360),
            )
            for _ in range(count)
        ]
        self._turn = 0

    def frames(self, count: int, utc: float) -> list[bytes]:
        """Return the next so many frames of a full channel, the first of them made at `utc`."""
        return [self._next(utc + index / FULL_CHANNEL) for index in range(count)]

    def _next(self, utc: float) -> bytes:
        number = self._turn % len(self._cars)
        self._turn = self._turn + 1
        start, heading = self._cars[number]
        at = travelled(start, heading, SPEED * self._turn / FULL_CHANNEL)
        mac = (0x0200_0001_0000 + number).to_bytes(6)
        stamp = its_milliseconds(utc)
        cam = Cam(
            station_id=10_000 + number,
            station_type=StationType.CAR,
            generation_time=stamp % 65_536 / 1000,
            position=at,
            accuracy=ErrorEllipse(2.5, 1.5, heading),
            altitude=40.0,
            heading=heading,
            speed=SPEED,
            reversing=False,
            length=4.4,
            width=1.8,
            acceleration=0.0,
            yaw_rate=0.0,
            curvature=0.0,
        )
        packet = Packet(
            kind=Kind.SHB,
            source=PositionVector(
                make_address(mac, StationType.CAR), stamp % 2**32, at, True, SPEED, heading
            ),
            lifetime=1,
            hop_limit=1,
            hops_left=1,
            traffic_class=2,
            protocol=BTP_B,
            payload=Segment(CAM.port, encode_cam(cam)).encode(),
        )
        return build_ethernet(BROADCAST, mac, encoded(packet).raw)


class Authority(MemoryPki):
    """A PKI that signs the cars' frames, with a ticket for each sender's address."""

    def __init__(self, utc: float) -> None:
        super().__init__("bench", utc)
        self._signers: dict[bytes, Signer] = {}

    def signed(self, frame: bytes, utc: float) -> bytes:
        """Return a frame signed by the CAM's profile, so the certificate comes along once a second."""
        sender = frame[6:12]
        packet = dissect(frame).packet
        assert packet is not None
        if sender not in self._signers:
            self._signers[sender] = Signer(self.credentials())
        return frame[:HEADER_SIZE] + self._signers[sender].sign(packet, utc).raw
