"""Receptions a second of CPU time in the simulator, for a town and one 16 times as large: `make bench`.

The density of traffic is the same, so a ratio near 1 means that cost follows receptions. SUMO, a process of
its own, is left out, and so are setting up and the first second.
"""

import time

from noroshi import AccessConfig, CamConfig, CrossingConfig, GeoNetConfig, StationConfig
from noroshi_tools.sim.scenario import Channel, Roads, Scenario, Traffic
from noroshi_tools.sim.simulation import Simulation

TOWNS = ((3, 100, 16.0), (12, 1600, 1.5))  # streets each way, vehicles, seconds
NO_ASSISTANT = CrossingConfig(enabled=False)
BEACONS = StationConfig(
    cam=CamConfig(enabled=False),
    crossing=NO_ASSISTANT,
    geonet=GeoNetConfig(beacon_interval=0.1),
    access=AccessConfig(congestion_control="off"),
)
CASES = {
    "beacons, not handed to stations": (BEACONS, Channel(), False),
    "beacons, disc of 300 m": (BEACONS, Channel(model="disc"), True),
    "beacons": (BEACONS, Channel(), True),
    "CAMs": (StationConfig(crossing=NO_ASSISTANT), Channel(), True),
}


def rate(station, channel, deliver, streets, vehicles, seconds):
    scenario = Scenario(
        seconds=1 + seconds,
        roads=Roads(streets=streets, block=200, arm=100),
        traffic=Traffic(vehicles=vehicles),
        channel=channel,
        station=station,
    )
    with Simulation(scenario) as simulation:
        if not deliver:
            simulation.on_join.append(lambda node: setattr(node.card, "deliver", lambda *_: None))
        simulation.run_until(1)
        counts, start = simulation.channel.counts, time.process_time()
        before = counts.receptions
        simulation.run_until(scenario.seconds)
        return (counts.receptions - before) / (time.process_time() - start)


def main():
    print(f"{'receptions a second':34}{TOWNS[0][1]:>9}{TOWNS[1][1]:>9}{'cost ratio':>12}")
    for name, case in CASES.items():
        small, large = (rate(*case, *town) for town in TOWNS)
        print(f"{name:34}{small:9,.0f}{large:9,.0f}{small / large:12.2f}", flush=True)


if __name__ == "__main__":
    main()
