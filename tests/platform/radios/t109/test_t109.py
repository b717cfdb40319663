"""Real daemons on 760 MHz: on the emulator, on a pseudo-terminal that the test holds, and behind a bridge."""

import functools
import itertools
import json
import operator
import os
import re
import select
import socket
import struct
import subprocess
import time
import tty
from contextlib import contextmanager
from random import Random

import kiss
import pytest

from noroshi import Position
from noroshi.geo import distance
from noroshi.t109.basic_codec import decode_basic
from noroshi_platform.radios.backlog import MAX_WAIT
from noroshi_platform.radios.t109.kiss import KissReader
from support.daemon import COMMAND, HERE, eventually, noroshi, refusal
from support.frames import TOKYO, east, shb, write_pcap
from support.ports import reserved_port
from support.t109 import adapter_message, address, basic, basic_frame, framed, received, record, telling
from support.waiting import outlast, paused, repeating

SEND, RECEIVED, CONFIGURE, ASK_STATUS, STATUS, REFUSED = range(1, 7)


@contextmanager
def emulator(folder, count=3, *arguments):
    command = [*COMMAND, "t109-emulator", "--adapters", str(count), "--dir", folder, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield [process.stdout.readline().removeprefix("--radio ").strip() for _ in range(count)]
        finally:
            process.terminate()
            assert process.wait(20) == 0


class Adapter:
    """The far end of a serial line."""

    def __init__(self, folder):
        self.path = folder / "ttyUSB0"
        self.radio = f"t109:{self.path}"
        self.plug_in()

    def plug_in(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self._reader, self.messages = KissReader(), []
        self.path.symlink_to(os.ttyname(self._slave))

    def unplug(self):
        self.path.unlink()
        os.close(self._master)
        os.close(self._slave)

    def write(self, data):
        while data:
            data = data[os.write(self._master, data) :]

    def answer(self, half_megabits=12, is_base=False):
        """Without this it is taken for dead, and is sent nothing."""
        status = struct.pack(">?BBHIII", is_base, half_megabits, 0, 0, 0, 0, 0)
        self.write(framed(adapter_message(STATUS, status)))

    def answering(self, refusal=None, **settings):
        """As a working adapter does, or one that refuses every frame."""
        asked = refused = 0

        def serve():
            nonlocal asked, refused
            if (count := len(self.read(CONFIGURE) + self.read(ASK_STATUS))) > asked:
                asked = count
                self.answer(**settings)
            while refusal and refused < len(self.read(SEND)):
                refused += 1
                self.write(framed(adapter_message(REFUSED, bytes([refusal]))))

        return repeating(serve, 0.005)

    def read(self, code):
        """The bodies of all such messages so far."""
        while select.select([self._master], [], [], 0)[0]:
            self.messages += self._reader.feed(os.read(self._master, 4096))
        return [each[3:-4] for each in self.messages if each[2] == code]


@pytest.fixture
def adapter(tmp_path):
    adapter = Adapter(tmp_path)
    yield adapter
    adapter.unplug()


@contextmanager
def kiss3(radio):
    port = kiss.SerialKISS(radio.removeprefix("t109:"), 921_600, strip_df_start=False)
    port.start()
    try:
        yield port
    finally:
        port.stop()


def wait_for(port, code):
    """With kiss3, which leaves the type octet on."""

    def frames():
        return [bytes(each) for each in port.read(min_frames=1) if each[2] == code]

    return eventually(frames)[0]


def config(folder, text):
    (folder / "station.toml").write_text(text)
    return "-c", folder / "station.toml"


def fixed(at):
    return f"fixed:{at.lat},{at.lon}"


def radio_of(daemon):
    return daemon.status()["radios"][0]


def write_map(path):
    points = [(-200, 0), (-60, 0), (0, 0), (200, 0), (-60, 100), (0, 100)]
    nodes = (
        f'<node id="{n}" lat="{at.lat:.7f}" lon="{at.lon:.7f}"/>'
        for n, at in enumerate((east(*point) for point in points), 1)
    )
    references = ("".join(f'<nd ref="{n}"/>' for n in way) for way in ((1, 2, 3, 4), (2, 5), (3, 6)))
    ways = (f'<way id="{n}">{refs}<tag k="highway" v="primary"/></way>' for n, refs in enumerate(references))
    path.write_text(f'<osm version="0.6">{"".join(nodes)}{"".join(ways)}</osm>')
    return path


def write_drive(path, start, speed, seconds):
    def sentence(second):
        at = east(start + speed * second)
        lat, lon = (f"{int(each)}{each % 1 * 60:08.5f}" for each in (at.lat, at.lon))
        body = f"GPRMC,1200{second:05.2f},A,{lat},N,{lon},E,{speed / 0.514444:.2f},90.0,010124,,,A"
        return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\n"

    path.write_text("".join(sentence(step / 5) for step in range(5 * seconds)))
    return f"nmea:{path}"


def test_a_speed_measured_by_a_reaches_c_through_b_and_the_recording_has_it(daemons, tmp_path):
    recording = tmp_path / "c.pcap"
    with emulator(tmp_path / "air", 3, "--topology", "chain") as radios:
        c = daemons.run("--station-id", 3, "--record", recording, radio=radios[2], position=fixed(east(600)))
        b = daemons.run("--station-id", 2, radio=radios[1], position=fixed(east(300)))
        drive = write_drive(tmp_path / "drive.nmea", -90, 15, 20)
        a = daemons.run(
            "--station-id", 1, "--map", write_map(tmp_path / "a.osm"), radio=radios[0], position=drive
        )
        (link,) = eventually(lambda: c.get("/v1/links"), 40)
        assert distance(Position(**link["start"]), east(-60)) < 2.3
        assert distance(Position(**link["end"]), TOKYO) < 2.3
        assert (link["speed"], link["records"], link["on_map"]) == (pytest.approx(15, abs=0.6), 1, False)
        assert [each.status()["links_measured"] for each in (a, b, c)] == [1, 0, 0]
        heard = [{key for key, entry in each.objects().items() if entry["radio"]} for each in (a, b, c)]
        assert heard == [{2}, {1, 3}, {2}]
        assert (c.objects()[2]["source"], c.objects()[2]["rssi"]) == ("basic", -70)
        assert c.get("/v1/links?format=geojson")["features"][0]["geometry"]["type"] == "LineString"
        assert c.get("/v1/links?near=0,0&radius=100") == []
        c.stop()

    frames = [json.loads(line) for line in noroshi("decode", recording, "--json").stdout.splitlines()]
    basics = [frame for frame in frames if frame["geonet"] is None]
    assert {frame["error"] for frame in frames} == {None}
    assert {(each["message"]["type"], each["message"]["station_id"]) for each in basics} == {
        ("basic", 2),
        ("basic", 3),
    }
    assert {each["speed"] for frame in basics for each in frame["links"] or ()} == {link["speed"]}
    assert "link speeds 15.0 m/s" in noroshi("decode", recording).stdout
    replayed = json.loads(noroshi("replay", recording, "--headless", "--json").stdout)
    assert [(each["id"], each["speed"]) for each in replayed["links"]] == [(link["id"], link["speed"])]


def test_kiss3_reads_our_frames_and_we_read_its(daemons, tmp_path):
    """It stands at each end in turn: as a host on the emulator, and as the adapter of a daemon."""
    every_octet = bytes(range(256))
    with emulator(tmp_path / "air", 2) as radios, kiss3(radios[0]) as one, kiss3(radios[1]) as other:
        one.write(adapter_message(CONFIGURE, bytes([1, 12])))
        assert wait_for(one, STATUS)[3:5] == bytes([1, 12])
        one.write(adapter_message(SEND, address(7) + every_octet))
        expected = adapter_message(RECEIVED, address(7) + struct.pack("b?", -70, True) + every_octet)
        assert wait_for(other, RECEIVED) == b"\0" + expected

    host, far = tmp_path / "host", tmp_path / "far"
    with null_modem(host, far), kiss3(str(far)) as port:
        daemon = daemons.run("--station-id", 0xC0DBC0DB, radio=f"t109:{host}")

        def basic_message():
            port.write(adapter_message(STATUS, struct.pack(">?BBHIII", False, 12, 0, 0, 0, 0, 0)))
            frame = wait_for(port, SEND)
            assert frame == b"\0" + adapter_message(SEND, frame[3:-4])
            return frame[9] == 0x29 and decode_basic(frame[9:-4])[0]

        assert eventually(basic_message).station_id == 0xC0DBC0DB
        port.write(received(7, basic(0xDBDCDDC0, east(50), speed=8)))
        wait_for(port, CONFIGURE)  # kiss3 writes only while it reads.
        assert eventually(daemon.objects)[0xDBDCDDC0]["speed"] == 8


@contextmanager
def null_modem(*paths):
    pairs = [os.openpty() for _ in paths]
    masters = [master for master, _ in pairs]
    for path, (_, slave) in zip(paths, pairs, strict=True):
        tty.setraw(slave)
        path.symlink_to(os.ttyname(slave))

    def copy():
        for master in select.select(masters, [], [], 0.05)[0]:
            os.write(masters[master == masters[0]], os.read(master, 4096))

    try:
        with repeating(copy):
            yield
    finally:
        for handle in itertools.chain(*pairs):
            os.close(handle)


def test_it_finds_the_next_frame_after_noise_and_counts_what_was_lost(daemons, adapter):
    daemon, random = daemons.run(radio=adapter.radio), Random(1)
    for number in range(1, 21):
        whole = framed(received(number, basic(number)))
        noise = (
            random.randbytes(200),
            whole[: number * 2],
            b"\xdb",
            b"\x55" * 9000,
            whole.replace(b"\x29", b"\x28"),
        )
        adapter.write(noise[number % 5] + whole)
    later = adapter_message(99, b"new"), adapter_message(RECEIVED, version=2), adapter_message(RECEIVED, b"a")
    adapter.write(b"".join(map(framed, (*later, received(30, b""), received(31, bytes(3000))))))
    for octet in framed(received(21, basic(21), rssi=-128)):
        adapter.write(bytes([octet]))
    assert eventually(lambda: daemon.objects().get(21))["rssi"] is None
    status = daemon.status()
    assert set(daemon.objects()) == set(range(1, 22))
    assert status["drops"].pop("bad_checksum") >= 20
    assert status["drops"] == {"unsupported_link": 1, "truncated": 2, "oversized": 1}


def test_it_survives_unplugging_and_sets_the_adapter_up_again(daemons, adapter, tmp_path):
    daemon = daemons.run("--role", "rsu", *config(tmp_path, "[t109]\nrate = 9"), radio=adapter.radio)
    assert eventually(lambda: adapter.read(CONFIGURE))[0] == bytes([1, 18])
    adapter.unplug()
    assert "unplugged" in eventually(lambda: radio_of(daemon)["error"])
    status, reply = daemon.request("POST", "/v1/send", {"port": 5000, "payload": "00"})
    assert (status, reply["reason"], radio_of(daemon)["state"]) == (503, "radio_down", "down")
    adapter.plug_in()
    assert eventually(lambda: adapter.read(CONFIGURE))[0] == bytes([1, 18])
    adapter.write(framed(received(7, basic(7))))
    assert eventually(daemon.objects).keys() == {7}
    assert eventually(lambda: adapter.read(SEND))
    assert radio_of(daemon)["state"] == "up"


def test_what_is_wrong_with_the_adapter_is_a_warning(daemons, adapter):
    daemon = daemons.run(radio=adapter.radio)

    def warns(words, *messages):
        def warning():
            adapter.write(b"".join(map(framed, messages)))
            return words in (radio_of(daemon)["warning"] or "")

        return eventually(warning) and words in daemon.log

    def status(half_megabits, overruns=0):
        return adapter_message(
            STATUS, struct.pack(">?BBHIII", False, half_megabits, 5, 0x8001, 9, 1, overruns)
        )

    assert warns("does not answer")
    assert warns("does not take this role or t109.rate", status(24))
    assert warns("the airtime is used up", status(12), adapter_message(REFUSED, b"\2"))
    assert warns("921600 baud is too low", status(12, overruns=4))
    expected = {"synchronised": True, "roadside_periods": [1, 16], "sent": 9, "refused": 1, "overruns": 4}
    assert radio_of(daemon)["adapter"] == expected


def test_an_adapter_that_has_not_answered_or_refuses_every_frame_is_down(daemons, adapter):
    daemon = daemons.run(radio=adapter.radio)
    status, reply = daemon.request("POST", "/v1/send", {"port": 5000, "payload": "00"})
    assert status == 503
    assert reply["reason"] == "radio_down"
    assert "does not answer" in reply["error"]
    assert (daemon.status()["frames_sent"], adapter.read(SEND)) == (0, [])
    with adapter.answering(refusal=4):
        eventually(lambda: "refuses every frame: the adapter cannot" in (radio_of(daemon)["error"] or ""))
    refused = len(adapter.read(SEND))
    with adapter.answering():
        eventually(lambda: len(adapter.messages) > refused + 10 and radio_of(daemon)["state"] == "up")
    assert len(adapter.read(SEND)) > refused


def test_a_frame_too_long_for_the_role_that_the_adapter_keeps_is_not_sent(daemons, adapter):
    with adapter.answering(is_base=False):
        daemon = daemons.run("--role", "rsu", radio=adapter.radio)
        eventually(lambda: radio_of(daemon)["state"] == "up")
        daemon.request("POST", "/v1/send", {"port": 5000, "payload": "ab" * 300})
        eventually(lambda: daemon.status()["unsent"].get("too_long"))
    for each in adapter.read(SEND):
        assert b"\xab" * 300 not in each


def test_what_the_line_buffered_during_a_pause_is_counted_and_not_believed(daemons, adapter):
    with adapter.answering():
        daemon = daemons.run(radio=adapter.radio)
        eventually(lambda: radio_of(daemon)["state"] == "up")
        with paused(daemon.process):
            adapter.answer()
            adapter.write(b"".join(framed(received(number, basic(number))) for number in range(1, 101)))
            outlast(MAX_WAIT)
        eventually(lambda: daemon.status()["drops"] == {"expired": 100})
        eventually(lambda: adapter.write(framed(received(200, basic(200)))) or daemon.objects())
    assert (list(daemon.objects()), radio_of(daemon)["state"]) == ([200], "up")


def test_a_slow_line_is_warned_of_and_a_roadside_unit_is_followed(daemons, tmp_path):
    with emulator(tmp_path / "air") as radios:
        slow = daemons.run(*config(tmp_path, "[t109]\nbaud = 4800"), radio=radios[0])
        quick = daemons.run(radio=radios[1])
        daemons.run("--role", "rsu", radio=radios[2])
        eventually(lambda: "4800 baud is too low" in slow.log)
        assert "raise t109.baud" in noroshi("status", "--listen", slow.address).stdout
        eventually(lambda: radio_of(quick)["adapter"]["roadside_periods"] == [3, 7, 11, 15])
        assert "too low" not in quick.log
        status, reply = quick.request("POST", "/v1/send", {"port": 5000, "payload": "00" * 85})
        assert status == 400
        assert reply["reason"] == "too_long"
        assert "304 µs" in reply["error"]
        assert 0 < eventually(lambda: radio_of(quick)["airtime_used"]) <= radio_of(quick)["airtime_limit"]


def test_a_unit_on_udp_gets_bare_messages_beside_another_band(daemons):
    port = reserved_port()
    with socket.socket(type=socket.SOCK_DGRAM) as unit:
        unit.bind(("127.0.0.1", 0))
        unit.settimeout(20)
        bridge = f"t109-udp:127.0.0.1:{port},127.0.0.1:{unit.getsockname()[1]}"
        daemon = daemons.run("--station-id", 5, "--radio", "virtual:test", radio=bridge)
        other = daemons.run()
        echo = unit.recv(2000)
        assert decode_basic(echo)[0].station_id == 5
        now = time.time()
        for datagram in (echo, b"", b"junk", telling([record(utc=now)], now)):
            unit.sendto(datagram, ("127.0.0.1", port))
        assert eventually(lambda: other.get("/v1/links"))[0]["speed"] == 10
        assert daemon.objects()[7]["source"] == "basic"
        assert 5 not in daemon.objects()
        assert daemon.status()["drops"] == {"own_packet": 1, "truncated": 1, "unsupported_message": 1}
        assert {unit.recv(2000)[0] for _ in range(15)} == {0x29}


def test_records_survive_a_kill_and_a_jam_among_them_is_warned_of(daemons, adapter, tmp_path):
    state, now = tmp_path / "state", time.time()
    first = daemons.run("--state-dir", state, radio=adapter.radio)
    slow = [record(speed=0.5, utc=now - age) for age in (0, 30)]
    with first.stream("types=link") as events:
        adapter.write(framed(received(7, telling(slow, now))))
        assert eventually(lambda: events)[0]["link"]["records"] == 2
    assert eventually(lambda: first.get("/v1/hazards"))[0]["kind"] == "congestion"
    eventually((state / "links.json").exists)
    first.process.kill()
    first.process.wait()

    second = daemons.run("--state-dir", state, radio=adapter.radio)
    (link,) = second.get("/v1/links")
    assert link["speed"] == 0.56
    assert link["records"] == 2
    assert 0 < link["age"] < 60
    adapter.read(SEND)
    adapter.messages.clear()
    adapter.answer()
    sent = eventually(lambda: [each[6:] for each in adapter.read(SEND) if each[6] == 0x29])
    assert set(decode_basic(sent[0])[0].link_records(0x4E, now)) == set(slow)


def test_a_replay_puts_only_this_bands_frames_on_it(adapter, tmp_path):
    frames = basic_frame(7), shb(7, 5000, bytes(200)), shb(7, 5000, b"hi")
    replay = "replay", write_pcap(tmp_path / "a.pcap", frames), "--radio", adapter.radio, "--json"
    with adapter.answering():
        result = noroshi(*replay)
    assert json.loads(result.stdout) == {"frames_sent": 2, "skipped": {"too_long": 1}}
    assert adapter.read(SEND) == [frame[6:12] + frame[14:] for frame in frames[::2]]


def test_doctor_tells_a_good_adapter_from_a_slow_a_busy_a_silent_and_a_missing_one(
    daemons, adapter, tmp_path
):
    def check(radio, text=""):
        result = noroshi("doctor", "--json", *config(tmp_path, text), "--radio", radio, "--position", HERE)
        (found,) = (each for each in json.loads(result.stdout)["checks"] if each["check"] == "radio")
        return f"{found['state']}: {found['detail']}; {found['fix']}"

    with emulator(tmp_path / "air", 1) as (radio,):
        assert re.match("ok: .* answers at 921600 baud", check(radio))
        assert re.match("warning: .* only about 9 vehicles", check(radio, "[t109]\nbaud = 115200"))
        daemons.run(radio=radio)
        assert re.match("warning: .* in use", check(radio))
    assert re.match("failed: .* does not answer", check(adapter.radio))
    assert re.match("failed: .* plug the adapter in", check(radio))


def test_bad_input_is_one_line(tmp_path):
    (tmp_path / "1").write_text("a user's file")
    run = "run", "--position", HERE, "--listen", "off", "--radio"
    for arguments, words in (
        ((*run, "t109:"), "needs a device"),
        ((*run, f"t109:{tmp_path}/absent"), "plug the adapter in"),
        ((*run, f"t109:{tmp_path}/1"), "not a serial device"),
        ((*run, "t109-udp:127.0.0.1:0"), "t109-udp:127.0.0.1:4001"),
        ((*run, "virtual:a", *config(tmp_path, "[t109]\nrate = 3")), "over 300 µs"),
        (("t109-emulator", "--adapters", 65), "--adapters"),
        (("t109-emulator", "--topology", "1-9"), "--topology"),
        (("t109-emulator", "--dir", tmp_path), "choose another --dir"),
    ):
        assert words in refusal(*arguments)
    assert (tmp_path / "1").read_text() == "a user's file"
