"""Frames as another make of station would send them, crafted with scapy and pycrate.

scapy takes 2 ms a frame, so the plainest ones, of which floods are made, are packed here to the same octets.
"""

import binascii
import struct

from pycrate_asn1dir import ITS_DENM_3, ITS_IS
from scapy.layers.l2 import Ether
from scapy.utils import RawPcapReader, RawPcapWriter

from noroshi import Cam, Position
from noroshi.geo import shifted
from noroshi.messages.cam_codec import encode_cam
from noroshi.messages.units import StationType
from noroshi_tools.scapy_layers import BTPB, GeoNetBasic, GeoNetBeacon, GeoNetCommon, GeoNetGBC, GeoNetSHB

TOKYO = Position(35.7056, 139.7081)
BROADCAST = "ff:ff:ff:ff:ff:ff"
TRAILER_SIZE = 36


def east(metres, north=0, origin=TOKYO):
    return shifted(origin, metres, north)


def _mac_octets(number):
    return (0x0200_0000_0000 + number).to_bytes(6)


def mac(number):
    return _mac_octets(number).hex(":")


def frame(extended, *, sender=None, to=BROADCAST, basic=None, common=None):
    link = Ether(src=sender or extended.mac, dst=to)
    return bytes(link / GeoNetBasic(**basic or {}) / GeoNetCommon(**common or {}) / extended)


def source(number, at=TOKYO):
    return {"mac": mac(number), "lat": at.lat, "lon": at.lon}


def beacon(number, at=TOKYO, **vector):
    return frame(GeoNetBeacon(**source(number, at) | vector))


def _packed(number, header_type, hops, extended, port, payload, traffic_class=0):
    ethernet = b"\xff" * 6 + _mac_octets(number) + b"\x89\x47"
    basic = bytes([0x11, 0, 0x1A, hops])
    common = struct.pack(">BBBBHBx", 0x20, header_type, traffic_class, 0x80, 4 + len(payload), hops)
    return ethernet + basic + common + extended + struct.pack(">H2x", port) + payload


def _packed_vector(number, at, timestamp=0):
    return b"\x14\x00" + _mac_octets(number) + struct.pack(">IiiH2x", timestamp, *_steps(at), 0x8000)


def _steps(at):
    return round(at.lat * 10**7), round(at.lon * 10**7)


def shb(number, port, payload, at=TOKYO, **vector):
    if not vector:
        return _packed(number, 0x50, 1, _packed_vector(number, at) + bytes(4), port, payload)
    return frame(GeoNetSHB(**source(number, at) | vector) / BTPB(port=port) / payload)


def gbc(
    number, at=TOKYO, centre=TOKYO, radius=500, sequence=1, port=5000, payload=b"hi", timestamp=0, **options
):
    common = options.get("common") or {}
    if options.keys() <= {"common"} and common.keys() <= {"traffic_class"}:
        circle = struct.pack(">iiH6x", *_steps(centre), radius)
        extended = struct.pack(">H2x", sequence) + _packed_vector(number, at, timestamp) + circle
        return _packed(number, 0x40, 10, extended, port, payload, **common)
    area = {"area_lat": centre.lat, "area_lon": centre.lon, "a": radius}
    header = GeoNetGBC(**source(number, at), **area, sequence=sequence, timestamp=timestamp)
    return frame(header / BTPB(port=port) / payload, **options)


def trailer(number, at=TOKYO, relay=BROADCAST, options=b"", version=1):
    """Built from the manual's table alone."""
    vector = bytes(GeoNetBeacon(**source(number, at)))
    body = (
        b"Nr" + bytes([version, TRAILER_SIZE + len(options)]) + vector + bytes.fromhex(relay.replace(":", ""))
    )
    return body + options + binascii.crc_hqx(body + options, 0xFFFF).to_bytes(2)


def cam_payload(station_id, at=TOKYO, station_type=StationType.CAR, **values):
    return encode_cam(
        Cam(station_id=station_id, station_type=station_type, generation_time=0, position=at, **values)
    )


def cam(number, at=TOKYO, station_id=None, **values):
    return shb(number, 2001, cam_payload(station_id or number, at, **values), at or TOKYO)


def signed(unsigned):
    """The frame inside a well-formed envelope with a meaningless signature."""
    inner = unsigned[18:]
    length = bytes([len(inner)]) if len(inner) < 128 else b"\x82" + len(inner).to_bytes(2)
    tail = (
        bytes.fromhex("400124") + (631152005000000).to_bytes(8) + b"\x80" + bytes(8) + b"\x80\x80" + bytes(64)
    )
    return unsigned[:14] + b"\x12" + unsigned[15:18] + bytes.fromhex("038100400380") + length + inner + tail


def header(message_id, station_id=7, version=2):
    return {"protocolVersion": version, "messageID": message_id, "stationID": station_id}


