"""The page says what happened, and no more."""

import json
import os
import re
import socket

from playwright.sync_api import expect
from pycrate_asn1dir import ITS_IS

from support.daemon import HERE
from support.frames import TOKYO, cam, shb, spatem_payload, write_pcap
from support.ports import reserved_port

PHONE = {"width": 360, "height": 700, "has_touch": True, "is_mobile": True}
GREEN = (0x12, 0x85, 0x5A)


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


# The second press goes to the button that cancels as soon as that is there, wherever the layout puts it.
PRESS_WHAT_APPEARS = """() => new MutationObserver((changes, observer) => {
    const button = document.querySelector("#card-actions button");
    if (button?.textContent !== "Cancel warning") return;
    observer.disconnect();
    window.presses = (window.presses ?? 0) + 1;
    button.click();
}).observe(document.getElementById("card-actions"), { childList: true })"""


def test_a_double_tap_raises_one_warning_and_ends_none(daemons, open_map):
    station = daemons.run()
    page = open_map(station, **PHONE)
    presses = {
        "Accident": lambda place: page.tab.touchscreen.tap(*place),
        "Road closed": lambda place: page.tab.mouse.click(*place),
        "Congestion": lambda place: page.tab.keyboard.press("Enter"),
    }
    for count, (kind, press) in enumerate(presses.items(), 1):
        page.press("Warn")
        button = page.tab.get_by_role("button", name=kind, exact=True)
        expect(button).to_be_enabled()
        button.focus()
        page.tab.evaluate(PRESS_WHAT_APPEARS)
        place = middle(button)
        press(place)
        press(place)
        expect(page.tab.get_by_role("button", name="Cancel warning")).to_be_enabled()
        assert page.tab.evaluate("window.presses") == len(page.changes) == count
        expect(page.find("#card-state")).to_contain_text("On air")
    assert {each["kind"] for each in station.get("/v1/hazards")} == {"accident", "road_closed", "congestion"}


def test_without_a_fix_it_says_why_and_neither_a_refusal_nor_a_waiting_cancellation_looks_done(
    daemons, open_map, tmp_path
):
    (tmp_path / "station.toml").write_text("[gnss]\nfix_timeout = 60")
    port = reserved_port()
    flags = "-c", tmp_path / "station.toml", "--state-dir", tmp_path / "state"
    station = daemons.run(*flags, position=f"gpsd://127.0.0.1:{port}")
    page = open_map(station, **PHONE)
    expect(page.find("#notice")).to_contain_text(re.compile("No position fix .*refused", re.IGNORECASE))
    expect(page.find("#notice")).to_contain_text("no warnings are taken or sent")

    server = daemons.enter_context(socket.create_server(("127.0.0.1", port)))
    gpsd = daemons.enter_context(server.accept()[0])

    def set_fix(mode):
        report = {"class": "TPV", "mode": mode, "lat": TOKYO.lat, "lon": TOKYO.lon}
        gpsd.sendall(json.dumps(report).encode() + b"\n")

    set_fix(3)
    page.press("Warn")
    page.press("Road closed")
    expect(page.find("#warnings")).to_contain_text(re.compile(r"raised here · on air \d+ s ago · stored"))
    set_fix(1)
    expect(page.find("#notice")).to_contain_text("reports none")
    page.press("Cancel warning")
    expect(page.find("#card-title")).to_have_text("Road closed: cancellation not sent yet")
    expect(page.find("#warnings")).to_contain_text(
        "not ended yetcancellation · not on air · waiting for a position fix"
    )
    page.shoot("cancellation")
    set_fix(3)
    expect(page.find("#warnings li")).to_have_count(0)
    expect(page.find("#card")).to_be_hidden()

    page.find("#live").tap(position={"x": 60, "y": 200})
    set_fix(1)
    expect(page.find("#notice")).to_be_visible()
    page.press("Accident")
    expect(page.find("#card-error")).to_contain_text("Refused (no_position): ")
    expect(page.find("#card-error")).to_be_in_viewport()
    expect(page.find("#warnings li")).to_have_count(0)
    page.shoot("refusal")
    page.excuse("Failed to load resource")


def test_a_warning_that_no_radio_takes_is_not_on_air(daemons, open_map):
    silent_adapter, device = os.openpty()
    daemons.callback(os.close, silent_adapter)
    daemons.callback(os.close, device)
    page = open_map(daemons.run("--role", "rsu", radio=f"t109:{os.ttyname(device)}"))
    expect(page.find("#notice")).to_contain_text("is down: the adapter does not answer")
    page.press("Warn")
    page.press("Accident")
    expect(page.find("#card-state")).to_contain_text("Not on air · waiting for a working radio")
    expect(page.find("#warnings .troubled")).to_contain_text("not stored")
    expect(page.find("#unsent")).to_contain_text("radio_down")
    page.shoot("down")


def test_a_replay_from_a_fixed_position_says_that_it_has_ended_and_a_failed_signal_is_not_green(
    daemons, open_map, tmp_path
):
    spatem = ITS_IS.SPATEM_PDU_Descriptions.SPATEM
    spatem.from_uper(spatem_payload())
    value = spatem.get_val()
    (junction,) = value["spat"]["intersections"]
    junction["status"] = (0x0080, 16)  # failureMode
    junction["states"][0]["state-time-speed"][0]["eventState"] = "protected-Movement-Allowed"
    capture = write_pcap(tmp_path / "air.pcap", [cam(7), shb(9, 2004, spatem.to_uper(value))])
    station = daemons.launch("replay", capture, "--position", HERE, "--listen", "127.0.0.1:0")
    page = open_map(station, **PHONE)
    expect(page.find("#notice")).to_contain_text("The replay of air.pcap has ended")
    expect(page.find("#connection")).to_have_text("Ended")
    expect(page.find("#identity")).to_contain_text("Replay")
    assert station.status()["replay"] == {"file": "air.pcap", "ended": True}
    expect(page.find("#signals")).to_contain_text("unavailable")
    expect(page.find("#signal-status")).to_contain_text("failure")
    page.find("#signals").scroll_into_view_if_needed()
    assert GREEN not in page.colours()
    page.shoot("replay")
