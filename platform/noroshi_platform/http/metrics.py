"""GET /metrics: the status in Prometheus's format."""

from collections.abc import Iterator
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from noroshi.drops import Reason
from noroshi_platform.daemon.host import Host
from noroshi_platform.views.status import status_view

_TOTALS = {
    "frames_received": "Frames received, dropped ones too",
    "frames_delivered": "Frames that were for this station",
    "frames_sent": "Frames that a radio took",
    "packets_relayed": "Other stations' packets carried on",
    "take_overs": "Times that a named relay stayed silent",
    "links_measured": "Link records that this vehicle made",
    "faults": "Exceptions in timers, services and tasks",
}
_CHANNEL_GAUGES = {
    "busy_ratio": "The share of time for which the channel is busy",
    "gap": "Seconds that congestion control leaves after a frame",
}


def _labelled(
    family: type[CounterMetricFamily | GaugeMetricFamily], name: str, text: str, label: str, values: Any
) -> Metric:
    metric = family(f"noroshi_{name}", text, labels=[label])
    for key, value in values.items():
        metric.add_metric([key], value)
    return metric


def _roadside(status: dict[str, Any]) -> Iterator[Metric]:
    if (proxy := status["proxy"]) is None:
        return
    counter, gauge = CounterMetricFamily, GaugeMetricFamily
    for name, parts in (("sensor", status["sensors"]), ("backhaul", status["backhaul"])):
        up = {each["name"]: each["state"] == "up" for each in parts}
        yield _labelled(gauge, f"{name}_up", f"Whether the {name} works", name, up)
        refused = {each["name"]: each["refused"] for each in parts}
        yield _labelled(counter, f"{name}_refused", f"What the {name} gave and was refused", name, refused)
    objects = {name: proxy[name] for name in ("own", "from_peers", "equipped", "waiting")}
    yield _labelled(gauge, "proxy_objects", "Road users that are tracked", "state", objects)
    yield gauge("noroshi_proxy_max_distance", "How far objects are sent for now", proxy["max_distance"])
    yield counter("noroshi_proxy_bytes_sent", "Octets of proxy CAMs and CPMs", proxy["bytes_sent"])
    yield _labelled(counter, "backhaul_reports", "Reports from peers", "result", proxy["reports"])


class Metrics(Collector):
    content_type = "text/plain; version=0.0.4; charset=utf-8"

    def __init__(self, host: Host) -> None:
        self._host = host
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        status = status_view(self._host)
        counter, gauge = CounterMetricFamily, GaugeMetricFamily
        for name, text in _TOTALS.items():
            yield counter(f"noroshi_{name}", text, status[name])
        # A series that starts at zero lets a rate show its first event.
        zeros = {reason.value: 0 for reason in Reason}
        yield _labelled(counter, "drops", "Frames not delivered", "reason", zeros | status["drops"])
        yield _labelled(counter, "unsent", "Packets not sent or relayed", "reason", zeros | status["unsent"])
        yield _labelled(counter, "messages", "Messages delivered", "type", status["messages"])
        security = status["security"]
        yield _labelled(counter, "verdicts", "Signed packets checked", "verdict", security["verdicts"])
        if ticket := security["ticket"]:
            yield gauge("noroshi_ticket_valid", "Whether the station can sign", ticket["valid"])
        entries = {name: table["entries"] for name, table in status["ldm"].items()}
        yield _labelled(gauge, "ldm_entries", "Entries in the LDM", "table", entries)
        refused = {name: table["refused"] for name, table in status["ldm"].items()}
        yield _labelled(counter, "ldm_refused", "Entries refused by a full table", "table", refused)
        crowding = counter(
            "noroshi_crowding", "Entries refused or evicted by a full table", labels=["table", "reason"]
        )
        for table, reasons in status["crowding"].items():
            for reason, count in reasons.items():
                crowding.add_metric([table, reason], count)
        yield crowding
        radios = {radio["name"]: radio["state"] == "up" for radio in status["radios"]}
        yield _labelled(gauge, "radio_up", "Whether the radio works", "radio", radios)
        for name, text in _CHANNEL_GAUGES.items():
            values = {radio["name"]: radio[name] for radio in status["radios"] if radio[name] is not None}
            yield _labelled(gauge, f"radio_{name}", text, "radio", values)
        queued = {radio["name"]: sum(radio["queued"].values()) for radio in status["radios"]}
        yield _labelled(gauge, "radio_queued", "Packets waiting for congestion control", "radio", queued)
        yield from _roadside(status)
        yield gauge("noroshi_position_fix", "Whether there is a position fix", status["position"] is not None)
