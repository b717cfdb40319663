"""A typed CPM from its bytes, and to them.

Whoever sends it and whichever way they face, x points east and y north from the reference position, and
an object's angles count anticlockwise from east.
"""

import math

from noroshi.asn1.codec import Tree
from noroshi.geo import Position, offset, shifted
from noroshi.messages import units, uper
from noroshi.messages.cpm import Cpm, PerceivedObject
from noroshi.messages.cpm_classes import read_classification, write_classification
from noroshi.messages.cpm_layout import CONTAINER_NAMES, CPM, OBJECTS, OLDER_CPM, ROADSIDE, VEHICLE
from noroshi.messages.dictionary import check_header
from noroshi.runtime.its_time import its_milliseconds, unix_time

MAX_OBJECTS = 255  # in one message
MAX_REACH = 1310.0  # metres from the reference position, along each axis
MAX_MEASURED = 2.046  # seconds either side of the reference time

_VERSION = 2
_MESSAGE_ID = 14
# The codes at both ends of these two mean "out of range", which gives no place and no direction.
_COORDINATE = units.Scale(100, -131_071, 131_070, 131_071)  # metres
_AXIS_VELOCITY = units.Scale(100, -16_382, 16_381, 16_383)  # m/s
_ACCURACY = units.Scale(100, 1, 4095, 4096)  # metres
_DIMENSION = units.Scale(10, 1, 255, 256)  # metres
_AGE = units.Scale(1000, 0, 1500, 1500)  # seconds
_NO_CONFIDENCE = 127  # the code for "unavailable"
_NO_DIMENSION_CONFIDENCE = 32  # the code for "unavailable"
# Below this speed the direction of a measured velocity is mostly noise.
_STANDING = 0.2  # m/s

_OCTETS_BEFORE_OBJECTS = 35  # octets up to their container's content; a roadside unit needs two fewer
_COUNT_BITS = 18  # bits
_OBJECT_BITS = 166  # bits, with a velocity and the longest class
_DETAIL_BITS = 58  # bits for length, width, the angle that turns them, and age


def cpm_size(objects: int, *, detailed: bool = False) -> int:
    """Return the most octets that so many objects take; `detailed` if any has a length, width or age."""
    bits = _COUNT_BITS + objects * (_OBJECT_BITS + detailed * _DETAIL_BITS)
    return _OCTETS_BEFORE_OBJECTS + (bits + 7) // 8


def decode_cpm(payload: bytes) -> tuple[Cpm, Tree]:
    """Return a CPM as typed values and as its ASN.1 value. Raise DropError if it cannot be read."""
    check_header("CPM", _VERSION, _MESSAGE_ID, payload)
    tree = uper.decode("CPM", (CPM, OLDER_CPM), payload)
    management = tree["payload"]["managementContainer"]
    containers = tree["payload"]["cpmContainers"]
    origin = units.read_position(management["referencePosition"])
    objects = tuple(
        _read_object(each, origin)
        for container in containers
        if container["containerId"] == OBJECTS
        for each in container["containerData"][1]["perceivedObjects"]
    )
    roadside = any(container["containerId"] == ROADSIDE for container in containers)
    time = unix_time(management["referenceTime"])
    return Cpm(tree["header"]["stationId"], time, origin, roadside, objects), tree


def _read_object(tree: Tree, origin: Position | None) -> PerceivedObject:
    x = tree["position"]["xCoordinate"]
    y = tree["position"]["yCoordinate"]
    east = _COORDINATE.read(x["value"])
    north = _COORDINATE.read(y["value"])
    speed, heading = _read_velocity(tree.get("velocity"))
    if "angles" in tree and (heading is None or speed is None or speed < _STANDING):
        facing = _read_heading(tree["angles"]["zAngle"])
        heading = heading if facing is None else facing
    return PerceivedObject(
        id=tree.get("objectId"),
        position=None if origin is None or east is None or north is None else shifted(origin, east, north),
        measured=tree["measurementDeltaTime"] / 1000,
        speed=speed,
        heading=heading,
        station_type=read_classification(tree.get("classification")),
        accuracy=_ACCURACY.read(max(x["confidence"], y["confidence"])),
        length=_DIMENSION.read(tree.get("objectDimensionX", {}).get("value")),
        width=_DIMENSION.read(tree.get("objectDimensionY", {}).get("value")),
        age=tree["objectAge"] / 1000 if "objectAge" in tree else None,
    )


def _read_heading(angle: Tree) -> float | None:
    return (900 - angle["value"]) % 3600 / 10 if angle["value"] <= 3600 else None


