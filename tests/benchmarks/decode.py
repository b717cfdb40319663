"""The CPU time and peak memory of `noroshi decode`, on a capture and on one ten times larger."""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.frames import cam, cam_payload, east, write_pcap
from support.pki import NOW, Pki, sign_frame

SMALL, ROUNDS = 5000, 3
FRAMES_A_SIGNER = 100
# The process reports its own peak: the one that `wait` gives includes this script's.
MEASURED = """
import atexit, sys, time
def report():
    peak = open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]
    print([time.process_time(), int(peak) / 1024], file=sys.stderr)
atexit.register(report)
from noroshi_tools.cli import main
main()
"""


def frames(count, signs):
    """No two are alike and new senders keep coming, so that every cache keeps filling."""
    pki, headers = Pki(), cam(1)[: -len(cam_payload(1))]
    for number in range(count):
        sender, turn = divmod(number, FRAMES_A_SIGNER)
        if turn == 0:
            signer = pki.signer()
        frame = headers + cam_payload(sender, east(turn, sender))
        yield sign_frame(signer, frame, NOW + number / 10) if signs else frame


def cost(path, *flags):
    command = [sys.executable, "-c", MEASURED, "decode", *flags, path]
    result = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    return json.loads(result.stderr)


def compare(folder, name, signs, *flags):
    paths = [write_pcap(folder / f"{count}.pcap", frames(count, signs)) for count in (1, SMALL, 10 * SMALL)]
    rounds = [[cost(path, *flags) for path in paths] for _ in range(ROUNDS)]
    (start, _), (small, small_peak), (large, large_peak) = (
        map(statistics.median, zip(*runs, strict=True)) for runs in zip(*rounds, strict=True)
    )
    times = f"{small - start:.2f} s | {large - start:.2f} s | {(large - start) / (small - start):.1f}"
    print(
        f"| {name} | {times} | {small_peak:.1f} MiB | {large_peak:.1f} MiB | {large_peak / small_peak:.2f} |"
    )


if __name__ == "__main__":
    print(f"| CAMs | Time, {SMALL:,} | {10 * SMALL:,} | Ratio | Memory, {SMALL:,} | {10 * SMALL:,} | Ratio |")
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder), "Unsigned, as text", False)
        compare(Path(folder), "Signed, as JSON", True, "--json")
