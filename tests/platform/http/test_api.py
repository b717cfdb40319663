import asyncio
import os
import socket

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families

from noroshi import Reason
from noroshi_platform.http.stream import MAX_CLIENTS
from support.daemon import Daemons, eventually, noroshi, refusal
from support.frames import TOKYO, beacon, cam, east, shb
from support.needs import data

CIRCLE = {"lat": TOKYO.lat, "lon": TOKYO.lon, "radius": 500}
RECTANGLE = {"lat": TOKYO.lat, "lon": TOKYO.lon, "shape": "rectangle", "a": 300, "b": 20, "azimuth": 90}
TOKEN = "0123456789abcdef"


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    environment = os.environ | {"TMPDIR": str(folder), "NOROSHI_TOKEN": ""}
    with Daemons(folder) as daemons:
        one = daemons.run("--station-id", 1, env=environment)
        there = east(200)
        other = daemons.run("--station-id", 2, position=f"fixed:{there.lat},{there.lon}", env=environment)
        eventually(lambda: 2 in one.objects() and 1 in other.objects())
        yield one, other


def test_status_and_objects_have_the_fields_of_the_interface(pair):
    status, seen = pair[0].status(), pair[1].objects()[1]
    assert (status["station_id"], status["position"]["lon"], status["radios"][0]["state"]) == (
        1,
        TOKYO.lon,
        "up",
    )
    assert status["frames_received"] == status["frames_delivered"] + sum(status["drops"].values())
    assert status["frames_sent"] > 0
    assert [seen[name] for name in ("lat", "lon", "speed", "heading")] == [TOKYO.lat, TOKYO.lon, 0, None]
    assert (seen["source"], seen["trust"], seen["address"]) == ("cam", "unsigned", status["address"])
    assert 0 <= seen["age"] < 20


def test_lists_filter_by_area_and_come_as_geojson(pair):
    near = f"/v1/objects?near={TOKYO.lat},{TOKYO.lon}&radius="
    assert [len(pair[0].get(near + radius)) for radius in ("190", "210")] == [0, 1]
    (feature,) = pair[1].get("/v1/objects?format=geojson")["features"]
    assert feature["geometry"] == {"type": "Point", "coordinates": [TOKYO.lon, TOKYO.lat]}
    assert feature["properties"]["station_id"] == 1


@pytest.mark.parametrize(
    "query",
    [
        "near=1,2",
        "radius=5",
        "near=x&radius=5",
        "near=1,2&radius=nan",
        "near=1,2&radius=-1",
        "format=xml",
        "nera=1",
        "format=json&format=geojson",
    ],
)
def test_a_bad_query_is_refused(pair, query):
    status, body = pair[0].request("GET", f"/v1/objects?{query}")
    assert (status, bool(body["error"])) == (400, True)


@pytest.mark.parametrize(
    "options",
    [
        {"transport": "shb", "source_port": 7},
        {"transport": "tsb", "hop_limit": 3, "traffic_class": 2},
        {"transport": "gbc", "area": RECTANGLE},
        {"transport": "gbc", "area": RECTANGLE | {"shape": "ellipse"}},
        {"transport": "gac", "area": CIRCLE},
        {"transport": "guc"},
    ],
)
def test_what_one_station_sends_the_other_streams(pair, options):
    one, other = pair
    if options["transport"] == "guc":
        options = options | {"destination": other.status()["address"]}
    with other.stream("types=data") as events:
        assert one.send(port=5000, payload="C0FFEE", **options) in ("sent", "queued")
        (event,) = eventually(lambda: events)
    assert (event["port"], event["payload"], event["source_port"]) == (
        5000,
        "c0ffee",
        options.get("source_port"),
    )
    geonet = event["geonet"]
    assert (geonet["type"], geonet["traffic_class"]) == (
        options["transport"],
        options.get("traffic_class", 0),
    )
    assert (geonet["area"] or {}).items() >= options.get("area", {}).items()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("not json", "malformed"),
        ("[]", "object"),
        (b'{"port": 1, "payload": "\xff"}', "utf-8"),
        ({"port": 70_000}, "port must be"),
        ({"port": True}, "port"),
        ({"payload": "xyz"}, "hex"),
        ({"payload": "00" * 1395}, "1394"),
        ({"transport": "gbc"}, "need an area"),
        ({"transport": "shb", "area": CIRCLE}, "take none"),
        ({"transport": "guc", "destination": "12"}, "16 hex digits"),
        ({"transport": "flood"}, "one of gac, gbc, guc, shb, tsb"),
        ({"radius": 5}, "inside area"),
        ({"area": CIRCLE | {"lat": 91}}, "lat"),
        ({"area": CIRCLE | {"radius": 0}}, "radius"),
        ({"area": CIRCLE | {"radius": 5000}}, "max_area"),
        ({"area": CIRCLE | {"shape": "ellipse"}}, "a and b"),
        ({"transport": "tsb", "hop_limit": 0}, "hop_limit"),
        ({"hop_limit": 3}, "tsb"),
        ({"traffic_class": 64}, "traffic_class"),
        ({"hop_limt": 1}, "did you mean 'hop_limit'"),
    ],
)
def test_a_bad_request_is_refused_with_the_cause(pair, body, words):
    body = {"port": 5000, "payload": "00"} | body if isinstance(body, dict) else body
    status, reply = pair[0].request("POST", "/v1/send", body)
    assert status == 400
    assert words.lower() in reply["error"].lower()


