"""Merged forwarding and the crossing assistant in real daemons."""

import json

from noroshi.wire.dissect import dissect
from support.daemon import eventually, noroshi
from support.frames import TOKYO, beacon, east, mac

OSM = """<osm>{nodes}
<way id="1"><nd ref="1"/><nd ref="0"/><nd ref="2"/><tag k="highway" v="residential"/></way>
<way id="2"><nd ref="3"/><nd ref="0"/><nd ref="4"/><tag k="highway" v="residential"/></way></osm>"""


def fixed(at):
    return f"fixed:{at.lat},{at.lon}"


def test_when_the_named_relay_is_killed_another_takes_over(daemons):
    source = daemons.run(radio="virtual:west")
    spare, best = (
        daemons.run("--radio", "virtual:west", radio="virtual:east", position=fixed(east(metres)))
        for metres in (300, 450)
    )
    goal = daemons.run(radio="virtual:east", position=fixed(east(800)))
    eventually(lambda: [len(each.objects()) for each in (source, spare, best)] == [2, 3, 3])
    area = {"lat": east(800).lat, "lon": east(800).lon, "radius": 100}
    with goal.stream("types=data") as events:
        source.send(port=5000, payload="01", area=area)
        eventually(lambda: events and best.status()["packets_relayed"])
        relayed, taken_over = spare.status()["packets_relayed"], source.status()["take_overs"]
        best.process.kill()
        source.send(port=5000, payload="02", area=area)
        eventually(lambda: len(events) == 2)
    assert [event["payload"] for event in events] == ["01", "02"]
    assert spare.status()["packets_relayed"] > relayed
    assert source.status()["take_overs"] > taken_over
    assert "noroshi_take_overs_total" in source.get("/metrics")


def test_the_daemon_merges_by_default_and_asks_everyone_when_its_relay_is_silent(daemons):
    station, peer = daemons.run_on_udp()
    peer.send(beacon(1, east(400)))
    eventually(station.objects)
    station.send(port=5000, payload="01", area={"lat": east(900).lat, "lon": east(900).lon, "radius": 100})
    trailers = (parts.trailer for parts in map(dissect, iter(lambda: peer.recv(2000), b"")) if parts.trailer)
    assert [next(trailers).relay.hex(":"), next(trailers).relay] == [mac(1), None]
    assert station.status()["forwarding"] == "merged"


def drive_log(path, start, heading, step):
    """Twelve seconds at 10 m/s."""
    lines = []
    for tenth in range(120):
        at = east(start[0] + step[0] * tenth, start[1] + step[1] * tenth)
        lat, lon = (f"{int(value):0{n}}{value % 1 * 60:09.6f}" for value, n in ((at.lat, 2), (at.lon, 3)))
        body = f"GPRMC,1200{tenth / 10:05.2f},A,{lat},N,{lon},E,19.44,{heading},010124,,,A"
        checksum = 0
        for char in body.encode():
            checksum ^= char
        lines.append(f"${body}*{checksum:02X}\n")
    path.write_text("".join(lines))
    return f"nmea:{path}"


def test_two_cars_that_near_a_junction_raise_collision_risks(daemons, tmp_path):
    places = [TOKYO, east(0, -300), east(0, 300), east(-300), east(300)]
    nodes = "".join(f'<node id="{n}" lat="{at.lat}" lon="{at.lon}"/>' for n, at in enumerate(places))
    (tmp_path / "junction.osm").write_text(OSM.format(nodes=nodes))
    # The two start some seconds apart, however busy the machine is.
    (tmp_path / "car.toml").write_text('map = "junction.osm"\n[crossing]\nmargin = 10\nwarning_time = 15')
    flags = ("-c", tmp_path / "car.toml", "--record")
    one = daemons.run(
        *flags, tmp_path / "1.pcap", position=drive_log(tmp_path / "1.nmea", (0, -125), 0, (0, 1))
    )
    with one.stream("types=collision_risk") as risks, one.stream("types=message") as messages:
        other = daemons.run(
            *flags,
            tmp_path / "2.pcap",
            "--station-id",
            22,
            position=drive_log(tmp_path / "2.nmea", (-100, 0), 90, (1, 0)),
        )
        eventually(
            lambda: len(risks) >= 2 and any(each["message"]["type"] == "crossing" for each in messages)
        )
    first, second = risks[:2]
    assert (first["station_id"], first["heading"], first["trust"]) == (22, 90, "unsigned")
    assert 0 < second["time_to_collision"] < first["time_to_collision"] < 12.5
    assert abs(first["meeting_point"]["lat"] - TOKYO.lat) < 1e-5
    other.stop()
    frames = map(json.loads, noroshi("decode", tmp_path / "2.pcap", "--json").stdout.splitlines())
    state = next(each for each in frames if each["port"] == 35143)
    assert (state["message"]["speed"], state["geonet"]["area"]["a"], state["error"]) == (10, 200, None)
