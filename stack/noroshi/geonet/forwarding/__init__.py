"""Forwarding rules: the standard's, and those with merged beacons and sectors."""

from noroshi.geonet.forwarding.base import Forwarding

__all__ = ["Forwarding"]
