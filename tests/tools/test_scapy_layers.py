import pytest
from scapy.layers.l2 import Ether

from noroshi_tools import scapy_layers as layers
from support import tshark
from support.frames import east, frame, gbc, read_pcap, shb, write_pcap
from support.needs import data


def test_a_frame_of_every_kind_is_well_formed_with_its_defaults(tmp_path):
    place = {"lat": -33.9, "lon": -58.4, "speed": -1.5, "heading": 90.5}
    data = (layers.GeoNetSHB, layers.GeoNetTSB, layers.GeoNetGBC, layers.GeoNetGAC, layers.GeoNetGUC)
    frames = [frame(layer(**place) / layers.BTPA(port=5000) / b"hi") for layer in data]
    frames += [
        frame(layer(**place)) for layer in (layers.GeoNetBeacon, layers.GeoNetLSRequest, layers.GeoNetLSReply)
    ]
    frames.append(
        frame(layers.GeoNetGBC(**place, b=9) / layers.BTPB(port=5000), common={"type": "gbc_ellipse"})
    )
    path = write_pcap(tmp_path / "crafted.pcap", frames)
    rows = tshark.assert_clean(path, "geonw.ch.htype", "geonw.src_pos.lat", "geonw.src_pos.speed")
    assert [int(row["geonw.ch.htype"][0], 16) for row in rows] == [80, 81, 64, 48, 32, 16, 96, 97, 66]
    assert {(row["geonw.src_pos.lat"][0], row["geonw.src_pos.speed"][0]) for row in rows} == {
        ("-339000000", "-150")
    }
    read = Ether(frames[0] + b"padding")[layers.GeoNetSHB]
    assert (read.lat, read.speed, read.heading, read[layers.BTPA].load) == (-33.9, -1.5, 90.5, b"hi")


@pytest.mark.parametrize("name", ["flexstack_gn.pcap", "vanetza_router.pcap"])
def test_other_stacks_frames_are_taken_apart_and_rebuilt_unchanged(name):
    for original in read_pcap(data(f"captures/{name}")):
        packet = Ether(original)
        assert packet[layers.GeoNetCommon].payload.lat == 48.7668616
        packet.clear_cache()
        assert bytes(packet) == original


@pytest.mark.parametrize("payload", [b"", b"hi", bytes(1000)], ids=len)
def test_the_frames_that_tests_pack_for_speed_are_the_ones_that_scapy_builds(payload):
    """An option, even at its default, makes the helpers use scapy."""
    place = east(-123.4, 56.7)
    assert shb(70_000, 2001, payload, place) == shb(70_000, 2001, payload, place, speed=0)
    fields = {"sequence": 65_535, "timestamp": 9, "payload": payload, "common": {"traffic_class": 3}}
    assert gbc(7, place, east(9), 321, **fields) == gbc(7, place, east(9), 321, **fields, basic={})
