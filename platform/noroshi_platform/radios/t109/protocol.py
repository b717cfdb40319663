"""Noroshi's own protocol between a host and a 760 MHz adapter. docs/t109.md is its specification."""

import struct
import zlib
from typing import ClassVar

from msgspec import Struct
from msgspec.structs import astuple

from noroshi.drops import DropError, Reason
from noroshi_platform.radios.t109 import kiss

VERSION = 1
NO_RSSI = -128  # in place of dBm
# Codes of an adapter's synchronisation.
UNSYNCHRONISED = 0
SYNCHRONISED = 4
# In the order of their codes, from 1.
REFUSALS = ("it is too long", "the airtime is used up", "it is damaged", "the adapter cannot do that")
TOO_LONG = 1
NO_AIRTIME = 2
DAMAGED = 3
UNSUPPORTED = 4
_CRC_SIZE = 4  # octets


class AdapterMessage(Struct, frozen=True):
    """A message of the protocol. Each subclass gives its type's code and its fields' layout."""

    code: ClassVar[int]
    layout: ClassVar[struct.Struct]
    has_data: ClassVar[bool] = False  # after the layout's fields


class Send(AdapterMessage, frozen=True):
    """The host's data to transmit under a MAC address."""

    code = 1
    layout = struct.Struct(">6s")
    has_data = True
    sender: bytes
    data: bytes


class Received(AdapterMessage, frozen=True):
    """The data that the adapter heard, with its RSSI in dBm."""

    code = 2
    layout = struct.Struct(">6sb?")
    has_data = True
    sender: bytes
    rssi: int
    from_base: bool
    data: bytes


class Configure(AdapterMessage, frozen=True):
    """The host's choice of role and data rate, which the adapter answers with its status."""

    code = 3
    layout = struct.Struct(">?B")
    is_base: bool
    half_megabits: int


class AskStatus(AdapterMessage, frozen=True):
    """The host's request for the status."""

    code = 4
    layout = struct.Struct("")


class Status(AdapterMessage, frozen=True):
    """The adapter's settings in force, its synchronisation and its counters."""

    code = 5
    layout = struct.Struct(">?BBHIII")
    is_base: bool
    half_megabits: int
    synchronisation: int
    periods: int  # a bit for each roadside period, the first lowest
    sent: int
    refused: int
    overruns: int


class Refused(AdapterMessage, frozen=True):
    """The adapter's reason for not taking a message."""

    code = 6
    layout = struct.Struct(">B")
    reason: int

    def __str__(self) -> str:
        return REFUSALS[self.reason - 1] if 0 < self.reason <= len(REFUSALS) else f"reason {self.reason}"


_BY_CODE = {kind.code: kind for kind in (Send, Received, Configure, AskStatus, Status, Refused)}


def encode(message: AdapterMessage) -> bytes:
    """Return a message's octets, with its CRC and KISS framing."""
    fields = astuple(message)
    data = b""
    if message.has_data:
        data = fields[-1]
        fields = fields[:-1]
    body = bytes([VERSION, message.code]) + message.layout.pack(*fields) + data
    return kiss.wrap(body + zlib.crc32(body).to_bytes(_CRC_SIZE))


def decode(frame: bytes) -> AdapterMessage | None:
    """Read a message from a KISS frame. None for one that a later release added. Raises DropError."""
    body = frame[1:-_CRC_SIZE]
    if frame[:1] != kiss.DATA or len(body) < 2 or zlib.crc32(body).to_bytes(_CRC_SIZE) != frame[-_CRC_SIZE:]:
        raise DropError(Reason.BAD_CHECKSUM, f"{len(frame)} octets of noise on the serial line")
    if body[0] != VERSION:
        raise DropError(Reason.UNSUPPORTED_LINK, f"adapter protocol version {body[0]}, and not {VERSION}")
    if (kind := _BY_CODE.get(body[1])) is None:
        return None
    end = 2 + kind.layout.size
    if len(body) < end:
        raise DropError(Reason.TRUNCATED, f"the adapter's message of type {body[1]} is cut short")
    fields = kind.layout.unpack_from(body, 2)
    if kind.has_data:
        fields += (body[end:],)
    return kind(*fields)
