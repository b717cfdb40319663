"""Runs the real command line, and talks to it as a user's program would."""

import asyncio
import http.client
import itertools
import json
import re
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress

import aiohttp

from support.effort import IS_QUICK
from support.forked import run_forked
from support.markers import MARKERS, allowing, require, starts
from support.ports import reserved_port
from support.waiting import eventually

COMMAND = [sys.executable, "-m", "noroshi_tools"]
HERE = "fixed:35.7056,139.7081"


def noroshi(*arguments, timeout=120, **options):
    """Run a command to its end. The `options` are those of `subprocess.run`."""
    words = [*map(str, arguments)]
    if IS_QUICK and not options:
        return run_forked(words, timeout)
    # It ends by itself, so even `run` is no daemon here.
    with allowing(MARKERS):
        return subprocess.run(
            [*COMMAND, *words], capture_output=True, text=True, timeout=timeout, check=False, **options
        )


def as_json(*arguments):
    """Run a command that must succeed, and return what it prints with --json."""
    result = noroshi(*arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def refusal(*arguments, status=2):
    """The one line with which a command turns down bad input."""
    result = noroshi(*arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1), result.stderr
    return result.stderr


@starts("daemon")
class Daemon:
    def __init__(self, arguments, log_path, **options):
        require("daemon")
        self._log_path = log_path
        self.headers = {}
        self.expects_tracebacks = False
        with log_path.open("w") as log:
            self.process = subprocess.Popen([*COMMAND, *arguments], stdout=log, stderr=log, **options)

    def wait_for_api(self):
        def port():
            assert self.process.poll() is None, self.log
            return re.search(r"API at http://.*:(\d+)", self.log)

        self.port = int(eventually(port)[1])
        self.address = f"127.0.0.1:{self.port}"

    @property
    def log(self):
        return self._log_path.read_text()

    def request(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=20)
        try:
            data = json.dumps(body) if isinstance(body, dict) else body
            connection.request(method, path, data, self.headers | (headers or {}))
            reply = connection.getresponse()
            text = reply.read().decode()
            return reply.status, json.loads(text) if "json" in reply.headers["Content-Type"] else text
        finally:
            connection.close()

    def get(self, path):
        status, body = self.request("GET", path)
        assert status == 200, body
        return body

    def status(self):
        return self.get("/v1/status")

    def objects(self):
        return {entry["station_id"]: entry for entry in self.get("/v1/objects")}

    def send(self, **body):
        status, reply = self.request("POST", "/v1/send", body)
        assert status == 200, reply
        return reply["result"]

    @contextmanager
    def stream(self, query=""):
        """A list that fills with events."""
        events, connected, loop = [], threading.Event(), asyncio.new_event_loop()

        async def listen():
            url = f"http://{self.address}/v1/stream?{query}"
            with suppress(asyncio.CancelledError):
                async with aiohttp.ClientSession() as session, session.ws_connect(url) as websocket:
                    connected.set()
                    async for message in websocket:
                        events.append(message.json())

        task = loop.create_task(listen())
        thread = threading.Thread(target=loop.run_until_complete, args=[task])
        thread.start()
        try:
            assert connected.wait(20), f"the stream did not open: {self.log}"
            yield events
        finally:
            loop.call_soon_threadsafe(task.cancel)
            thread.join()
            loop.close()

    def stop(self):
        if self.process.poll() is None:
            self.process.terminate()
            try:
                assert self.process.wait(20) == 0, self.log
            finally:
                self.process.kill()
        assert self.expects_tracebacks or "Traceback" not in self.log, self.log


class Daemons(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._logs = (folder / f"daemon-{number}.log" for number in itertools.count())

    def launch(self, *arguments, **options):
        daemon = Daemon([*map(str, arguments)], next(self._logs), **options)
        self.callback(daemon.stop)
        daemon.wait_for_api()
        return daemon

    def run(self, *arguments, radio="virtual:test", position=HERE, **options):
        flags = ["--radio", radio, "--position", position, "--listen", "127.0.0.1:0"]
        return self.launch("run", *flags, *arguments, **options)

    def run_on_udp(self, *arguments, **options):
        """The daemon, and a socket that is its radio's only peer."""
        peer = self.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(20)
        port = reserved_port()
        daemon = self.run(
            *arguments, radio=f"udp:127.0.0.1:{port},127.0.0.1:{peer.getsockname()[1]}", **options
        )
        peer.connect(("127.0.0.1", port))
        return daemon, peer
