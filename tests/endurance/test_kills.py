"""A real daemon is killed while it writes, again and again, and loses nothing that it confirmed."""

import http.client
import itertools
import os
import time
from concurrent.futures import ThreadPoolExecutor
from random import Random

from support.t109 import ethernet, record, telling

KILLS = int(os.environ.get("NOROSHI_KILLS", "10"))
FILES = ("hazards", "identity", "hazards", "identity", "links")


class Client:
    """Changes what is stored, one request at a time, so that only the last one's outcome is open."""

    def __init__(self):
        self.confirmed = {}  # the distance of each warning, and the MAC address
        self.asked = None, None
        self.count = 0
        self._distances = itertools.cycle(range(100, 900))

    def work(self, daemon, radio, random):
        try:
            while True:
                self._change(daemon, random)
                self.count += 1
                now = time.time()
                link = record(end=(random.randrange(500), random.randrange(500)), utc=now)
                radio.send(ethernet(7, telling([link], now)))
        except (ConnectionError, http.client.HTTPException):
            return

    def _change(self, daemon, random):
        keys, distance = sorted(self.confirmed.keys() - {"mac"}), next(self._distances)
        key = random.choice(keys) if len(keys) > random.randrange(12) else "new"
        if random.random() < 0.3:
            mac = b"\x02" + random.randbytes(5)
            self.asked, request = ("mac", mac.hex()), ("POST", "/v1/address", {"mac": mac.hex(":")})
        elif key == "new":
            # No life is long enough to announce a cancellation, so they would fill one urgency's limit.
            body = {"kind": "accident", "urgency": 1 + distance % 3, "distance": distance, "validity": 7200}
            self.asked, request = (key, distance), ("POST", "/v1/hazards", body)
        elif random.random() < 0.95:
            self.asked, request = (key, distance), ("PATCH", f"/v1/hazards/{key}", {"distance": distance})
        else:
            self.asked, request = (key, None), ("DELETE", f"/v1/hazards/{key}")
        status, reply = daemon.request(*request)
        assert status == 200 and reply.get("stored", True), reply
        self.confirmed[reply.get("id", "mac")], self.asked = self.asked[1], (None, None)
        self.confirmed = {key: value for key, value in self.confirmed.items() if value is not None}

    def check(self, daemon):
        found = {each["id"]: each["sector"]["distance"] for each in daemon.get("/v1/hazards")}
        found["mac"] = daemon.status()["address"][4:]
        self.confirmed.setdefault("mac", found["mac"])
        changes = [
            (key if key in self.confirmed else "new", found.get(key))
            for key in found | self.confirmed
            if found.get(key) != self.confirmed.get(key)
        ]
        assert changes in ([], [self.asked])
        self.confirmed = found


def drafts(folder):
    """An earlier kill may have left some, so each is known by its time too."""
    return {(path, version(path)) for path in folder.glob("*.new")}


def version(path):
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return None


def wait_for_a_write(path, working):
    """Until its draft appears, or it is replaced: a quick disk may be done between two looks."""
    paths, deadline = (path, path.with_suffix(".new")), time.monotonic() + 20
    before = [*map(version, paths)]
    while [*map(version, paths)] == before and not working.done():
        assert time.monotonic() < deadline, f"{path.name} is never written"
        time.sleep(0.0001)


def test_a_kill_at_any_moment_loses_nothing_confirmed(daemons, tmp_path):
    state, random, client = tmp_path / "state", Random(1), Client()
    station_ids, links, half_written = set(), 0, 0
    for number in range(KILLS + 1):
        daemon, radio = daemons.run_on_udp("--state-dir", state)
        client.check(daemon)
        station_ids.add(daemon.status()["station_id"])
        links = max(links, len(daemon.get("/v1/links")))
        assert list(state.glob("*damaged*")) == []
        if number == KILLS:
            break
        earlier = drafts(state)
        with ThreadPoolExecutor(1) as pool:
            working = pool.submit(client.work, daemon, radio, Random(number))
            try:
                time.sleep(random.uniform(0, 0.15))
                wait_for_a_write(state / f"{FILES[number % len(FILES)]}.json", working)
                time.sleep(random.choice((0, 0, random.uniform(0, 0.003))))
            finally:
                daemon.process.kill()
                daemon.process.wait()
            working.result()
        half_written += bool(drafts(state) - earlier)
    assert len(station_ids) == 1 and client.count > 0
    assert links > 0 or not (state / "links.json").exists()
    print(f"\n{KILLS} kills, {half_written} in mid-write, among {client.count} confirmed changes")
