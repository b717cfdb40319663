"""A user's service in a real daemon, as the client, the bridge, the command and the metrics show it."""

import json

from paho.mqtt import client as paho
from prometheus_client.parser import text_string_to_metric_families

from noroshi_platform.client import Client, ServiceEvent
from support.daemon import eventually, noroshi
from support.frames import cam
from support.mosquitto import Broker

SERVICES = """
from noroshi import Service, ServiceEvent

class CarHeard(ServiceEvent, frozen=True):
    station_id: int

class Watch(Service):
    message_types = ("cam",)
    heard = 0

    def on_message(self, message, event):
        self.heard += 1
        self.emit(CarHeard(message.station_id))

    def report(self):
        return {"heard": self.heard, "share": 0.25, "on": True, "note": "[red]\\x1b", "huge": 10**400}

class Broken(Service):
    def report(self):
        raise KeyError("a bug")
"""


def start(daemons, folder, more=""):
    (folder / "watch.py").write_text(SERVICES)
    (folder / "station.toml").write_text(f'services = ["watch.py:Watch", "watch.py:Broken"]\n{more}')
    daemon, peer = daemons.run_on_udp("-c", folder / "station.toml")
    daemon.expects_tracebacks = True
    return daemon, peer


def test_the_client_the_command_and_the_metrics_show_a_service(daemons, tmp_path):
    daemon, peer = start(daemons, tmp_path)
    station = Client(daemon.address)
    with station.events("service", timeout=20) as events:
        peer.send(cam(7))
        event = next(events)
    assert event == ServiceEvent(event.time, "watch", "car_heard", {"station_id": 7})

    status = station.status()
    assert (status.services["watch"].report["heard"], status.services["watch"].faults) == (1, 0)
    assert status.services["broken"].report == {}
    assert status.services["broken"].faults == status.faults > 0

    text = noroshi("status", "--listen", daemon.address).stdout
    assert "watch: heard 1, share 0.25, on True" in text and "broken: no report;" in text
    assert "[red]" in text and "\x1b" not in text

    families = {each.name: each.samples for each in text_string_to_metric_families(daemon.get("/metrics"))}
    faults = {each.labels["service"]: each.value for each in families["noroshi_service_faults"]}
    assert faults["watch"] == 0 < faults["broken"]
    reports = {
        (each.labels["service"], each.labels["name"]): each.value
        for each in families["noroshi_service_report"]
    }
    assert reports == {("watch", "heard"): 1, ("watch", "share"): 0.25, ("watch", "on"): 1}


def test_the_bridge_publishes_an_event_under_its_service_and_name(daemons, tmp_path):
    with Broker(tmp_path) as broker:
        heard = []
        subscribed = []
        subscriber = paho.Client(paho.CallbackAPIVersion.VERSION2)
        subscriber.on_message = lambda _, __, message: heard.append(message)
        subscriber.on_subscribe = lambda *_: subscribed.append(True)
        subscriber.connect("127.0.0.1", broker.port)
        subscriber.subscribe("noroshi/v1/stations/bus/events/#")
        subscriber.loop_start()
        daemons.callback(subscriber.loop_stop)
        daemons.callback(subscriber.disconnect)
        eventually(lambda: subscribed)
        bridge = f'[mqtt]\nbroker = "{broker.url}"\nbridge = true\nname = "bus"\nevents = ["service"]'
        _, peer = start(daemons, tmp_path, bridge)
        eventually(lambda: heard)
        peer.send(cam(7))
        connected, event = eventually(lambda: len(heard) > 1 and heard)
    assert connected.topic == "noroshi/v1/stations/bus/events/connected"
    assert event.topic == "noroshi/v1/stations/bus/events/service/watch/car_heard"
    assert json.loads(event.payload) | {"time": None} == {
        "type": "service",
        "time": None,
        "service": "watch",
        "event": "car_heard",
        "data": {"station_id": 7},
    }
