"""Runs in a guest under systemd: installs the package as a user would, and ill-treats the service."""

import os
import socket
import time
from pathlib import Path

from steps import call, run_steps, sh, until

OUT = Path(os.environ["OUTDIR"])
API = "127.0.0.1:8947"
CONFIG = Path("/etc/noroshi/station.toml")


def show(name):
    return sh(f"systemctl show --value -p {name} noroshi")


def on_the_air():
    """The station's identity, once it is ready and a CAM of its has been seen on the medium."""
    until(lambda: show("ActiveState") == "active", timeout=240)
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sock:
        sock.bind(("hwsim0", 3))
        sock.settimeout(30)
        frame = sock.recv(4096)
    return {
        "station_id": call(API, "status")["station_id"],
        "frame": frame.hex(),
        "restarts": show("NRestarts"),
    }


def after(command):
    pid = show("MainPID")
    sh(command.format(pid=pid))
    until(lambda: show("MainPID") not in (pid, "0"))
    return on_the_air()


def install():
    sh("modprobe mac80211_hwsim radios=1 regtest=5; ip link set hwsim0 up")
    said = sh(f"dpkg -i {OUT}/noroshi_*.deb")
    CONFIG.write_text(CONFIG.read_text().replace("gpsd://127.0.0.1:2947", "fixed:35.7056,139.7081"))
    sh("systemctl enable --now noroshi")
    observed = on_the_air()
    process = Path("/proc", show("MainPID"), "status").read_text()
    # Well past the watchdog's time, a healthy station must still be the same process.
    time.sleep(15)
    return observed | {
        "said": said,
        "process": dict(line.split(":\t", 1) for line in process.splitlines() if ":\t" in line),
        "later": [show("NRestarts"), show("StatusText")],
        "ipv6_off": sh("cat /proc/sys/net/ipv6/conf/wlan0/disable_ipv6"),
        "security": sh("systemd-analyze security noroshi | tail -1"),
    }


def kill():
    return after("kill -KILL {pid}")


def hang():
    return after("kill -STOP {pid}")


def upgrade():
    config = CONFIG.read_text()
    return after(f"dpkg -i {OUT}/noroshi_*.deb") | {"same_config": CONFIG.read_text() == config}


def sign():
    sh(f"cp -r {OUT}/pilot/trust {OUT}/pilot/station-1 /var/lib/noroshi/")
    sh("chown -R --reference=/var/lib/noroshi/ /var/lib/noroshi/")
    folders = 'trust = "/var/lib/noroshi/trust"\ncredentials = "/var/lib/noroshi/station-1"\n'
    CONFIG.write_text(folders + CONFIG.read_text())
    return after("systemctl restart noroshi")


def remove():
    sh("dpkg -r noroshi")
    kept = [CONFIG.exists(), Path("/var/lib/noroshi/identity.json").exists()]
    return {"interfaces": sh("iw dev"), "kept": kept, "journal": sh("journalctl -u noroshi -o cat")}


run_steps(OUT, install, kill, hang, upgrade, sign, remove)
