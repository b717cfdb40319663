"""A typed CAM from its ASN.1 value, and to its bytes."""

from typing import get_args

from noroshi.asn1 import Tree, TypeName, encode_uper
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

CAM_PORT = 2001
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
_NO_ACCELERATION_ACCURACY = 102
_VEHICLE, _ROADSIDE = "basicVehicleContainerHighFrequency", "rsuContainerHighFrequency"
_LOW_FREQUENCY = "basicVehicleContainerLowFrequency"


def _chosen(choice: Tree, name: str) -> Tree:
    """The named alternative, or nothing if the sender chose another, perhaps from a later standard."""
    return choice[1] if choice is not None and choice[0] == name else {}


def _field(container: Tree, name: str, part: str = "Value") -> int | None:
    return container[name][name + part] if name in container else None


def read_cam(tree: Tree) -> Cam:
    parameters = tree["cam"]["camParameters"]
    reference = parameters["basicContainer"]["referencePosition"]
    position = units.read_position(reference)
    vehicle = _chosen(parameters["highFrequencyContainer"], _VEHICLE)
    roadside = _chosen(parameters["highFrequencyContainer"], _ROADSIDE)
    curvature = units.CURVATURE if tree["header"]["protocolVersion"] > 1 else units.CURVATURE_VERSION_1
    controls = vehicle.get("accelerationControl")
    return Cam(
        station_id=tree["header"]["stationID"],
        station_type=StationType(parameters["basicContainer"]["stationType"]),
        generation_time=tree["cam"]["generationDeltaTime"] / 1000,
        position=position,
        accuracy=units.read_ellipse(reference["positionConfidenceEllipse"]),
        altitude=units.ALTITUDE.read(_field(reference, "altitude")),
        altitude_accuracy=units.read_altitude_accuracy(reference["altitude"]["altitudeConfidence"]),
        heading=units.HEADING.read(_field(vehicle, "heading")),
        heading_accuracy=units.HEADING_ACCURACY.read(_field(vehicle, "heading", "Confidence")),
        speed=units.SPEED.read(_field(vehicle, "speed")),
        speed_accuracy=units.SPEED_ACCURACY.read(_field(vehicle, "speed", "Confidence")),
        reversing=_REVERSING.get(vehicle.get("driveDirection")),
        length=units.LENGTH.read(_field(vehicle, "vehicleLength")),
        width=units.WIDTH.read(vehicle.get("vehicleWidth")),
        acceleration=units.ACCELERATION.read(_field(vehicle, "longitudinalAcceleration")),
        lateral_acceleration=units.ACCELERATION.read(_field(vehicle, "lateralAcceleration")),
        curvature=curvature.read(_field(vehicle, "curvature")),
        yaw_rate=units.YAW_RATE.read(_field(vehicle, "yawRate")),
        steering_angle=units.STEERING_ANGLE.read(_field(vehicle, "steeringWheelAngle")),
        controls=None if controls is None else units.read_bits(controls, _CONTROLS),
        protected_zones=_read_zones(roadside.get("protectedCommunicationZonesRSU", ())),
        low_frequency=_read_low_frequency(parameters.get("lowFrequencyContainer"), position),
        special=_read_special(parameters.get("specialVehicleContainer")),
    )


def _read_zones(zones: Tree) -> tuple[ProtectedZone, ...]:
    return tuple(
        ProtectedZone(position, units.ZONE_RADIUS.read(zone.get("protectedZoneRadius")))
        for zone in zones
        if (position := Position.from_wire(zone["protectedZoneLatitude"], zone["protectedZoneLongitude"]))
    )


def _read_low_frequency(choice: Tree, position: Position | None) -> LowFrequency | None:
    container = _chosen(choice, _LOW_FREQUENCY)
    if not container:
        return None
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


def _measured(name: str, value: int, confidence: int | str) -> Tree:
    return {name: {name + "Value": value, name + "Confidence": confidence}}


def _write_vehicle(cam: Cam) -> Tree:
    container: Tree = {
        **_measured(
            "heading", units.HEADING.write(cam.heading), units.HEADING_ACCURACY.write(cam.heading_accuracy)
        ),
        **_measured("speed", units.SPEED.write(cam.speed), units.SPEED_ACCURACY.write(cam.speed_accuracy)),
        "driveDirection": _DIRECTIONS[cam.reversing],
        "vehicleLength": {
            "vehicleLengthValue": units.LENGTH.write(cam.length),
            "vehicleLengthConfidenceIndication": "unavailable",
        },
        "vehicleWidth": units.WIDTH.write(cam.width),
        **_measured(
            "longitudinalAcceleration", units.ACCELERATION.write(cam.acceleration), _NO_ACCELERATION_ACCURACY
        ),
        **_measured("curvature", units.CURVATURE.write(cam.curvature), "unavailable"),
        "curvatureCalculationMode": "unavailable" if None in (cam.curvature, cam.yaw_rate) else "yawRateUsed",
        **_measured("yawRate", units.YAW_RATE.write(cam.yaw_rate), "unavailable"),
    }
    if cam.controls is not None:
        container["accelerationControl"] = units.write_bits(cam.controls, _CONTROLS)
    if cam.steering_angle is not None:
        angle = units.STEERING_ANGLE.write(cam.steering_angle)
        container |= _measured("steeringWheelAngle", angle, units.HEADING_ACCURACY.unavailable)
    if cam.lateral_acceleration is not None:
        lateral = units.ACCELERATION.write(cam.lateral_acceleration)
        container |= _measured("lateralAcceleration", lateral, _NO_ACCELERATION_ACCURACY)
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
