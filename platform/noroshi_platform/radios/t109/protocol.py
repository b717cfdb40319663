"""Noroshi's own protocol between a host and a 760 MHz adapter. docs/t109.md is its specification."""

import struct
import zlib
from typing import ClassVar

from msgspec import Struct
from msgspec.structs import astuple

from noroshi.drops import DropError, Reason
from noroshi_platform.radios.t109 import kiss

VERSION = 1
NO_RSSI = -128
UNSYNCHRONISED, SYNCHRONISED = 0, 4
# In the order of their codes, from 1.
REFUSALS = ("it is too long", "the airtime is used up", "it is damaged", "the adapter cannot do that")
TOO_LONG, NO_AIRTIME, DAMAGED, UNSUPPORTED = range(1, 5)
_CRC_SIZE = 4


class AdapterMessage(Struct, frozen=True):
    code: ClassVar[int]
    layout: ClassVar[struct.Struct]
    has_data: ClassVar[bool] = False  # after the layout's fields


class Send(AdapterMessage, frozen=True):
    code, layout, has_data = 1, struct.Struct(">6s"), True
    sender: bytes
    data: bytes


class Received(AdapterMessage, frozen=True):
    code, layout, has_data = 2, struct.Struct(">6sb?"), True
    sender: bytes
    rssi: int
    from_base: bool
    data: bytes


class Configure(AdapterMessage, frozen=True):
    code, layout = 3, struct.Struct(">?B")
    is_base: bool
    half_megabits: int


class AskStatus(AdapterMessage, frozen=True):
    code, layout = 4, struct.Struct("")


class Status(AdapterMessage, frozen=True):
    code, layout = 5, struct.Struct(">?BBHIII")
    is_base: bool
    half_megabits: int
    synchronisation: int
    periods: int  # a bit for each roadside period, the first lowest
    sent: int
    refused: int
    overruns: int


class Refused(AdapterMessage, frozen=True):
    code, layout = 6, struct.Struct(">B")
    reason: int

    def __str__(self) -> str:
        return REFUSALS[self.reason - 1] if 0 < self.reason <= len(REFUSALS) else f"reason {self.reason}"


_BY_CODE = {kind.code: kind for kind in (Send, Received, Configure, AskStatus, Status, Refused)}


def encode(message: AdapterMessage) -> bytes:
    """With its KISS framing."""
    fields, data = astuple(message), b""
    if message.has_data:
        fields, data = fields[:-1], fields[-1]
    body = bytes([VERSION, message.code]) + message.layout.pack(*fields) + data
    return kiss.wrap(body + zlib.crc32(body).to_bytes(_CRC_SIZE))


def decode(frame: bytes) -> AdapterMessage | None:
    """From a KISS frame. None for a message that a later release added. Raises DropError."""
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
    return kind(*kind.layout.unpack_from(body, 2), *[body[end:]] * kind.has_data)
