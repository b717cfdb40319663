"""Noroshi's pure core. The names listed here are its public interface; every submodule is internal."""

from noroshi.config import (
    AccessConfig,
    CamConfig,
    GeoNetConfig,
    GnssConfig,
    LdmConfig,
    StationConfig,
    VehicleConfig,
)
from noroshi.drops import DropError, Reason
from noroshi.ego import Fix
from noroshi.events import Delivered, Dropped, Transmission
from noroshi.geo import Area, ErrorEllipse, Position
from noroshi.geonet.request import SendRequest
from noroshi.messages.cam import Cam
from noroshi.station import Station

__all__ = [
    "AccessConfig",
    "Area",
    "Cam",
    "CamConfig",
    "Delivered",
    "DropError",
    "Dropped",
    "ErrorEllipse",
    "Fix",
    "GeoNetConfig",
    "GnssConfig",
    "LdmConfig",
    "Position",
    "Reason",
    "SendRequest",
    "Station",
    "StationConfig",
    "Transmission",
    "VehicleConfig",
]