def _read_velocity(choice: Tree) -> tuple[float | None, float | None]:
    """Return the speed and the heading."""
    if choice is None:
        return None, None
    form, velocity = choice
    if form == "polarVelocity":
        speed = units.SPEED.read(velocity["velocityMagnitude"]["speedValue"])
        return speed, _read_heading(velocity["velocityDirection"])
    east = _AXIS_VELOCITY.read(velocity["xVelocity"]["value"])
    north = _AXIS_VELOCITY.read(velocity["yVelocity"]["value"])
    if east is None or north is None:
        return None, None
    return math.hypot(east, north), math.degrees(math.atan2(east, north)) % 360 if east or north else None


def encode_cpm(cpm: Cpm) -> bytes:
    """Return a CPM's octets. Raise ValueError for what it cannot carry.

    Too great a speed, accuracy, length, width or age is sent as "out of range".
    """
    if len(cpm.objects) > MAX_OBJECTS:
        raise ValueError(f"a CPM holds at most {MAX_OBJECTS} objects, not {len(cpm.objects)}")
    # A computer that booted in 1970 still has objects to report.
    time = max(0, its_milliseconds(cpm.reference_time))
    if cpm.position is not None and not cpm.position.valid:
        raise ValueError("a CPM's reference position must be on the globe")
    reference = units.write_reference_position(cpm.position, None)
    # Offsets count from the position as it is sent, so that its rounding is not added to theirs.
    origin = units.read_position(reference)
    containers: dict[int, Tree] = (
        {ROADSIDE: {}} if cpm.roadside else {VEHICLE: {"orientationAngle": _write_angle(None)}}
    )
    if objects := [_write_object(each, origin) for each in cpm.objects]:
        containers[OBJECTS] = {"numberOfPerceivedObjects": len(objects), "perceivedObjects": objects}
    payload = {
        "managementContainer": {"referenceTime": time, "referencePosition": reference},
        "cpmContainers": [
            {"containerId": number, "containerData": (CONTAINER_NAMES[number], content)}
            for number, content in containers.items()
        ],
    }
    header = {"protocolVersion": _VERSION, "messageId": _MESSAGE_ID, "stationId": cpm.station_id}
    return uper.encode(CPM, {"header": header, "payload": payload})


def _write_object(seen: PerceivedObject, origin: Position | None) -> Tree:
    if seen.id is None or not 0 <= seen.id <= 65_535:
        raise ValueError(f"an object's id must be from 0 to 65535, not {seen.id}")
    if not abs(seen.measured) <= MAX_MEASURED:
        raise ValueError(f"object {seen.id} was measured more than {MAX_MEASURED} s from the reference time")
    if seen.speed is not None and seen.speed < 0:
        raise ValueError(f"object {seen.id} has a negative speed")
    tree = {
        "objectId": seen.id,
        "measurementDeltaTime": round(seen.measured * 1000),
        "position": _write_position(seen, origin),
    }
    if seen.speed is not None or seen.heading is not None:
        # The polar form is the shorter, and keeps the heading of one who stands still.
        speed = {"speedValue": units.SPEED.write(seen.speed), "speedConfidence": _NO_CONFIDENCE}
        velocity = {"velocityMagnitude": speed, "velocityDirection": _write_angle(seen.heading)}
        tree["velocity"] = "polarVelocity", velocity
    for name, metres in (("objectDimensionX", seen.length), ("objectDimensionY", seen.width)):
        if metres is not None:
            tree[name] = {"value": _DIMENSION.write(metres), "confidence": _NO_DIMENSION_CONFIDENCE}
            # Without an angle, the box would lie from west to east.
            tree["angles"] = {"zAngle": _write_angle(seen.heading)}
    if seen.age is not None:
        tree["objectAge"] = _AGE.write(seen.age)
    if classification := write_classification(seen.station_type):
        tree["classification"] = classification
    return tree


def _write_position(seen: PerceivedObject, origin: Position | None) -> Tree:
    if origin is None or seen.position is None or not seen.position.valid:
        raise ValueError(f"object {seen.id} needs a position, and so does the CPM")
    east, north = offset(origin, seen.position)
    x = round(east * 100)
    y = round(north * 100)
    if max(abs(x), abs(y)) > _COORDINATE.high:
        raise ValueError(f"object {seen.id} is more than {MAX_REACH:.0f} m from the reference position")
    confidence = _ACCURACY.write(seen.accuracy)
    return {
        "xCoordinate": {"value": x, "confidence": confidence},
        "yCoordinate": {"value": y, "confidence": confidence},
    }


def _write_angle(heading: float | None) -> Tree:
    value = units.HEADING.write(None if heading is None else 90 - heading)
    return {"value": value, "confidence": _NO_CONFIDENCE}
