"""`noroshi replay`."""

from support.daemon import as_json, eventually, noroshi
from support.frames import cam, denm_payload, east, gbc, mac, write_pcap
from support.needs import data


def test_replay_runs_on_the_captures_clock(tmp_path):
    frames = [cam(1), cam(2), gbc(3, port=2002, payload=denm_payload()), b"short", cam(4)]
    years = 10**8
    path = write_pcap(tmp_path / "gaps.pcap", frames, times=[1, years, years + 5, years + 2, years + 4])
    summary = as_json("replay", path, "--headless")
    assert {entry["station_id"]: round(entry["age"]) for entry in summary["objects"]} == {2: 5, 7: 0, 4: 0}
    assert (len(summary["hazards"]), summary["drops"]) == (1, {"truncated": 1})
    lines = noroshi("replay", path, "--headless").stdout.splitlines()
    assert "Security: default policy; not signing; heard nothing signed" in lines
    far = east(9000)
    elsewhere = as_json("replay", path, "--headless", "--position", f"fixed:{far.lat},{far.lon}")
    assert (elsewhere["hazards"], elsewhere["drops"]["outside_area"]) == ([], 1)


def test_replay_serves_a_real_capture_and_stays_at_its_end(daemons):
    replay = daemons.launch(
        "replay", data("captures/signed_mixed.pcap"), "--speed", 50, "--listen", "127.0.0.1:0"
    )
    eventually(lambda: "has ended" in replay.log)
    assert replay.status()["messages"] == {"cam": 7, "denm": 1, "spatem": 1}
    assert replay.objects()[2770877706]["trust"] == "untrusted"
    assert replay.get("/v1/signals")[0]["groups"][0]["state"] == "stop_and_remain"
    assert replay.request("POST", "/v1/send", {"port": 1, "payload": ""})[0] == 503


def test_replay_puts_only_geonetworking_on_a_link(daemons, tmp_path):
    station = daemons.run()
    path = write_pcap(tmp_path / "burst.pcap", [*map(cam, range(1, 1001)), bytes(60)])
    summary = as_json("replay", path, "--radio", "virtual:test", "--speed", 0.001)
    assert summary == {"frames_sent": 1000, "skipped": {"not_geonetworking": 1}}
    eventually(lambda: len(station.objects()) == 1000)


def test_replay_takes_frames_out_of_order_and_those_sent_to_others(tmp_path):
    frames = [cam(1), *[cam(2), cam(3)] * 10, gbc(4, port=2002, payload=denm_payload(), to=mac(9))]
    path = write_pcap(tmp_path / "merged.pcap", frames, times=[100, *[103, 100] * 10, 104])
    summary = as_json("replay", path, "--headless")
    assert (round(summary["objects"][0]["age"]), len(summary["hazards"]), summary["drops"]) == (4, 1, {})
