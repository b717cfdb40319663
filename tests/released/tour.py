"""Takes a car and a roadside unit through every route, event and topic, and notes what they answer."""

import json
import re
import socket
from contextlib import ExitStack

from prometheus_client.parser import text_string_to_metric_families

from released import layouts, offline, scene
from released.exchanges import PATIENCE, mqtt_client, udp_socket, write_config
from released.shapes import Shapes
from support.daemon import Daemons, eventually
from support.mosquitto import Broker
from support.ports import reserved_port

KEY = "a-key-for-the-tests"
UNIT_ID = 31
LISTS = ("roads", "junctions", "signs", "signals", "hazards", "links", "objects")
EVENTS = ["message", "data", "object", "hazard", "signal", "junction", "link", "collision_risk"]
EVENTS += ["drop", "unsent", "position", "address", "pseudonym"]
BRIDGE = "noroshi/v1/stations/bus-7"
WARNING = scene.PLACE | {"kind": "accident", "heading": 10, "urgency": 2, "distance": 300, "angle": 60}
WARNING |= {"direction": "ahead", "validity": 90, "cause_code": 2, "sub_cause_code": 1, "repeat": True}
SENDS = (
    {"transport": "shb", "source_port": 5001, "traffic_class": 3},
    {"transport": "tsb", "hop_limit": 2, "lifetime": 5},
    {"area": scene.PLACE | {"radius": 300}, "store_carry_forward": True},
    {"transport": "gac", "area": scene.PLACE | {"shape": "ellipse", "a": 300, "b": 100, "azimuth": 45}},
    {"destination": "02:00:00:00:00:0b"},
)


