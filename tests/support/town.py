"""Stations on their defaults in a `World`, and what a test does to them and asks of them."""

from noroshi import Fix, HazardRequest
from noroshi.messages.denm import Denm
from support.answers import hazard_json
from support.frames import TOKYO, east
from support.loads import Stranger
from support.pki import Pki
from support.world import NEW_YEAR_2024

PKI = Pki()


def car(world, metres=0, signs=False, **options):
    """It has been driving east, and stands so far east of the centre."""
    if signs:
        options = {"trust": PKI.trust, "credentials": PKI.credentials(3)} | options
    node = world.station(None, **{"cams": True, "station_id": None} | options)
    node.set_fix(Fix(east(metres), speed=10.0, heading=90.0))
    node.set_fix(Fix(east(metres), speed=0.0, surveyed=True))
    return node


def utc(world):
    return NEW_YEAR_2024 + world.timers.now


def stranger(world, place=TOKYO, seed=0):
    return Stranger(lambda: utc(world), lambda: place, seed)


def act(node, method, *arguments):
    """Give the node's station one input, by the name of its method."""
    return node.call(getattr(node.station, method), *arguments)


def warn(node, kind="accident", **overrides):
    return act(node, "raise_hazard", HazardRequest(kind=kind, **overrides))


def shown(node, key):
    """The warning as the API lists it, or None."""
    act(node, "advance")
    entry = node.station.ldm.hazards.get(key)
    return hazard_json(entry, node.now(), node.station.ego) if entry and entry.shown else None


def key_of(sent):
    body = sent.parts.message.body if sent.parts.message else None
    return (body.originator, body.sequence) if isinstance(body, Denm) else None


def frames_of(world, node, since=-1.0):
    return [sent for sent in world.sent if sent.node is node and sent.time >= since]


def copies(world, node, key, since=-1.0):
    return [sent for sent in frames_of(world, node, since) if key_of(sent) == key]
