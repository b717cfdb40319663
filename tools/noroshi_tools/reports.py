"""The API's JSON as tables for a terminal. Cells are `Text`, so nothing in them is read as markup."""

import math

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from noroshi.drops import ROUTINE, Reason
from noroshi.geo import Position, bearing, distance
from noroshi_platform.errors import printable
from noroshi_platform.views.values import Json

_EXPLANATIONS = {reason.value: reason.explanation + " (routine)" * (reason in ROUTINE) for reason in Reason}


def _cells(*values: object) -> list[Text]:
    return [Text(printable("-" if value is None else str(value))) for value in values]


def _figure(value: float | None, form: str) -> str | None:
    return None if value is None else form.format(value)


def _with_error(text: str, error: str | None) -> str:
    return f"{text} ({error})" if error else text


def _radio_line(radio: Json) -> str:
    text = f"{radio['name']} is {radio['state']}"
    if radio["state"] == "up" and "frequency" in radio:
        text += f" on {radio['frequency']} MHz at {radio['power']:g} dBm"
    if radio["state"] == "up" and radio["busy_ratio"] is not None:
        waiting = sum(radio["queued"].values())
        pace = f"gap {radio['gap'] * 1000:.0f} ms"
        if "airtime_used" in radio:
            pace = f"{radio['airtime_used'] * 1e6:.0f} of {radio['airtime_limit'] * 1e6:.0f} µs used"
        text += f"; {radio['busy_ratio']:.0%} busy, {pace}, {waiting} queued"
    return _with_error(text, radio["error"] or radio.get("warning"))


def _security_rows(security: Json) -> list[tuple[str, str]]:
    ticket, pseudonyms = security["ticket"], security["pseudonyms"]
    signing = "not signing"
    if ticket:
        signing = f"ticket {ticket['certificate']} " + (
            f"until {ticket['valid_until']}" if ticket["valid"] else "is not valid"
        )
    heard = ", ".join(f"{count} {name}" for name, count in security["verdicts"].items()) or "nothing signed"
    rows = [("Security", f"{security['policy']} policy; {signing}; heard {heard}")]
    if pseudonyms:
        when = f"in {pseudonyms['seconds_left']} s or {pseudonyms['metres_left']} m"
        waiting = pseudonyms["waiting_for"] and f"waits for {pseudonyms['waiting_for']}"
        rows.append(("Pseudonym", f"{pseudonyms['changes']} changes; the next {waiting or when}"))
    doubts = security["doubts"].items()
    return rows + [("Untrusted", f"{count} {name}: {_EXPLANATIONS.get(name, '')}") for name, count in doubts]


def _roadside_rows(status: Json) -> list[tuple[str, str]]:
    proxy, rows = status["proxy"], []
    for sensor in status["sensors"]:
        text = (
            f"{sensor['name']} is {sensor['state']}, {sensor['objects']} objects, {sensor['refused']} refused"
        )
        rows.append(("Sensor", _with_error(text, sensor["last_refusal"])))
    for link in status["backhaul"]:
        text = f"{link['name']} is {link['state']}, {link['sent']} sent, {link['received']} received"
        text += f", {link['refused']} refused"
        rows.append(("Backhaul", _with_error(text, link["error"] or link["last_refusal"])))
    if rows:
        tracked = f"{proxy['own']} seen here, {proxy['from_peers']} by peers, {proxy['equipped']} equipped"
        sent = f"{proxy['frames_sent']} {proxy['output'].upper()}s sent, to {proxy['max_distance']} m"
        rows.append(("Proxy", f"{tracked}; {sent}"))
    if proxy and (stale := proxy["reports"]["stale"]):
        rows.append(("Stale", f"{stale} reports came late, or from a unit whose clock is over 2 s off"))
    if status["junctions_sent"]:
        rows.append(("Junctions", ", ".join(status["junctions_sent"])))
    return rows


