"""Roadside units with sensors, and a wire between them, in the virtual-time world."""

from noroshi import Detection, ProxyConfig, Reported, StationType
from noroshi.geo import shifted
from noroshi.ldm.reported_objects import ReportedObject
from noroshi.wire.report import encode_report, parse_report
from support.frames import TOKYO

CAR, PEDESTRIAN = StationType.CAR, StationType.PEDESTRIAN


def at(east, north=0):
    return shifted(TOKYO, east, north)


def seen(east, north=0, track=None, kind=CAR, speed=None, heading=None):
    return Detection(at(east, north), track, speed, heading, kind)


def unit(world, east=0, station=None, **proxy):
    return world.station(at(east), role="rsu", proxy=ProxyConfig(**proxy), **station or {})


def detect(node, *detections, **options):
    return node.call(node.station.detect, detections, **options)


def watch(world, node, scene, seconds, **options):
    """From now on, at 10 Hz. `scene` gives the detections for the time since now."""
    for step in range(round(seconds * 10)):
        world.timers.after(step / 10, lambda time=step / 10: detect(node, *scene(time), **options))


def wire(world, *nodes, delay=0.002):
    def deliver(node, report):
        node.call(node.station.receive_report, report)

    def on_event(event):
        for data in encode_report(event.report) if isinstance(event, Reported) else ():
            for node in nodes:
                world.timers.after(delay, lambda node=node, data=data: deliver(node, parse_report(data)))

    for node in nodes:
        node.listeners.append(on_event)


def reported(node):
    """What the station knows at second hand."""
    node.station.advance(node.now())
    return [entry for entry in node.station.ldm.objects if isinstance(entry, ReportedObject)]


def proxies(world, node=None):
    """When each proxy CAM was sent, and the CAM."""
    return [
        (sent.time, sent.parts.message.body)
        for sent in world.packets("shb")
        if sent.node.station.proxy and node in (None, sent.node) and sent.parts.message.type == "cam"
        if sent.parts.message.body.station_type != StationType.ROADSIDE_UNIT
    ]
