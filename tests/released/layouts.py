"""Reads Noroshi's own wire formats by the released manual's tables, with none of Noroshi's code."""

import binascii
import hmac
import struct
import zlib

CROSSING_PORT = 35143
LINKS_PORT = 35144
# The count and the end; then each record's start, age and speed. A negative width is a signed field.
_BUNDLE_BITS = (2, -13, -13) + (-11, -11, 6, 5) * 4


def split(frame):
    """Return an unsigned SHB's or GeoBroadcast's port, its payload and what follows it; or else Nones."""
    start = {0x4: 70, 0x5: 54}.get(frame[19] >> 4)
    if frame[12:14] != b"\x89\x47" or frame[14] & 0x0F != 1 or start is None:
        return None, None, None
    end = start + int.from_bytes(frame[22:24])
    return int.from_bytes(frame[start : start + 2]), frame[start + 4 : end], frame[end:]


def on_port(frames, port):
    """Return the payload and the trailer of the first frame to a port."""
    found = [parts[1:] for parts in map(split, frames) if parts[0] == port]
    assert found, f"no frame goes to port {port}"
    return found[0]


def trailer(data):
    """Return a trailer's fields."""
    magic, version, length, _, mac, _, lat, lon, speed, heading, relay = struct.unpack_from(
        ">2sBBH6sIiiHH6s", data
    )
    assert binascii.crc_hqx(data[:length], 0xFFFF) == 0, f"the CRC of the trailer {data.hex()} is wrong"
    fields = {"magic": magic.hex(), "version": version, "mac": mac.hex(":"), "relay": relay.hex(":")}
    fields |= {"position": _point(lat, lon), "speed": speed & 0x7FFF, "heading": heading}
    options = data[34 : length - 2]
    while options:
        if options[0] == 1:
            fields["sector"] = list(struct.unpack(">iiHHH", options[2 : 2 + options[1]]))
        options = options[2 + options[1] :]
    return fields


def _point(lat, lon):
    """Return a position to about 100 m, since a moving sender's depends on when the frame left."""
    return [round(lat / 1e7, 3), round(lon / 1e7, 3)]


def crossing_state(data, utc):
    """Return the fields of a crossing state that was made within a second of `utc`."""
    version, station_id, time, lat, lon, speed, heading, *junction = struct.unpack_from(">BIHiiHHii", data)
    its_time = round((utc - 1_072_915_200 + 5) * 1000)
    assert (time - its_time + 1) % 65_536 <= 1001, f"the time is {time}, and not near {its_time % 65_536}"
    fields = {"version": version, "station_id": station_id, "position": _point(lat, lon)}
    return fields | {"speed": speed, "heading": heading, "junction": junction}


def links_packet(data):
    """Return the fields of a packet of link speeds, with its records on the lattice."""
    version, station_id, lat, lon, slot = struct.unpack_from(">BIiiI", data)
    bits, values = "".join(f"{octet:08b}" for octet in data[17:37]), []
    for width in _BUNDLE_BITS:
        field, bits = bits[: abs(width)], bits[abs(width) :]
        values.append(int(field, 2) - (width < 0 and field[0] == "1") * 2 ** abs(width))
    count, north, east, *rest = values
    records = [rest[4 * index : 4 * index + 4] for index in range(count + 1)]
    return {
        "version": version,
        "station_id": station_id,
        # A step of longitude is 334e-7 degree at 36° north.
        "end": [round(lat / 270) + north, round(lon / 334) + east],
        "records": sorted([*start, slot - age, speed] for *start, age, speed in records),
    }


def make_links_packet(station_id, end, utc, records):
    """Return a packet of new link records that end at one place, each as (north, east, speed code)."""
    values = [len(records) - 1, 0, 0] + [n for north, east, speed in records for n in (north, east, 0, speed)]
    pairs = zip(values, map(abs, _BUNDLE_BITS), strict=False)
    bits = "".join(f"{value % 2**width:0{width}b}" for value, width in pairs).ljust(160, "0")
    header = struct.pack(">BIiiI", 1, station_id, round(end.lat * 1e7), round(end.lon * 1e7), int(utc // 15))
    return header + int(bits, 2).to_bytes(20)


def own_formats(frames, utc):
    """Return the fields of each of Noroshi's own formats among the frames of `scene.busy_frames`."""
    return {
        "trailer": trailer(on_port(frames, 5000)[1]),
        "warning's trailer": trailer(on_port(frames, 2002)[1]),
        "crossing state": crossing_state(on_port(frames, CROSSING_PORT)[0], utc),
        "links packet": links_packet(on_port(frames, LINKS_PORT)[0]),
    }


def report(data, utc):
    """Return the fields of a backhaul report of one object, but for its random ID and its times."""
    assert len(data) == 34, f"a report of one object has 34 octets, unlike {data.hex()}"
    version, flags, reporter, time, _, lat, lon, speed, heading, age, kind, marks = struct.unpack(
        ">BBIqIiiHHHBB", data
    )
    assert abs(time / 1000 - utc) < 60, f"the report's time is {time} ms, and not near {utc} s"
    assert age < 2000, f"the sighting is {age} ms old"
    return {
        "header": {"version": version, "flags": flags, "station_id": reporter},
        "position": [round(lat / 1e7, 4), round(lon / 1e7, 4)],
        "speed": round(speed / 100),
        "heading": round(heading / 100),
        "station_type": kind,
        "flags": marks,
    }


def report_at(data, utc):
    """Return a report with another time."""
    return data[:6] + round(utc * 1000).to_bytes(8) + data[14:]


def tagged(data, key):
    """Return the datagram that carries a report."""
    return data + hmac.digest(key.encode(), data, "sha256")[:16]


def kiss(kind, body=b""):
    """Return a message of the adapter protocol as it is on the line."""
    message = bytes([1, kind]) + body
    message += zlib.crc32(message).to_bytes(4)
    return b"\xc0\x00" + message.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def unkiss(line):
    """Return the type and the body of each whole message on a line."""
    messages = []
    for escaped in filter(None, line.split(b"\xc0")[:-1]):
        frame = escaped.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
        assert frame[:2] == b"\x00\x01", f"{frame.hex()} is not of port 0 and version 1"
        assert zlib.crc32(frame[1:-4]).to_bytes(4) == frame[-4:], f"the CRC of {frame.hex()} is wrong"
        messages.append((frame[2], frame[3:-4]))
    return messages
