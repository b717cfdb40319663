"""The place, the date and the road users that every record is made with. Changing them spoils the records."""

import os
import shutil
import struct
import time

from noroshi import Area, Fix, HazardRequest, Position, SendRequest, Station, StationConfig
from released.records import HERE

# 2026-01-02T12:00:00Z. Programs under test are told that it is about then, so that no record expires.
EPOCH = 1_767_355_200
MAP = HERE / "inputs" / "town.osm"
JUNCTION = Position(35.7056, 139.7081)
WEST = Position(35.7056, 139.7076)
SOUTH = Position(35.7052, 139.7081)
PLACE = {"lat": JUNCTION.lat, "lon": JUNCTION.lon}
LAYOUT = PLACE | {
    "id": 9,
    "name": "Centre",
    "revision": 2,
    "speed_limit": 12,
    "lane_width": 3,
    "lanes": [
        {
            "id": number,
            "ingress": True,
            "egress": True,
            "connections": [{"lane": number % 4 + 1, "signal_group": 4}],
            "points": [
                {"lat": JUNCTION.lat + north * step, "lon": JUNCTION.lon + east * step}
                for step in (0.0001, 0.0008)
            ],
        }
        for number, (north, east) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)], 1)
    ],
}
PHASES = {
    "id": 9,
    "groups": [
        {"group": 4, "state": "green", "min_remaining": 60, "likely_remaining": 70, "max_remaining": 80}
    ],
}
CYCLIST = {"lat": 35.7057, "lon": 139.7083, "kind": "bicycle", "track": 1, "speed": 4, "heading": 90}


class Clock:
    """A clock that reads `start` now, and an environment in which Python programs follow it."""

    def __init__(self, folder, start):
        self._offset = start - time.time()
        site = folder / "clock"
        site.mkdir()
        (site / "sitecustomize.py").write_text(
            "import time\n"
            f"time.time = lambda real=time.time: real() + {self._offset!r}\n"
            "time.time_ns = lambda: int(time.time() * 1e9)\n"
        )
        kept = {name: value for name, value in os.environ.items() if not name.startswith("NOROSHI_")}
        path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
        self.environment = kept | {"PYTHONPATH": path, "TMPDIR": str(folder)}

    def utc(self):
        """Return the Unix time by this clock."""
        return time.time() + self._offset


def copy_stored(release, folder):
    """Return a copy of the files that a release stored, with the keys' mode, which git does not keep."""
    copy = shutil.copytree(release / "stored", folder / "stored")
    for path in copy.glob("pki/*/*"):
        path.chmod(0o600)
    return copy


def read_pcap(path):
    """Return the frames of a recording, as far as they are whole."""
    data, start, frames = path.read_bytes(), 24, []
    while start + 16 <= len(data):
        end = start + 16 + struct.unpack_from("<I", data, start + 8)[0]
        frames += [data[start + 16 : end]] * (end <= len(data))
        start = end
    return frames


def eastbound(station_id, utc, **options):
    """Return a car 45 m west of the junction that drives towards it, with its clock at 0."""
    config = StationConfig(station_id=station_id, mac=f"02:00:00:00:00:{station_id:02x}")
    car = Station(config, now=0.0, utc=utc, seed=station_id, **options)
    car.set_fix(0.0, Fix(WEST, time=utc, speed=10.0, heading=90.0))
    return car


def run(station, until):
    """Run a station's timers, and return the frames that it has sent."""
    while (now := station.next_wake()) < until:
        station.advance(now)
    station.advance(until)
    return [each.frame for each in station.take_transmissions()]


def busy_frames(utc, heard):
    """Return what a car sends that has heard a layout and link speeds, warns, and sends a GeoBroadcast."""
    car = eastbound(11, utc)
    for frame in heard:
        car.receive(0.0, frame)
    # The crossing assistant looks for a junction at each new fix.
    car.set_fix(0.01, Fix(WEST, time=utc + 0.01, speed=10.0, heading=90.0))
    car.raise_hazard(0.01, HazardRequest(kind="accident", direction="ahead", distance=400, angle=120))
    car.send(0.01, SendRequest(port=5000, payload=b"hello", transport="gbc", area=Area.circle(JUNCTION, 300)))
    return run(car, 1.0)


def basic_frames(utc, heard):
    """Return what a car on 760 MHz sends that has heard link speeds."""
    car = eastbound(12, utc, radios=["radio", "760"], kinds={"760": "t109"})
    for frame in heard:
        car.receive(0.0, frame)
    return [frame for frame in run(car, 0.5) if frame[12:14] == b"\x88\xb5"]
