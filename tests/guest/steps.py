"""Shared by the scripts that run inside the guest. It imports little, because imports are slow there."""

import http.client
import json
import subprocess
import time
import traceback


def sh(command, check=True):
    result = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert not (check and result.returncode), f"{command}: {result.stdout}{result.stderr}"
    return result.stdout.strip()


def until(condition, timeout=90):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still {result!r} after {timeout} s"
        time.sleep(0.3)
    return result


def call(address, path, body=None):
    connection = http.client.HTTPConnection(address, timeout=60)
    try:
        connection.request(
            "GET" if body is None else "POST", f"/v1/{path}", None if body is None else json.dumps(body)
        )
        return json.load(connection.getresponse())
    finally:
        connection.close()


def run_steps(out, *steps):
    observations = {}
    for step in steps:
        start = time.monotonic()
        try:
            observations[step.__name__] = step()
        except Exception:
            observations[step.__name__] = {"failure": traceback.format_exc()}
        print(f"{step.__name__} took {time.monotonic() - start:.0f} s", flush=True)
        (out / "observations.json").write_text(json.dumps(observations, indent=1))
