"""Basic messages, bundles and adapter frames as another make would build them: from the manual alone."""

import struct
import zlib

from noroshi.wire.link_bundle import LinkRecord, Origin, encode_bundle
from support.frames import TOKYO, east
from support.world import NEW_YEAR_2024

SERVICE = 0x4E


def bits(*fields):
    """Each field is (width, value), from the high bit down."""
    text = "".join(format(value % 2**width, f"0{width}b") for width, value in fields)
    return int(text, 2).to_bytes(len(text) // 8)


def basic(number, at=TOKYO, utc=NEW_YEAR_2024, speed=0.0, heading=0.0, flags=0, options=b"", free=None):
    minutes, millisecond = divmod(round((utc + 9 * 3600) % 86_400 * 1000), 60_000)
    area = b"" if free is None else bytes([0x21, SERVICE, 0, len(free)]) + free
    return (
        struct.pack(">BIBBB", 0x29, number, 0, 28 + len(options), flags | 0x80 * bool(area))
        + struct.pack(">BBH", *divmod(minutes, 60), millisecond)
        + struct.pack(">iiHB", *at.to_wire(), 0xF000, 0)
        + struct.pack(">HHh", round(speed * 100), round(heading * 80), -0x8000)
        + bits((9, 0), (3, 7), (12, -2048), (4, 2), (4, 0), (10, 1023), (14, 16_383))
        + options
        + area
    )


def address(number):
    return (0x0200_0000_0000 + number).to_bytes(6)


def basic_frame(number, *arguments, **options):
    return ethernet(number, basic(number, *arguments, **options))


def ethernet(number, message):
    return b"\xff" * 6 + address(number) + b"\x88\xb5" + message


def record(start=(-200, 0), end=(0, 0), speed=10.0, utc=NEW_YEAR_2024):
    """Its ends are in metres east and north."""
    return LinkRecord.measured(east(*start), east(*end), utc, speed)


def telling(records, utc=NEW_YEAR_2024, number=7):
    """A basic message that carries them."""
    return basic(number, utc=utc, free=encode_bundle(records, Origin.at(TOKYO, utc)))


def adapter_message(code, body=b"", version=1):
    """Without its KISS framing."""
    data = bytes([version, code]) + body
    return data + zlib.crc32(data).to_bytes(4)


def received(number, data, rssi=-60):
    return adapter_message(2, address(number) + struct.pack("b?", rssi, False) + data)


def framed(message):
    return b"\xc0\x00" + message.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"
