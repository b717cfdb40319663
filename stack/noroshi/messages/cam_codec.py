"""A typed CAM from its ASN.1 value, and to its bytes."""

from typing import get_args

from noroshi.asn1.codec import Tree, TypeName, encode_uper
from noroshi.geo import Position
from noroshi.messages import units
from noroshi.messages.cam import (
    LIGHTS,
    Cam,
    Control,
    Load,
    LowFrequency,
    Priority,
    ProtectedZone,
    SpecialVehicle,
)
from noroshi.messages.path import read_path, write_path
from noroshi.messages.units import StationType

CAM_TYPE = TypeName("ITS_CAM_2", "CAM_PDU_Descriptions", "CAM")

SPECIAL_CONTAINERS = {
    "public_transport": "publicTransportContainer",
    "special_transport": "specialTransportContainer",
    "dangerous_goods": "dangerousGoodsContainer",
    "road_work": "roadWorksContainerBasic",
    "rescue": "rescueContainer",
    "emergency": "emergencyContainer",
    "safety_car": "safetyCarContainer",
}
_SPECIAL_ROLES = {container: role for role, container in SPECIAL_CONTAINERS.items()}
_CONTROLS: tuple[Control, ...] = get_args(Control)
_LOADS: tuple[Load, ...] = get_args(Load)
_PRIORITIES: tuple[Priority, ...] = get_args(Priority)
_REVERSING = {"forward": False, "backward": True}
_DIRECTIONS = {False: "forward", True: "backward", None: "unavailable"}
_NO_ACCELERATION_ACCURACY = 102  # the code for "unavailable"
_VEHICLE = "basicVehicleContainerHighFrequency"
_ROADSIDE = "rsuContainerHighFrequency"
_LOW_FREQUENCY = "basicVehicleContainerLowFrequency"


def read_cam(tree: Tree) -> Cam:
    """Return the typed CAM of an ASN.1 value.

    The values go in by position: so many keywords would add about 2 µs to every CAM.
    """
    header = tree["header"]
    cam = tree["cam"]
    parameters = cam["camParameters"]
    basic = parameters["basicContainer"]
    container, high_frequency = parameters["highFrequencyContainer"]
    reference = basic["referencePosition"]
    station_id = header["stationID"]
    station_type = units.STATION_TYPES[basic["stationType"]]
    generation_time = cam["generationDeltaTime"] / 1000
    position = Position.from_wire(reference["latitude"], reference["longitude"])
    accuracy = units.read_ellipse(reference["positionConfidenceEllipse"])
    altitude = units.ALTITUDE.read(reference["altitude"]["altitudeValue"])
    altitude_accuracy = units.read_altitude_accuracy(reference["altitude"]["altitudeConfidence"])
    low_frequency = None
    special = None
    if len(parameters) > 2:
        low_frequency = _read_low_frequency(parameters.get("lowFrequencyContainer"), position)
        special = _read_special(parameters.get("specialVehicleContainer"))
    if container != _VEHICLE:
        # A roadside unit's, or one from a later standard.
        zones = high_frequency.get("protectedCommunicationZonesRSU", ()) if container == _ROADSIDE else ()
        place = position, accuracy, altitude, altitude_accuracy
        return Cam(
            station_id,
            station_type,
            generation_time,
            *place,
            protected_zones=_read_zones(zones),
            low_frequency=low_frequency,
            special=special,
        )
    heading = high_frequency["heading"]
    speed = high_frequency["speed"]
    curvature = units.CURVATURE if header["protocolVersion"] > 1 else units.CURVATURE_VERSION_1
    lateral = high_frequency.get("lateralAcceleration")
    steering = high_frequency.get("steeringWheelAngle")
    controls = high_frequency.get("accelerationControl")
    return Cam(
        station_id,
        station_type,
        generation_time,
        position,
        accuracy,
        altitude,
        altitude_accuracy,
        units.HEADING.read(heading["headingValue"]),
        units.HEADING_ACCURACY.read(heading["headingConfidence"]),
        units.SPEED.read(speed["speedValue"]),
        units.SPEED_ACCURACY.read(speed["speedConfidence"]),
        _REVERSING.get(high_frequency["driveDirection"]),
        units.LENGTH.read(high_frequency["vehicleLength"]["vehicleLengthValue"]),
        units.WIDTH.read(high_frequency["vehicleWidth"]),
        units.ACCELERATION.read(high_frequency["longitudinalAcceleration"]["longitudinalAccelerationValue"]),
        lateral and units.ACCELERATION.read(lateral["lateralAccelerationValue"]),
        curvature.read(high_frequency["curvature"]["curvatureValue"]),
        units.YAW_RATE.read(high_frequency["yawRate"]["yawRateValue"]),
        steering and units.STEERING_ANGLE.read(steering["steeringWheelAngleValue"]),
        controls and units.read_bits(controls, _CONTROLS),
        (),
        low_frequency,
        special,
    )


def _read_zones(zones: Tree) -> tuple[ProtectedZone, ...]:
    return tuple(
        ProtectedZone(position, units.ZONE_RADIUS.read(zone.get("protectedZoneRadius")))
        for zone in zones
        if (position := Position.from_wire(zone["protectedZoneLatitude"], zone["protectedZoneLongitude"]))
    )


def _read_low_frequency(choice: Tree, position: Position | None) -> LowFrequency | None:
    if choice is None or choice[0] != _LOW_FREQUENCY:
        return None
    container = choice[1]
    return LowFrequency(
        units.snake_case(container["vehicleRole"]),
        units.read_bits(container["exteriorLights"], LIGHTS),
        read_path(container["pathHistory"], position),
    )


