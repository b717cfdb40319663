"""Talks with running programs as their peers do. The recorder and the tests hold the same exchanges."""

import os
import select
import socket
import subprocess
import tty
from contextlib import ExitStack, contextmanager

import paho.mqtt.client as paho

from released import layouts
from support.daemon import COMMAND, eventually

PATIENCE = 20  # seconds
# What depends on when a list is read.
_AGEING = ("age", "expires_in")


def write_config(path, text):
    """Write a config file, and return the flags that name it."""
    path.write_text(text)
    return "-c", path


def udp_socket(stack):
    """Return a datagram socket on loopback that closes with the stack."""
    sock = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    sock.bind(("127.0.0.1", 0))
    sock.settimeout(PATIENCE)
    return sock


def run_on_stored(daemons, stored, clock):
    """Return a roadside unit that keeps its state and its recording among the stored files, and its peer."""
    flags = ["--role", "rsu", "--state-dir", "state", "--record", "air.pcap", "--trust", "pki/trust"]
    return daemons.run_on_udp(*flags, cwd=stored, env=clock.environment)


def lasting_state(daemon):
    """Return what a station shows of its identity, its own warnings and its link speeds."""

    def steady(entries):
        return [{key: value for key, value in each.items() if key not in _AGEING} for each in entries]

    status = eventually(lambda: (found := daemon.status())["position"] and found)
    links = [{key: each[key] for key in each if key != "id"} for each in daemon.get("/v1/links")]
    return {
        "station_id": status["station_id"],
        "address": status["address"],
        "hazards": {each["id"]: each for each in steady(daemon.get("/v1/hazards")) if each["own"]},
        "links": sorted(steady(links), key=lambda each: each["speed"]),
    }


@contextmanager
def mqtt_client(broker):
    """Yield a client, and a list that fills with the topic and payload of all that the broker carries."""
    heard, subscribed = [], []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: heard.append((message.topic, message.payload))
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect("127.0.0.1", broker.port)
    client.subscribe("#")
    client.loop_start()
    try:
        eventually(lambda: subscribed)
        yield client, heard
    finally:
        client.disconnect()
        client.loop_stop()


class SerialPeer:
    """One end of a serial line that carries the adapter protocol."""

    def __init__(self, handle):
        self._handle = handle
        self._line = b""

    def write(self, message):
        """Send a message that is given in hex."""
        os.write(self._handle, bytes.fromhex(message))

    def expect(self, kind):
        """Return the first message of a type, in hex as it is on the line."""

        def found():
            while select.select([self._handle], [], [], 0)[0] and (data := os.read(self._handle, 4096)):
                self._line += data
            return [body for each, body in layouts.unkiss(self._line) if each == kind]

        return layouts.kiss(kind, eventually(found)[0]).hex()


def as_adapter(daemons, clock, status):
    """Return a car with a `t109:` radio, the adapter's end of its line, and what the car first says there."""
    master, slave = os.openpty()
    tty.setraw(slave)
    daemons.callback(os.close, master)
    daemons.callback(os.close, slave)
    car = daemons.run("--station-id", 21, radio=f"t109:{os.ttyname(slave)}", env=clock.environment)
    line = SerialPeer(master)
    configure = line.expect(3)
    line.write(status)
    return car, line, {"configure": configure, "send": line.expect(1)}


def as_host(folder, host):
    """Return what the emulator's adapters say to a host's messages."""
    command = [*COMMAND, "t109-emulator", "--adapters", "2", "--dir", folder / "t109"]
    with ExitStack() as stack:
        process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(process.terminate)
        lines = []
        for number in "12":
            assert process.stdout.readline().startswith(b"--radio t109:")
            handle = os.open(folder / "t109" / number, os.O_RDWR | os.O_NOCTTY)
            stack.callback(os.close, handle)
            lines.append(SerialPeer(handle))
        first, second = lines
        first.write(host["configure"])
        second.write(layouts.kiss(4).hex())
        said = {"status": first.expect(5), "status when asked": second.expect(5)}
        first.write(host["send"])
        said["received"] = second.expect(2)
        first.write(layouts.kiss(1, bytes(6) + b"\x20" * 1000).hex())
        return said | {"refused": first.expect(6)}
