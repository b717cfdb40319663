"""What goes into this station's CAM: the fix, the vehicle's signals and the config."""

import math

from msgspec.structs import replace

from noroshi.geo import Position
from noroshi.messages.cam import LIGHTS, Cam, LowFrequency, ProtectedZone, SpecialVehicle
from noroshi.messages.cam_codec import SPECIAL_CONTAINERS
from noroshi.messages.path import PathPoint
from noroshi.runtime.context import Context
from noroshi.runtime.its_time import its_milliseconds
from noroshi.vehicle.ego import Fix

# Slower than this, yaw rate over speed is mostly noise.
_MIN_SPEED_FOR_CURVATURE = 1.0


def _basic_cam(context: Context, fix: Fix) -> Cam:
    ego = context.ego
    return Cam(
        station_id=context.station_id,
        station_type=context.station_type,
        generation_time=its_milliseconds(ego.clock.utc(ego.taken)) % 65_536 / 1000,
        position=fix.position,
        accuracy=fix.accuracy,
        altitude=fix.altitude,
        altitude_accuracy=fix.altitude_accuracy,
    )


def roadside_cam(context: Context, fix: Fix) -> Cam:
    zones = context.config.cam.protected_zones
    return replace(
        _basic_cam(context, fix),
        protected_zones=tuple(ProtectedZone(Position(zone.lat, zone.lon), zone.radius) for zone in zones),
    )


def vehicle_cam(context: Context, fix: Fix, path: tuple[PathPoint, ...] | None) -> Cam:
    """With a path, even an empty one, the slowly changing containers go in too."""
    vehicle, signals = context.config.vehicle, context.vehicle_data
    speed, measured_speed = context.speed(fix), signals.measure("speed")
    yaw_rate, reversing = signals.measure("yaw_rate"), signals.reversing()
    curvature = None
    if yaw_rate is not None and speed is not None and speed >= _MIN_SPEED_FOR_CURVATURE:
        curvature = math.radians(yaw_rate) / (-speed if reversing else speed)
    slow = None
    if path is not None:
        slow = LowFrequency(vehicle.role, tuple([light for light in LIGHTS if signals.switch(light)]), path)
    return replace(
        _basic_cam(context, fix),
        heading=fix.heading,
        heading_accuracy=None if fix.heading is None else fix.heading_accuracy,
        speed=speed,
        speed_accuracy=fix.speed_accuracy if measured_speed is None and speed is not None else None,
        reversing=reversing,
        length=vehicle.length,
        width=vehicle.width,
        acceleration=signals.measure("acceleration"),
        lateral_acceleration=signals.measure("lateral_acceleration"),
        yaw_rate=yaw_rate,
        curvature=curvature,
        low_frequency=slow,
        special=_special(context) if path is not None and vehicle.role in SPECIAL_CONTAINERS else None,
    )


def without_claims(cam: Cam) -> Cam:
    """The CAM with nothing that needs a permission: no role, special vehicle or protected zone."""
    slow = cam.low_frequency and replace(cam.low_frequency, role="default")
    return replace(cam, low_frequency=slow, special=None, protected_zones=())


def _special(context: Context) -> SpecialVehicle:
    vehicle = context.config.vehicle
    light_bar, siren = context.vehicle_data.switch("light_bar"), context.vehicle_data.switch("siren")
    return SpecialVehicle(
        vehicle.role,
        light_bar=vehicle.light_bar if light_bar is None else light_bar,
        siren=vehicle.siren if siren is None else siren,
        loads=vehicle.loads,
        dangerous_goods=vehicle.dangerous_goods,
    )