def test_a_body_has_a_size_limit_and_unknown_routes_answer_in_json(pair):
    assert pair[0].request("POST", "/v1/send", " " * 70_000)[0] == 413
    assert pair[0].request("POST", "/v1/send", iter([b" " * 70_000]))[0] == 413
    status, body = pair[0].request("GET", "/v1/nothing")
    assert (status, body["error"].startswith("not found"), body["reason"]) == (404, True, None)


def test_the_page_serves_only_its_own_files(pair):
    assert pair[0].get("/").startswith("<!doctype html>")
    for name in ("__init__.py", "..%2Fhost.py", "absent.js", ""):
        assert pair[0].request("GET", f"/page/{name}")[0] == 404


def test_another_site_may_link_to_the_map_and_to_nothing_else(pair):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert [pair[0].request("GET", path, headers=link)[0] for path in ("/", "/v1/status")] == [200, 403]
    assert pair[0].request("GET", "/", headers=link | {"Sec-Fetch-Dest": "iframe"})[0] == 403
    assert pair[0].request("GET", "/", headers={"Host": "site.example"})[0] == 403


def test_an_object_has_its_last_message_and_drops_are_explained(daemons):
    station, peer = daemons.run_on_udp()
    for frame in (cam(7, speed=4.0), beacon(8), b"short"):
        peer.send(frame)
    eventually(lambda: station.status()["frames_received"] == 3)
    car, other = (station.get(f"/v1/objects/{entry['id']}") for entry in station.get("/v1/objects"))
    assert (car["station_id"], car["message"]["type"], car["message"]["values"]["speed"]) == (7, "cam", 4)
    assert (other["message"]["type"], other["message"]["values"]["address"]) == ("beacon", other["address"])
    assert [station.request("GET", f"/v1/objects/{text}")[0] for text in ("00", "abc", "%FF")] == [404] * 3
    assert station.get("/v1/drops") == [
        {"reason": "truncated", "count": 1, "explanation": Reason.TRUNCATED.explanation}
    ]
    assert (station.get("/v1/town"), station.get("/v1/tracks")) == (None, [])


def test_a_roadside_unit_lists_what_its_sensors_see(daemons):
    unit, car, there = daemons.run("--role", "rsu"), daemons.run(), east(40)
    batch = {"objects": [{"lat": there.lat, "lon": there.lon, "kind": "pedestrian"}]}

    def proxies():
        unit.request("POST", "/v1/detections", batch)
        return [entry for entry in car.get("/v1/objects") if entry["source"] == "proxy"]

    (heard,), (track,) = eventually(proxies), unit.get("/v1/tracks")
    assert (track["station_id"], track["lon"]) == (heard["station_id"], pytest.approx(there.lon, abs=1e-6))
    assert (track["station_type"], track["own"], track["proxied"]) == ("pedestrian", True, True)
    assert unit.get(f"/v1/tracks?near={TOKYO.lat},{TOKYO.lon}&radius=30") == []
    assert car.get(f"/v1/objects/{heard['id']}")["message"]["values"]["station_type"] == "pedestrian"


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://site.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "site.example:8947", "Origin": "http://site.example:8947"},
        {"Host": "127.0.0.1.site.example"},
    ],
)
def test_a_page_from_another_origin_is_refused(pair, headers):
    for method, path in (
        ("GET", "/v1/status"),
        ("POST", "/v1/send"),
        ("OPTIONS", "/v1/send"),
        ("GET", "/v1/stream"),
    ):
        assert pair[0].request(method, path, {"port": 1, "payload": ""}, headers)[0] == 403


