"""A daemon on a channel that carries far more than it can take."""

import itertools
import os
import socket
import time

from noroshi.wire.dissect import dissect
from noroshi_platform.radios.packet_socket import open_packet_socket
from noroshi_tools.bench.traffic import Cars
from support.daemon import eventually
from support.floods import flood_of, flooding, warning
from support.frames import cam

GEONETWORKING = 0x8947


def pings(manager):
    while True:
        try:
            yield manager.recv(4096, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return


def test_a_flood_is_shed_and_counted_while_the_station_goes_on(veth, daemons, tmp_path):
    manager = daemons.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    manager.bind(str(tmp_path / "notify"))
    environment = os.environ | {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "2000000"}
    station = daemons.run("--station-id", 7, radio="ether:va", env=environment)
    air = daemons.enter_context(open_packet_socket("vb", GEONETWORKING))
    air.settimeout(20)

    def own_cams():
        return (message for _ in itertools.count() if (message := dissect(air.recv(2000)).message))

    with flooding(Cars(200).frames(2000, time.time())) as sent:
        eventually(lambda: station.status()["drops"].get("overload"))
        list(pings(manager))
        before = station.status()["messages"]["cam"]
        assert [each.station_id for each in itertools.islice(own_cams(), 5)] == [7] * 5
        assert b"WATCHDOG=1" in b"\n".join(pings(manager))
        assert station.status()["messages"]["cam"] > before
        eventually(lambda: len(station.objects()) == 200)

    eventually(lambda: station.status()["frames_received"] == sent.value)
    status = station.status()
    assert status["drops"] == {"overload": sent.value - status["messages"]["cam"]}
    assert station.log.count("(overload)") == 1
    for number in range(100):
        air.send(cam(500 + number))
    eventually(lambda: len(station.objects()) == 300)
    assert station.status()["drops"] == status["drops"]


def test_warnings_get_through_a_flood_of_cams_and_denms(veth, daemons):
    station = daemons.run(radio="ether:va")
    air = daemons.enter_context(open_packet_socket("vb", 0))
    unheard = {number: warning(number) for number in range(1000, 1010)}

    def all_are_heard():
        """As a sender does, it repeats: on a busy machine the kernel may still drop some."""
        for event in events:
            unheard.pop(event["hazard"]["station_id"], None)
        for frame in unheard.values():
            air.send(frame)
        time.sleep(0.2)
        return not unheard

    with flooding(flood_of("cams", 200) + flood_of("denms_from_one", 200)) as sent:
        eventually(lambda: station.status()["drops"].get("overload"))
        with station.stream("types=hazard") as events:
            eventually(all_are_heard)
    eventually(lambda: station.status()["frames_received"] >= sent.value + 10)
    status = station.status()
    assert status["frames_received"] == status["frames_delivered"] + sum(status["drops"].values())
