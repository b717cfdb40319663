"""The layouts that the CPM and the VAM share, from the common data dictionary (TS 102 894-2).

Its V2.2.1 changed the width of a few fields, and no protocol version tells a message of one edition from
one of the other. So layouts are made for each `Edition`, with the names and numbers of V2.2.1 in both.
"""

from enum import Enum

from noroshi.drops import DropError, Reason
from noroshi.messages.uper import BitString, Choice, Enumerated, Integer, ListOf, Optional, Sequence


class Edition(Enum):
    """A version of the common data dictionary."""

    V2_1_1 = "2.1.1"
    V2_2_1 = "2.2.1"


def code(edition: Edition, meanings: int) -> Integer:
    """Return the layout of a field that has so many meanings.

    V2.1.1 numbers only the meanings and one spare; V2.2.1 always gives such a field four bits.
    """
    return Integer(0, meanings if edition is Edition.V2_1_1 else 15)


OCTET = Integer(0, 255)
TWO_OCTETS = Integer(0, 65_535)
STATION_ID = Integer(0, 2**32 - 1)
HEADER = Sequence(protocolVersion=OCTET, messageId=OCTET, stationId=STATION_ID)


def check_header(name: str, version: int, message_id: int, payload: bytes) -> None:
    """Raise DropError unless the payload begins with a header of that version and message ID."""
    if len(payload) < 6:
        raise DropError(Reason.BAD_MESSAGE, "the message is shorter than its header")
    if payload[1] != message_id:
        raise DropError(Reason.BAD_MESSAGE, f"message ID {payload[1]} is not a {name}'s")
    if payload[0] != version:
        raise DropError(Reason.UNSUPPORTED_MESSAGE, f"{name} of protocol version {payload[0]}")


PERCENT = Integer(1, 101)
DEGREES = Integer(0, 3601)
CONFIDENCE = Integer(1, 127)
ANGLE = Sequence(value=DEGREES, confidence=CONFIDENCE)
SPEED = Sequence(speedValue=Integer(0, 16_383), speedConfidence=CONFIDENCE)
ACCELERATION = Integer(-160, 161)
ACCELERATION_CONFIDENCE = Integer(0, 102)

LENGTH = Integer(0, 4095)
ELLIPSE = Sequence(semiMajorConfidence=LENGTH, semiMinorConfidence=LENGTH, semiMajorOrientation=DEGREES)
ALTITUDE_CONFIDENCE = Enumerated(
    *(f"alt-000-{hundredths:02}" for hundredths in (1, 2, 5, 10, 20, 50)),
    *(f"alt-{metres:03}-00" for metres in (1, 2, 5, 10, 20, 50, 100, 200)),
    "outOfRange",
    "unavailable",
)


def reference_position(ellipse: Sequence) -> Sequence:
    """Return the layout of a reference position, with that layout for its confidence ellipse."""
    return Sequence(
        latitude=Integer(-900_000_000, 900_000_001),
        longitude=Integer(-1_800_000_000, 1_800_000_001),
        positionConfidenceEllipse=ellipse,
        altitude=Sequence(altitudeValue=Integer(-100_000, 800_001), altitudeConfidence=ALTITUDE_CONFIDENCE),
    )


_MAP_ID = Sequence(region=Optional(TWO_OCTETS), id=TWO_OCTETS)
MAP_REFERENCE = Choice(roadsegment=_MAP_ID, intersection=_MAP_ID)
MAP_POSITION = Sequence(
    mapReference=Optional(MAP_REFERENCE),
    laneId=Optional(OCTET),
    connectionId=Optional(OCTET),
    longitudinalLanePosition=Optional(
        Sequence(
            longitudinalLanePositionValue=Integer(0, 32_767),
            longitudinalLanePositionConfidence=Integer(0, 1023),
        )
    ),
    extensible=True,
)

_COORDINATE = Integer(-32_768, 32_767)
_NEAR_COORDINATE = Integer(-3094, 1001)
_POINT = Sequence(xCoordinate=_COORDINATE, yCoordinate=_COORDINATE, zCoordinate=Optional(_COORDINATE))


def _fan(**before: Optional) -> Sequence:
    return Sequence(
        extensible=False,
        **before,
        range=LENGTH,
        horizontalOpeningAngleStart=DEGREES,
        horizontalOpeningAngleEnd=DEGREES,
        verticalOpeningAngleStart=Optional(DEGREES),
        verticalOpeningAngleEnd=Optional(DEGREES),
    )


SHAPE = Choice(
    rectangular=Sequence(
        shapeReferencePoint=Optional(_POINT),
        semiLength=LENGTH,
        semiBreadth=LENGTH,
        orientation=Optional(DEGREES),
        height=Optional(LENGTH),
    ),
    circular=Sequence(shapeReferencePoint=Optional(_POINT), radius=LENGTH, height=Optional(LENGTH)),
    polygonal=Sequence(
        shapeReferencePoint=Optional(_POINT),
        polygon=ListOf(_POINT, 3, 16, extensible=True),
        height=Optional(LENGTH),
    ),
    elliptical=Sequence(
        shapeReferencePoint=Optional(_POINT),
        semiMajorAxisLength=LENGTH,
        semiMinorAxisLength=LENGTH,
        orientation=Optional(DEGREES),
        height=Optional(LENGTH),
    ),
    radial=_fan(shapeReferencePoint=Optional(_POINT)),
    radialShapes=Sequence(
        refPointId=OCTET,
        xCoordinate=_NEAR_COORDINATE,
        yCoordinate=_NEAR_COORDINATE,
        zCoordinate=Optional(_NEAR_COORDINATE),
        radialShapesList=ListOf(_fan(), 1, 16, extensible=True),
    ),
    extensible=True,
)

CLUSTER = Sequence(
    clusterId=Optional(OCTET),
    clusterBoundingBoxShape=Optional(SHAPE),
    clusterCardinalitySize=OCTET,
    clusterProfiles=Optional(BitString(4)),
    extensible=True,
)


def vru_profile(edition: Edition) -> Choice:
    """Return the layout of a vulnerable road user's profile and sub-profile."""
    return Choice(
        pedestrian=code(edition, 4),
        bicyclistAndLightVruVehicle=Integer(0, 15),
        motorcyclist=code(edition, 5),
        animal=code(edition, 4),
        extensible=True,
    )
