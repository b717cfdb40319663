"""A real MQTT broker on loopback."""

import socket
import subprocess
from contextlib import suppress

from support.daemon import eventually
from support.markers import starts
from support.needs import tool
from support.ports import reserved_port


@starts("daemon")
class Broker:
    def __init__(self, folder, *settings):
        self.port = reserved_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"
        # Started by root, it would otherwise become a user who cannot read the test's files.
        lines = ("user root", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1")
        self._config.write_text("\n".join((*lines, *(settings or ["allow_anonymous true"]), "")))

    def start(self):
        self.process = subprocess.Popen([tool("mosquitto"), "-c", self._config], stderr=subprocess.DEVNULL)
        eventually(self._answers)
        return self

    def _answers(self):
        assert self.process.poll() is None, f"mosquitto ended on {self._config.read_text()}"
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    def stop(self, *_):
        self.process.kill()
        self.process.wait()

    __enter__, __exit__ = start, stop
