"""Makes the SUMO network of a scenario: from a grid, an OpenStreetMap file or the user's own."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

from noroshi.geo import Position
from noroshi_platform.errors import UserError, cause
from noroshi_platform.inputs.maps.osm_xml import osm_text, read_osm
from noroshi_tools.sim import sumo
from noroshi_tools.sim.scenario import Roads

Outline = list[Position]
_JUNCTION_TYPES = {"priority": "priority", "signals": "traffic_light", "none": "unregulated"}
_FROM_OSM = {
    "keep-edges.by-vclass": "passenger",
    "geometry.remove": True,
    "junctions.join": True,
    "tls.guess-signals": True,
    "tls.discard-simple": True,
    "tls.join": True,
}


def make_network(roads: Roads, speed_limit: float, target: Path) -> list[Outline]:
    """Write the SUMO network to `target`, and return the outlines of the map's buildings."""
    if roads.map is None:
        generate_grid(roads, speed_limit, target, lambda _: roads.lanes, {})
        return []
    source = Path(roads.map)
    if _is_sumo_network(source):
        # SUMO reads commas in a file's name as a list. Converting also checks the network.
        symlink = target.with_name("given.net.xml" + ".gz" * (source.suffix == ".gz"))
        symlink.symlink_to(source.absolute())
        sumo.run("netconvert", {"sumo-net-file": symlink, "output-file": target}, str(source))
        return []
    data = read_osm(source, with_buildings=True)
    if not data.ways:
        raise UserError(f"{source} holds no road; export an area with its ways and their nodes")
    plain = target.with_name("map.osm")
    with plain.open("w", encoding="utf-8") as file:
        chunks = osm_text(source)
        file.write(re.sub(r"^<\?xml[^>]*>", "", next(chunks)))
        file.writelines(chunks)
    sumo.run("netconvert", {"osm-files": plain, "output-file": target, **_FROM_OSM}, str(source))
    return [[data.nodes[node] for node in nodes if node in data.nodes] for nodes in data.buildings]


def _is_sumo_network(path: Path) -> bool:
    try:
        return bool(re.search(r"<net[\s>]", next(osm_text(path), "")))
    except OSError as error:
        raise UserError(f"cannot read the map {path}: {cause(error)}") from None
    except (ValueError, EOFError):
        return False  # Reading it as OpenStreetMap says what is wrong.


def generate_grid(
    roads: Roads, speed_limit: float, target: Path, lanes: Callable[[int], int], more_options: sumo.Options
) -> list[list[str]]:
    """Write a grid of streets, centred on the origin, to `target`, and return each street's nodes.

    With arms, every street runs on past the outer junctions to a dead end. An edge is named by its two nodes'
    names, joined.
    """
    streets = [(number - (roads.streets - 1) / 2) * roads.block for number in range(roads.streets)]
    stops = [streets[0] - roads.arm, *streets, streets[-1] + roads.arm] if roads.arm else streets
    lines = [[(along, across) for along in stops] for across in streets]
    lines += [[(y, x) for x, y in line] for line in lines]
    names = {point: f"n{number}" for number, point in enumerate(dict.fromkeys(itertools.chain(*lines)))}
    kind = _JUNCTION_TYPES[roads.control]
    nodes = (
        f'<node id="{name}" x="{x}" y="{y}" type="{kind if x in streets and y in streets else "priority"}"/>'
        for (x, y), name in names.items()
    )
    edges = (
        f'<edge id="{start}{end}" from="{start}" to="{end}" speed="{speed_limit}"'
        f' numLanes="{lanes(number % roads.streets)}"/>'
        for number, line in enumerate(lines)
        for pair in itertools.pairwise(map(names.__getitem__, line))
        for start, end in (pair, pair[::-1])
    )
    node_file = target.with_name("grid.nod.xml")
    edge_file = target.with_name("grid.edg.xml")
    node_file.write_text(f"<nodes>{''.join(nodes)}</nodes>")
    edge_file.write_text(f"<edges>{''.join(edges)}</edges>")
    options = {
        "node-files": node_file,
        "edge-files": edge_file,
        "output-file": target,
        "offset.disable-normalization": True,
        "no-turnarounds.except-deadend": True,
        "tls.cycle.time": roads.signal_cycle,
    }
    if roads.control == "none":
        options["junctions.limit-turn-speed"] = -1
    sumo.run("netconvert", {**options, **more_options}, "the generated roads")
    return [[names[point] for point in line] for line in lines]
