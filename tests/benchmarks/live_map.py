"""The map's frame rate with one moving car and with 500, and the demo's CPU. It needs Chromium."""

import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from playwright.sync_api import sync_playwright

from noroshi_tools.bench.daemons import cpu_seconds
from support.chromium import QUIET
from support.daemon import Daemons
from support.frames import cam, east
from support.needs import tool

SECONDS, SETTLING, CAMS_A_SECOND, SPEED = 10, 3, 2, 5.0
PAUSES = """(seconds) => new Promise((done) => {
  const times = [];
  requestAnimationFrame(function note(now) {
    times.push(now);
    if (now - times[0] < seconds * 1000) requestAnimationFrame(note);
    else done(times.slice(1).map((each, index) => each - times[index]));
  });
})"""


def drive(radio, cars):
    start = time.monotonic()
    for turn in range((SETTLING + SECONDS + 1) * CAMS_A_SECOND * cars):
        number, due = turn % cars, turn / cars / CAMS_A_SECOND
        time.sleep(max(0, start + due - time.monotonic()))
        place = east(number % 25 * 14 - 200 + SPEED * due, number // 25 * 14 - 140)
        radio.send(cam(number + 1, place, speed=SPEED, heading=90.0))


def frame_rate(daemons, browser, cars):
    station, radio = daemons.run_on_udp()
    with browser.new_page(viewport={"width": 1280, "height": 800}) as tab, ThreadPoolExecutor(1) as pool:
        tab.goto(f"http://{station.address}/")
        pool.submit(drive, radio, cars)
        time.sleep(SETTLING)
        pauses = tab.evaluate(PAUSES, SECONDS)
        assert tab.evaluate("import('./page/main.js').then(({movers}) => movers.of('object').length)") == cars
    slow = statistics.quantiles(pauses, n=100)[-1]
    print(f"{cars} cars: {1000 / statistics.fmean(pauses):.1f} frames a second, 99% within {slow:.0f} ms")


def demo_cpu(daemons):
    pid = daemons.launch("demo", "--no-browser", "--listen", "127.0.0.1:0").process.pid
    before = cpu_seconds(pid)
    time.sleep(60)
    print(f"The demo's first minute takes {(cpu_seconds(pid) - before) / 60:.0%} of a core")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Daemons(Path(folder)) as daemons:
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET.split())
            for cars in (1, 500):
                frame_rate(daemons, browser, cars)
        demo_cpu(daemons)
