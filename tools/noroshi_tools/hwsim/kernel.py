"""Loads mac80211_hwsim, sets who hears whom, and records its medium."""

import asyncio
import contextlib
import fcntl
import os
import shutil
import socket
import struct
import subprocess
import threading
from collections.abc import Iterator
from pathlib import Path

from noroshi_platform.config.settings import OcbConfig, RecordingConfig
from noroshi_platform.errors import UserError
from noroshi_platform.radios.packet_socket import EVERY_PROTOCOL, open_packet_socket
from noroshi_platform.storage.recorder import RADIOTAP, Recorder

MODULE = "mac80211_hwsim"
_DEBUG = Path("/sys/kernel/debug/ieee80211")
# Linux's numbers for two socket options, an ioctl and a flag, which Python does not name.
_SO_TIMESTAMP = 29
_SO_RCVBUFFORCE = 33
_SIOCSIFFLAGS = 0x8914
_IFF_UP = 1


def find_tool(name: str) -> str | None:
    """Return a program's path, looking also in the sbin folders that a user's PATH may lack."""
    return shutil.which(name, path=f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin")


def _modprobe(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([find_tool("modprobe") or "modprobe", *arguments], capture_output=True, text=True)


def is_usable() -> bool:
    """Tell whether this process can load the module and set who hears whom.

    A module that is already loaded is someone else's, and reloading it would take their radios.
    """
    free = not Path("/sys/module", MODULE).exists() and os.path.ismount(_DEBUG.parent)
    return (
        os.geteuid() == 0 and free and bool(find_tool("modprobe")) and _modprobe("-n", MODULE).returncode == 0
    )


def opens_channel(config: OcbConfig) -> bool:
    """Tell whether a virtual radio may use the configured channel here, by trying one.

    A country set on this machine overrules the radios' own rule, and it is not ours to change.
    """
    from noroshi_platform.radios.ocb import checks
    from noroshi_platform.radios.ocb.netlink import Netlink

    async def check(name: str) -> None:
        with contextlib.closing(Netlink()) as netlink:
            card = await checks.find_card(netlink, name)
            await checks.check_channel(netlink, await netlink.abilities(card.phy), config)

    try:
        with virtual_radios([1]) as (name,):
            asyncio.run(check(name))
    except (UserError, OSError):
        return False
    return True


@contextlib.contextmanager
def virtual_radios(masks: list[int]) -> Iterator[list[str]]:
    """Make a radio for each group mask until the block ends, and yield their interfaces' names."""
    # regtest=5 gives these radios, and no real one, a rule that opens 5.9 GHz.
    loaded = _modprobe(MODULE, f"radios={len(masks)}", "regtest=5")
    if loaded.returncode:
        raise UserError(f"cannot load {MODULE}: {loaded.stderr.strip()}; try --qemu")
    try:
        if udevadm := find_tool("udevadm"):
            # udev may be about to rename the interfaces.
            subprocess.run([udevadm, "settle", "--timeout=5"], capture_output=True)
        found = sorted(
            (int((path / "phy80211/index").read_text()), path)
            for path in Path("/sys/devices/virtual", MODULE).glob("*/net/*")
        )
        for (_, path), mask in zip(found, masks, strict=True):
            phy = (path / "phy80211/name").read_text().strip()
            (_DEBUG / phy / "hwsim/group").write_text(str(mask))
        yield [path.name for _, path in found]
    finally:
        _modprobe("-r", MODULE)


@contextlib.contextmanager
def recording(path: Path) -> Iterator[None]:
    """Record every frame that any radio sends until the block ends, stamped by the kernel as it leaves."""
    recorder = Recorder(path, RecordingConfig(), RADIOTAP)
    stop = threading.Event()

    def record(sock: socket.socket) -> None:
        while not stop.is_set():
            with contextlib.suppress(OSError):
                frame, extras, *_ = sock.recvmsg(4096, 64)
                seconds, microseconds = struct.unpack("ll", extras[0][2])
                recorder.write(seconds + microseconds / 1e6, frame)

    with contextlib.closing(recorder), open_packet_socket("hwsim0", EVERY_PROTOCOL) as sock:
        fcntl.ioctl(sock, _SIOCSIFFLAGS, struct.pack("16sH22x", b"hwsim0", _IFF_UP))
        sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        sock.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 4 * 1024 * 1024)
        sock.settimeout(0.2)
        thread = threading.Thread(target=record, args=[sock])
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