class Tour(ExitStack):
    """The two stations, which still run once `take` has filled `shapes`, `topics` and `metrics`."""

    def __init__(self, release, folder):
        super().__init__()
        self.shapes = Shapes()
        self.metrics = {}
        self._folder = folder
        self._stored = scene.copy_stored(release, folder)

    def take(self):
        """Start the stations, and ask them everything."""
        self._broker = self.enter_context(Broker(self._folder))
        self.mqtt, self.published = self.enter_context(mqtt_client(self._broker))
        self._daemons = self.enter_context(Daemons(self._folder))
        self.clock = scene.Clock(self._folder, scene.EPOCH + 30)
        self._start_car()
        with self.car.stream() as self._events:
            self._drive()
            self._ask_car()
            self._use_bridge()
            self._await(lambda: set(EVENTS) - {event["type"] for event in self._events}, "events")
        for event in self._events:
            self.shapes.add(f"event {event['type']}", event)
        self._start_unit()
        self._ask_unit()
        self._note_topics()
        return self

    def _await(self, missing, what):
        """Wait until nothing is missing, or fail with what is."""
        try:
            eventually(lambda: not missing())
        except AssertionError:
            raise AssertionError(f"these {what} never came: {sorted(missing())}") from None

    def _call(self, daemon, route, body=None, *, key="", status=200):
        method, path = route.split()
        got, answer = daemon.request(method, path.replace("{id}", str(key)), body)
        assert got == status, f"{route} with {body} answered {got}, and not {status}: {answer}"
        return self.shapes.add(route if status == 200 else f"{route} {status}", answer)

    def _start_car(self):
        gpsd = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        gpsd.settimeout(PATIENCE)
        config = f"""
            access.congestion_control = "off"
            gnss.fix_timeout = 60
            ldm.object_lifetime = 600
            security.tolerance = 600
            mqtt.broker = "{self._broker.url}"
            mqtt.bridge = true
            mqtt.name = "bus-7"
            mqtt.events = {json.dumps(EVENTS)}
        """
        self.car, self._air = self._daemons.run_on_udp(
            *write_config(self._folder / "car.toml", config),
            *("--map", scene.MAP, "--trust", "pki/trust", "--credentials", "pki/station-1"),
            *("--state-dir", "car", "--record", "car.pcap", "--log-level", "info"),
            position=f"gpsd://127.0.0.1:{gpsd.getsockname()[1]}",
            cwd=self._stored,
            env=self.clock.environment,
        )
        self._gpsd = self.enter_context(gpsd.accept()[0])
        eventually(lambda: self.car.status()["bridge"]["state"] == "up")

    def _give_fix(self):
        fix = {"class": "TPV", "mode": 3, "lat": scene.SOUTH.lat, "lon": scene.SOUTH.lon}
        self._gpsd.sendall(json.dumps(fix | {"speed": 10, "track": 0, "eph": 2}).encode() + b"\n")

    def _drive(self):
        """Give the car a fix, a car on a collision course, and the release's recording."""
        car = self.car
        self._call(car, "POST /v1/send", {"port": 5000, "payload": "00"}, status=503)
        self._give_fix()
        eventually(lambda: car.status()["position"])
        self._call(car, "POST /v1/pseudonym")
        self._call(car, "POST /v1/address", {"mac": "02:00:00:00:00:77"})

        def is_warned():
            self._give_fix()
            for frame in scene.run(scene.eastbound(15, self.clock.utc() - 0.1), 0.2):
                self._air.send(frame)
            return {"collision_risk"} - {event["type"] for event in self._events}

        self._await(is_warned, "events")
        self._air.send(b"not a frame")
        for frame in scene.read_pcap(self._stored / "air.pcap"):
            self._air.send(frame)
        self._air.send(bytes(12) + b"\x08\x00" + bytes(46))
        eventually(lambda: car.status()["drops"].get("not_geonetworking"))

    def _ask_car(self):
        car = self.car
        for each in self._call(car, "GET /v1/objects"):
            status, answer = car.request("GET", f"/v1/objects/{each['id']}")
            if status == 200:  # A proxy lasts only 3 s.
                self.shapes.add("GET /v1/objects/{id}", answer)
        for name in LISTS:
            self._call(car, f"GET /v1/{name}")
            self._call(car, f"GET /v1/{name}?near=35.7056,139.7081&radius=900&format=geojson")
        self._call(car, "POST /v1/vehicle", {"speed": 10, "low_beam": True, "valid_for": 600})
        for options in SENDS:
            self._call(car, "POST /v1/send", {"port": 5000, "payload": "c0ffee"} | options)
        key = self._call(car, "POST /v1/hazards", WARNING)["id"]
        self._call(car, "POST /v1/pseudonym", status=202)
        self._call(car, "PATCH /v1/hazards/{id}", {"validity": 60}, key=key)
        self._call(car, "DELETE /v1/hazards/{id}", key=key)
        self._call(car, "DELETE /v1/hazards/{id}", key="1-1", status=404)
        self._call(car, "POST /v1/hazards", {"kind": "none of them"}, status=400)
        self._call(car, "POST /v1/detections", {"objects": [scene.CYCLIST]}, status=409)
        for path in ("/v1/status", "/v1/drops", "/v1/town", "/"):
            self._call(car, f"GET {path}")
        for name in ("status", "neighbours", "hazard"):
            printed = offline.command(f"{name} --json --listen {car.address}", self._stored, self.clock)
            self.shapes.add(f"noroshi {name} --json", json.loads(printed))
        self._note_metrics(car)

    def _request(self, name, body):
        def reply():
            replies = (json.loads(data) for topic, data in self.published if topic == f"{BRIDGE}/replies")
            return next((each for each in replies if each["request_id"] == number), None)

        number = len(self.published)
        self.mqtt.publish(f"{BRIDGE}/requests/{name}", json.dumps(body | {"request_id": number}))
        answer = eventually(reply)
        return self.shapes.add(f"MQTT reply to {name}{' refused' * bool(answer['error'])}", answer)

    def _use_bridge(self):
        self._request("send", {"port": 5000, "payload": "c0ffee"})
        self._request("send", {"port": -1, "payload": "c0ffee"})
        raised = self._request("raise_hazard", WARNING)
        assert raised["result"], f"requests/raise_hazard was refused: {raised}"
        self._request("update_hazard", {"id": raised["result"]["id"], "validity": 60})
        self._request("end_hazard", {"id": raised["result"]["id"]})

        def silent():
            kinds = (topic.removeprefix(f"{BRIDGE}/events/").split("/")[0] for topic, _ in self.published)
            return set(EVENTS).difference(kinds)

        self._await(silent, "events on MQTT")

    def _start_unit(self):
        self.peer = udp_socket(self)
        self.backhaul_port = reserved_port()
        config = f"""
            proxy.timeout = 10
            proxy.sensors = [{{name = "lidar", lat = 35.7056, lon = 139.7081}}]
            mqtt.broker = "{self._broker.url}"
            backhaul.listen = "127.0.0.1:{self.backhaul_port}"
            backhaul.peers = ["127.0.0.1:{self.peer.getsockname()[1]}"]
        """
        self.unit, _ = self._daemons.run_on_udp(
            *write_config(self._folder / "unit.toml", config),
            *("--role", "rsu", "--station-id", UNIT_ID),
            env=self.clock.environment | {"NOROSHI_BACKHAUL_KEY": KEY},
        )
        eventually(lambda: all(each["state"] == "up" for each in self.unit.status()["backhaul"]))
        eventually(lambda: self.unit.status()["position"])

    def _ask_unit(self):
        unit = self.unit

        def reports():
            batch = {"sensor": "camera", "objects": [scene.CYCLIST, {"lat": 99, "lon": 0, "track": 2}]}
            self._call(unit, "POST /v1/detections", batch)
            return [each for each in self.published if each[0].startswith("noroshi/v1/objects/")]

        self.report_topic, self.report = eventually(reports)[0]
        self.datagram = self.peer.recv(2048)
        self._call(unit, "POST /v1/detections", {"objects": [{"lat": 99, "lon": 0}]}, status=400)
        self._call(unit, "GET /v1/tracks")
        self._call(unit, "POST /v1/junctions", scene.LAYOUT)
        self._call(unit, "POST /v1/signals", scene.PHASES)
        eventually(lambda: unit.status()["junctions_sent"])
        self.mqtt.publish(f"noroshi/v1/detections/{UNIT_ID}/radar", '{"objects": []}')
        self._await(lambda: {"radar"} - {each["name"] for each in unit.status()["sensors"]}, "sensors")
        self.send_report(self.report[:2] + (UNIT_ID + 1).to_bytes(4) + self.report[6:14], "udp")
        self.shapes.add("GET /v1/status of a roadside unit", unit.status())
        self._note_metrics(unit)
        self._call(unit, "DELETE /v1/junctions/{id}", key=9)

    def send_report(self, report, way, topic=None):
        """Give the unit a report of the present time by "udp" or "mqtt", until it has taken one."""

        def taken():
            return self.unit.status()["proxy"]["reports"].get("taken", 0)

        def offer():
            fresh = layouts.report_at(report, self.clock.utc())
            if way == "udp":
                self.peer.sendto(layouts.tagged(fresh, KEY), ("127.0.0.1", self.backhaul_port))
            else:
                self.mqtt.publish(topic, fresh)
            return {way} if taken() == before else set()

        before = taken()
        self._await(offer, "reports")

    def _note_metrics(self, daemon):
        for family in text_string_to_metric_families(daemon.get("/metrics")):
            for sample in family.samples:
                words = self.metrics.setdefault(sample.name, {family.type})
                for label, value in sample.labels.items():
                    is_fixed = label in ("table", "state", "type", "verdict", "reason")
                    words |= {label, f"{label}={value}"} if is_fixed else {label}

    def _note_topics(self):
        """Note each of the bridge's topics, and the fields that its kind of event has there."""
        self.topics = set()
        for topic, data in self.published:
            if match := re.match(rf"{BRIDGE}/(events/\w+|replies)", topic):
                self.topics.add(topic)
                # The stream's shapes hold what lies deeper.
                event = {key: None if isinstance(v, dict) else v for key, v in json.loads(data).items()}
                self.shapes.add(f"MQTT {match[1]}", event)