def reference_position(at):
    lat, lon = at.to_wire()
    ellipse = {"semiMajorConfidence": 4095, "semiMinorConfidence": 4095, "semiMajorOrientation": 3601}
    altitude = {"altitudeValue": 800001, "altitudeConfidence": "unavailable"}
    return {"latitude": lat, "longitude": lon, "positionConfidenceEllipse": ellipse, "altitude": altitude}


def denm_payload(at=TOKYO, time=631152005000, cause=2, **management):
    management = {
        "actionID": {"originatingStationID": 7, "sequenceNumber": 1},
        "detectionTime": time,
        "referenceTime": time,
        "eventPosition": reference_position(at),
        "stationType": 5,
    } | management
    situation = {"informationQuality": 1, "eventType": {"causeCode": cause, "subCauseCode": 0}}
    value = {"header": header(1), "denm": {"management": management, "situation": situation}}
    return ITS_DENM_3.DENM_PDU_Descriptions.DENM.to_uper(value)


def lane(number, nodes, **more):
    attributes = {"directionalUse": (2, 2), "sharedWith": (0, 10), "laneType": ("vehicle", (0, 8))}
    if isinstance(nodes, list):
        nodes = "nodes", [{"delta": ("node-XY6", {"x": x, "y": y})} for x, y in nodes]
    return {"laneID": number, "laneAttributes": attributes, "nodeList": nodes, **more}


def mapem_payload(at=TOKYO, lanes=None, revision=1, **more):
    lat, lon = at.to_wire()
    connection = {"connectingLane": {"lane": 2}, "signalGroup": 4}
    lanes = lanes or [lane(1, [(1000, 0), (2000, 500)], connectsTo=[connection])]
    place = {"id": {"region": 3, "id": 9}, "revision": revision, "refPoint": {"lat": lat, "long": lon}}
    body = {"msgIssueRevision": 0, "intersections": [{**place, "laneSet": lanes, **more}]}
    return ITS_IS.MAPEM_PDU_Descriptions.MAPEM.to_uper({"header": header(5), "map": body})


def spatem_payload(minute=59, millisecond=50_000, end=100):
    event = {"eventState": "stop-And-Remain", "timing": {"minEndTime": end, "maxEndTime": 36001}}
    state = {
        "id": {"region": 3, "id": 9},
        "revision": 1,
        "status": (0, 16),
        "moy": minute,
        "timeStamp": millisecond,
        "states": [{"signalGroup": 4, "state-time-speed": [event]}],
    }
    return ITS_IS.SPATEM_PDU_Descriptions.SPATEM.to_uper(
        {"header": header(4), "spat": {"intersections": [state]}}
    )


def srem_payload():
    lat, lon = TOKYO.to_wire()
    request = {"id": {"id": 9}, "requestID": 5, "requestType": "priorityRequest", "inBoundLane": ("lane", 1)}
    speed = {"transmisson": "forwardGears", "speed": 500}
    vector = {"position": {"lat": lat, "long": lon}, "heading": 7200, "speed": speed}
    requestor = {"id": ("stationID", 7), "type": {"role": "publicTransport"}, "position": vector}
    body = {"second": 0, "requests": [{"request": request}], "requestor": requestor}
    return ITS_IS.SREM_PDU_Descriptions.SREM.to_uper({"header": header(9), "srm": body})


def ssem_payload():
    requester = {"id": ("stationID", 8), "request": 5, "sequenceNumber": 0}
    package = {"requester": requester, "inboundOn": ("lane", 1), "status": "granted"}
    body = {"second": 0, "status": [{"sequenceNumber": 0, "id": {"id": 9}, "sigStatus": [package]}]}
    return ITS_IS.SSEM_PDU_Descriptions.SSEM.to_uper({"header": header(10), "ssm": body})


def ivim_payload():
    provider = {"countryCode": (0, 10), "providerIdentifier": 1}
    mandatory = {"serviceProviderId": provider, "iviIdentificationNumber": 12, "iviStatus": 0}
    place = {"referencePosition": reference_position(TOKYO), "parts": [{"zoneId": 1}]}
    body = {"mandatory": mandatory | {"validTo": 631152005000}, "optional": [("glc", place)]}
    return ITS_IS.IVIM_PDU_Descriptions.IVIM.to_uper({"header": header(6), "ivi": body})


def one_of_each_message():
    return {
        "cam": cam(7, speed=10.0, heading=90.0),
        "denm": gbc(7, port=2002, payload=denm_payload()),
        "mapem": shb(7, 2003, mapem_payload()),
        "spatem": shb(7, 2004, spatem_payload()),
        "ivim": shb(7, 2006, ivim_payload()),
        "srem": shb(7, 2007, srem_payload()),
        "ssem": shb(7, 2008, ssem_payload()),
    }


def write_pcap(path, frames, link_type=1, times=None, **options):
    with RawPcapWriter(str(path), linktype=link_type, **options) as writer:
        writer.write_header(None)
        for number, data in enumerate(frames):
            writer.write_packet(data, sec=times[number] if times else 1_700_000_000, usec=number % 10**6)
    return path


def read_pcap(path):
    with RawPcapReader(str(path)) as reader:
        return [data for data, _ in reader]