def status_report(status: Json) -> RenderableType:
    here, source, recording = status["position"], status["position_source"], status["recording"]
    place = f"{here['lat']:.6f}, {here['lon']:.6f}" if here else "no fix, so not sending"
    rows = [
        ("Station", f"{status['station_id']} ({status['role']}), address {status['address']}"),
        ("Position", _with_error(f"{place}; from {source['name']}", source["error"])),
        ("Time", f"{status['time']} ({status['time_source']})"),
        *(("Radio", _radio_line(radio)) for radio in status["radios"]),
        ("Frames", f"{status['frames_sent']} sent, {status['frames_received']} received"),
        ("Messages", ", ".join(f"{count} {name}" for name, count in status["messages"].items()) or "none"),
        ("LDM", ", ".join(f"{table['entries']} {name}" for name, table in status["ldm"].items())),
    ]
    rows += [
        ("No room", f"in {table} for " + ", ".join(f"{count} {reason}" for reason, count in reasons.items()))
        for table, reasons in status.get("crowding", {}).items()
    ]
    rows += [
        ("Waiting", f"the {each['termination']} of {each['id']} is {progress_words(each)}")
        for each in status.get("endings", ())
    ]
    if status.get("faults"):
        rows.append(("Faults", f"{status['faults']}; the log has their tracebacks"))
    if status["map"]["roads"]:
        rows.append(("Map", ", ".join(f"{count} {name}" for name, count in status["map"].items())))
    if bus := status["can"]:
        rows.append(("CAN", _with_error(f"{bus['name']}, {bus['frames_received']} frames", bus["error"])))
    if status["vehicle"]:
        rows.append(("Vehicle", ", ".join(f"{name} {value:g}" for name, value in status["vehicle"].items())))
    if recording:
        rows.append(
            ("Recording", _with_error(f"{recording['file']}, {recording['bytes']} bytes", recording["error"]))
        )
    rows += _security_rows(status["security"]) + _roadside_rows(status)
    for label, counts in (("Dropped", status["drops"]), ("Not sent", status["unsent"])):
        rows += [(label, f"{count} {name}: {_EXPLANATIONS.get(name, '')}") for name, count in counts.items()]
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True, style="bold")
    table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*_cells(*row))
    return table


def neighbours_report(objects: list[Json], here: Json | None) -> RenderableType:
    if not objects:
        return Text(
            "No other station has been heard lately. `noroshi status` counts any frames that were dropped."
        )
    origin = Position(here["lat"], here["lon"]) if here else None

    def metres(entry: Json) -> float:
        return distance(origin, Position(entry["lat"], entry["lon"])) if origin else math.inf

    headings = ("Station", "Type", "Where", "m/s", "Heading", "Age", "Source", "Trust")
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for entry in sorted(objects, key=metres):
        where = f"{entry['lat']:.5f},{entry['lon']:.5f}"
        if origin:
            where = f"{metres(entry):.0f} m at {bearing(origin, Position(entry['lat'], entry['lon'])):.0f}°"
        table.add_row(
            *_cells(
                entry["address"] if entry["station_id"] is None else entry["station_id"],
                entry["station_type"],
                where,
                _figure(entry["speed"], "{:.1f}"),
                _figure(entry["heading"], "{:.0f}°"),
                f"{entry['age']:.1f} s",
                entry["source"],
                entry["trust"],
            )
        )
    return table


def progress_words(hazard: Json) -> str:
    """What has become of one of a station's own warnings. An older station's answer does not say."""
    if awaited := hazard.get("waiting_for"):
        return f"waiting for {awaited}"
    if reason := hazard.get("unsent"):
        return f"held up ({reason})"
    return "on the air" if hazard.get("on_air") else "not on the air yet"


def hazards_report(hazards: list[Json]) -> RenderableType:
    if not hazards:
        return Text("No warning is active.")
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    for heading in ("ID", "Kind", "Urgency", "Where", "Left", "From"):
        table.add_column(heading, overflow="fold")
    for entry in sorted(hazards, key=lambda entry: (entry["urgency"], entry["distance"] or 0)):
        where = _figure(entry["distance"], "{:.0f} m")
        if entry["bearing"] is not None:
            side = {True: ", ahead", False: ", behind", None: ""}[entry["ahead"]]
            where = f"{where} at {entry['bearing']:.0f}°{side}"
        kind, left = entry["kind"] or entry["cause"], f"{entry['expires_in']:.0f} s"
        origin = f"this station, {progress_words(entry)}" if entry["own"] else entry["trust"]
        table.add_row(*_cells(entry["id"], kind, entry["urgency"], where, left, origin))
    return table


def summary_lines(summary: Json) -> str:
    def told(value: object) -> object:
        if isinstance(value, dict):
            return ", ".join(f"{count} {name}" for name, count in value.items()) or "none"
        return len(value) if isinstance(value, list) else value

    rows: list[tuple[str, object]] = []
    for name, value in summary.items():
        label = name.replace("_", " ").capitalize()
        rows += _security_rows(value) if name == "security" else [(label, told(value))]
    return "\n".join(printable(f"{label}: {text}") for label, text in rows)
