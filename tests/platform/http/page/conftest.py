import io
import os

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from support.chromium import QUIET
from support.daemon import eventually
from support.markers import starts
from support.needs import tool


class MapPage:
    """The map in a tab, with every error and warning that its console has shown."""

    def __init__(self, tab):
        self.tab = tab
        self.find = tab.locator
        self.errors, self.requests = [], []
        tab.on("pageerror", lambda error: self.errors.append(error.stack))
        tab.on("console", lambda line: line.type in ("error", "warning") and self.errors.append(line.text))
        tab.on("request", lambda request: self.requests.append(request.url))
        self.changes = []
        tab.on("request", lambda request: request.method != "GET" and self.changes.append(request.url))

    def read(self, expression):
        """Evaluated with the page's `view` and `movers`."""
        return self.tab.evaluate(f"import('./page/main.js').then(({{ view, movers }}) => {expression})")

    def place_of(self, station_id):
        """Where on the map a neighbour is drawn, once it is."""
        found = f"movers.of('object').filter(({{ entry }}) => entry.station_id === {station_id})"
        return eventually(lambda: self.read(f"view.placed && {found}.map((each) => view.toScreen(each))[0]"))

    def is_painted(self, place):
        """Whether the screen shows anything there but the bare ground of the map's corner."""
        picture = Image.open(io.BytesIO(self.tab.screenshot(clip=self.find("#map").bounding_box())))
        return picture.getpixel((round(place["x"]), round(place["y"]))) != picture.getpixel((2, 2))

    def colours(self):
        return {colour[:3] for _, colour in Image.open(io.BytesIO(self.tab.screenshot())).getcolors(1 << 24)}

    def shoot(self, name):
        """For a person to look at, if NOROSHI_SCREENSHOTS names a folder."""
        if folder := os.environ.get("NOROSHI_SCREENSHOTS"):
            self.tab.screenshot(path=f"{folder}/{name}.png")

    def press(self, name):
        self.tab.get_by_role("button", name=name, exact=True).click()

    def excuse(self, *texts):
        """Chromium itself logs each request that fails."""
        self.errors[:] = [error for error in self.errors if not any(text in error for text in texts)]


# Not for the whole session: while Playwright is open, no other test in this process can run an event loop.
@pytest.fixture(scope="module")
@starts("browser")
def browser():
    chromium = tool("chromium")
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET.split())
        yield launched
        launched.close()


@pytest.fixture
def open_map(browser, daemons):
    """Needs `daemons`, so that the tabs close before the stations stop."""
    pages = []

    def opened(station, path="/", width=1000, height=640, **options):
        tab = browser.new_page(viewport={"width": width, "height": height}, **options)
        pages.append(MapPage(tab))
        tab.goto(f"http://{station.address}{path}")
        return pages[-1]

    yield opened
    for page in pages:
        page.tab.close()
    assert [error for page in pages for error in page.errors] == []