def test_a_page_from_the_station_itself_is_not(pair):
    headers = {"Host": "localhost:8947", "Origin": "http://localhost:8947", "Sec-Fetch-Site": "same-origin"}
    assert pair[0].request("POST", "/v1/send", {"port": 1, "payload": ""}, headers)[0] == 200


def test_another_address_needs_the_token(veth, daemons):
    environment = os.environ | {"NOROSHI_TOKEN": TOKEN}
    station = daemons.run("--listen", "0.0.0.0:0", env=environment)
    for header in (
        {},
        {"Authorization": "Bearer wrong"},
        {"Authorization": "Bearer é"},
        {"Authorization": TOKEN},
    ):
        assert station.request("GET", "/metrics", headers=header)[0] == 401
    assert station.request("GET", "/v1/status", headers={"Authorization": f"Bearer {TOKEN}"})[0] == 200
    assert station.request("GET", "/")[0] == 200
    assert "needs its token" in refusal("status", "--listen", station.address)
    assert noroshi("status", "--listen", station.address, env=environment).returncode == 0
    assert TOKEN not in station.log


def test_metrics_are_valid_prometheus(pair):
    families = {
        family.name: family.samples for family in text_string_to_metric_families(pair[0].get("/metrics"))
    }
    assert families["noroshi_frames_sent"][0].value > 0
    assert families["noroshi_radio_up"][0][1:3] == ({"radio": "virtual:test"}, 1)
    assert {"reason": "truncated"} in [sample.labels for sample in families["noroshi_drops"]]


def test_the_stream_tells_of_objects_messages_and_drops(daemons):
    station, peer = daemons.run_on_udp()
    near = f"types=object&near={TOKYO.lat},{TOKYO.lon}&radius=100"
    with station.stream("types=object,message,drop") as everything, station.stream(near) as nearby:
        for frame in (cam(7, speed=4.0), cam(7, east(500)), cam(7)[:30]):
            peer.send(frame)
        eventually(lambda: len(everything) == 5 and len(nearby) == 2)
    of_frames = [event for event in everything if event["type"] != "object"]
    assert everything[0]["type"] == "object"
    assert [event["type"] for event in of_frames] == ["message", "message", "drop"]
    assert (of_frames[0]["message"]["values"]["speed"], of_frames[2]["reason"]) == (4.0, "truncated")
    assert [(event["change"], event["object"]["station_id"]) for event in nearby] == [
        ("added", 7),
        ("removed", 7),
    ]


def test_a_stalled_client_is_told_what_it_lost_and_clients_have_a_limit(daemons):
    station, peer = daemons.run_on_udp()

    async def scenario():
        url = f"http://{station.address}/v1/stream?types=data"
        async with aiohttp.ClientSession() as session:
            stalled, *_ = [await session.ws_connect(url) for _ in range(MAX_CLIENTS)]
            with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
                await session.ws_connect(url)
            await asyncio.gather(*(other.close() for other in _))
            frame = shb(7, 5000, bytes(1300))
            # These calls block this loop, so the client reads nothing meanwhile.
            for sent in range(50, 8001, 50):
                for _ in range(50):
                    peer.send(frame)
                eventually(lambda sent=sent: station.status()["frames_received"] == sent)
            delivered = 0
            while (event := await stalled.receive_json(timeout=20))["type"] == "data":
                delivered += 1
            return delivered, event

    delivered, overflow = asyncio.run(scenario())
    assert (overflow["type"], overflow["lost"]) == ("overflow", 8000 - delivered)


def test_a_request_that_is_not_http_harms_nothing(pair):
    with socket.create_connection(("127.0.0.1", pair[0].port)) as sock:
        sock.sendall(b"\x00\xff nonsense\r\n\r\n")
        assert b" 400 " in sock.recv(100)
    assert pair[0].status()["station_id"] == 1


def test_a_real_map_is_served(daemons):
    station = daemons.run("--map", data("osm/tokyo_nishiwaseda.osm"))
    for name, count in station.status()["map"].items():
        assert len(station.get(f"/v1/{name}")) == count
        assert 0 < len(station.get(f"/v1/{name}?near={TOKYO.lat},{TOKYO.lon}&radius=200")) < count
    assert station.get("/v1/roads?format=geojson")["features"][0]["geometry"]["type"] == "LineString"
