import pytest
from pyroute2.netlink.nl80211 import nl80211cmd
from scapy.layers.dot11 import RadioTap

from noroshi.wire.radiotap import from_radiotap, injection_header, parse_radiotap
from noroshi.wire.wifi import is_outside_a_bss, to_80211
from noroshi_platform.radios.ocb.netlink import Survey, busy_ratio, read_survey
from support import tshark
from support.frames import BROADCAST, cam, gbc, mac, read_pcap, write_pcap
from support.needs import data


def test_an_injected_frame_is_qos_data_outside_a_bss(tmp_path):
    frames = [cam(1), gbc(1, to=mac(2))]
    injected = [
        injection_header(24, acknowledged=False) + to_80211(frames[0], 3, 4095),
        injection_header(24, acknowledged=True) + to_80211(frames[1], 7, 4096),
    ]
    assert list(map(from_radiotap, injected)) == frames
    for each in injected:
        assert is_outside_a_bss(parse_radiotap(each).frame)
    path = write_pcap(tmp_path / "injected.pcap", injected, 127)
    names = (
        "wlan.fc.type_subtype",
        "wlan.qos.tid",
        "wlan.qos.ack",
        "wlan.seq",
        "wlan.bssid",
        "radiotap.txflags",
    )
    assert [[values[0] for values in row.values()] for row in tshark.assert_clean(path, *names)] == [
        ["0x0028", "3", "0x0001", "4095", BROADCAST, "0x0018"],
        ["0x0028", "7", "0x0000", "0", BROADCAST, "0x0010"],
    ]


@pytest.mark.parametrize("before", ["", "Rate+", "TSFT+Flags+Rate+Channel+", "Flags+Channel+"])
def test_the_signal_is_found_behind_any_fields(before):
    heard = parse_radiotap(bytes(RadioTap(present=before + "dBm_AntSignal", dBm_AntSignal=-67)) + b"frame")
    assert (heard.rssi, heard.transmitted, heard.frame) == (-67, False, b"frame")


def test_a_cohda_units_frame_is_outside_a_bss():
    assert is_outside_a_bss(parse_radiotap(read_pcap(data("captures/cohda_radiotap_cam.pcap"))[0]).frame)


def survey_reply(**values):
    """Through pyroute2's bytes and back, as a driver's reply would come. hwsim has no survey to ask."""
    message = nl80211cmd()
    attributes = [[f"NL80211_SURVEY_INFO_{name.upper()}", value] for name, value in values.items()]
    message["attrs"] = [["NL80211_ATTR_SURVEY_INFO", {"attrs": attributes}]]
    message.encode()
    reply = nl80211cmd(message.data)
    reply.decode()
    return reply


def test_the_busy_ratio_comes_from_the_survey_of_our_channel():
    other = survey_reply(frequency=5180, time=9, time_busy=9)
    first = read_survey([other, survey_reply(frequency=5900, time=1000, time_busy=100)], 5900)
    assert busy_ratio(first, Survey(1200, 150)) == 0.25
    assert [busy_ratio(first, later) for later in (first, Survey(200, 10), None)] == [None] * 3
    assert read_survey([other, survey_reply(frequency=5900, noise=164)], 5900) is None
