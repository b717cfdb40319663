"""Cars in a `World`, and the warnings that each of them lists."""

from noroshi import AccessConfig, Fix, HazardsConfig
from support.answers import hazard_json, list_json
from support.frames import TOKYO, east

UNGATED = AccessConfig(congestion_control="off")
AS_PUBLISHED = HazardsConfig(bridging=False)


def cars(world, *places, origin=TOKYO, **options):
    """Add cars that have been driving east, and now stand so many metres east and north."""
    nodes = []
    for place in places:
        nodes.append(world.station(None, **options))
        nodes[-1].set_fix(Fix(east(*place, origin=origin), speed=10.0, heading=90.0))
        nodes[-1].set_fix(Fix(east(*place, origin=origin), speed=0.0, heading=7.0, surveyed=True))
    world.run(0.5)
    return nodes


def listed(node):
    """Return the warnings as the API lists them."""
    node.station.advance(node.now())
    return list_json(node.station, "hazards", node.now())


def counts(nodes):
    return [len(listed(node)) for node in nodes]


def changes(node):
    """Return a list that fills with each change to the node's warnings."""
    seen = []

    def note(change):
        seen.append((change.kind, hazard_json(change.entry, node.now(), node.station.ego)))

    node.station.ldm.subscribe(note, ["hazards"])
    return seen