def _read_special(choice: Tree) -> SpecialVehicle | None:
    if choice is None or choice[0] not in _SPECIAL_ROLES:
        return None
    name, container = choice
    warnings = units.read_bits(container.get("lightBarSirenInUse"), ("light_bar", "siren"))
    goods = container.get("dangerousGoodsBasic")
    return SpecialVehicle(
        _SPECIAL_ROLES[name],
        light_bar="light_bar" in warnings,
        siren="siren" in warnings,
        embarking=container.get("embarkationStatus", False),
        loads=units.read_bits(container.get("specialTransportType"), _LOADS),
        dangerous_goods=goods and units.snake_case(goods),
        priority=units.read_bits(container.get("emergencyPriority"), _PRIORITIES),
    )


def encode_cam(cam: Cam) -> bytes:
    """Return a CAM's octets, in protocol version 2."""
    roadside = cam.station_type is StationType.ROADSIDE_UNIT
    parameters: Tree = {
        "basicContainer": {
            "stationType": int(cam.station_type),
            "referencePosition": units.write_reference_position(
                cam.position, cam.accuracy, cam.altitude, cam.altitude_accuracy
            ),
        },
        "highFrequencyContainer": _write_roadside(cam) if roadside else _write_vehicle(cam),
    }
    if cam.low_frequency is not None:
        parameters["lowFrequencyContainer"] = _write_low_frequency(cam.low_frequency, cam.position)
    if cam.special is not None:
        parameters["specialVehicleContainer"] = _write_special(cam.special)
    header = {"protocolVersion": 2, "messageID": 2, "stationID": cam.station_id}
    body = {"generationDeltaTime": round(cam.generation_time * 1000) % 65_536, "camParameters": parameters}
    return encode_uper(CAM_TYPE, {"header": header, "cam": body})


def _write_vehicle(cam: Cam) -> Tree:
    container: Tree = {
        "heading": {
            "headingValue": units.HEADING.write(cam.heading),
            "headingConfidence": units.HEADING_ACCURACY.write(cam.heading_accuracy),
        },
        "speed": {
            "speedValue": units.SPEED.write(cam.speed),
            "speedConfidence": units.SPEED_ACCURACY.write(cam.speed_accuracy),
        },
        "driveDirection": _DIRECTIONS[cam.reversing],
        "vehicleLength": {
            "vehicleLengthValue": units.LENGTH.write(cam.length),
            "vehicleLengthConfidenceIndication": "unavailable",
        },
        "vehicleWidth": units.WIDTH.write(cam.width),
        "longitudinalAcceleration": {
            "longitudinalAccelerationValue": units.ACCELERATION.write(cam.acceleration),
            "longitudinalAccelerationConfidence": _NO_ACCELERATION_ACCURACY,
        },
        "curvature": {
            "curvatureValue": units.CURVATURE.write(cam.curvature),
            "curvatureConfidence": "unavailable",
        },
        "curvatureCalculationMode": "unavailable" if None in (cam.curvature, cam.yaw_rate) else "yawRateUsed",
        "yawRate": {"yawRateValue": units.YAW_RATE.write(cam.yaw_rate), "yawRateConfidence": "unavailable"},
    }
    if cam.controls is not None:
        container["accelerationControl"] = units.write_bits(cam.controls, _CONTROLS)
    if cam.steering_angle is not None:
        container["steeringWheelAngle"] = {
            "steeringWheelAngleValue": units.STEERING_ANGLE.write(cam.steering_angle),
            "steeringWheelAngleConfidence": units.HEADING_ACCURACY.unavailable,
        }
    if cam.lateral_acceleration is not None:
        container["lateralAcceleration"] = {
            "lateralAccelerationValue": units.ACCELERATION.write(cam.lateral_acceleration),
            "lateralAccelerationConfidence": _NO_ACCELERATION_ACCURACY,
        }
    return _VEHICLE, container


def _write_roadside(cam: Cam) -> Tree:
    zones = []
    for zone in cam.protected_zones:
        lat, lon = zone.position.to_wire()
        radius = {} if zone.radius is None else {"protectedZoneRadius": units.ZONE_RADIUS.write(zone.radius)}
        place = {"protectedZoneLatitude": lat, "protectedZoneLongitude": lon}
        zones.append({"protectedZoneType": "permanentCenDsrcTolling", **place, **radius})
    return _ROADSIDE, {"protectedCommunicationZonesRSU": zones} if zones else {}


def _write_low_frequency(container: LowFrequency, position: Position | None) -> Tree:
    return _LOW_FREQUENCY, {
        "vehicleRole": units.camel_case(container.role),
        "exteriorLights": units.write_bits(container.lights, LIGHTS),
        "pathHistory": write_path(container.path, position),
    }


def _write_special(special: SpecialVehicle) -> Tree:
    container: Tree = {"lightBarSirenInUse": (special.light_bar << 1 | special.siren, 2)}
    match special.role:
        case "public_transport":
            container = {"embarkationStatus": special.embarking}
        case "dangerous_goods":
            goods = special.dangerous_goods or "miscellaneous_dangerous_substances"
            container = {"dangerousGoodsBasic": units.camel_case(goods)}
        case "special_transport":
            container["specialTransportType"] = units.write_bits(special.loads, _LOADS)
        case "emergency" if special.priority:
            container["emergencyPriority"] = units.write_bits(special.priority, _PRIORITIES)
    return SPECIAL_CONTAINERS[special.role], container
