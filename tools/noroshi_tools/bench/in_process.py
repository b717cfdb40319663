"""CPU time of a frame in the core, in microseconds.

Noroshi and what it is compared with take turns, and each figure is the median round, so that a ratio holds
on a busy machine. A round is one second of a full channel.
"""

import statistics
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from noroshi import Fix, PseudonymsConfig, SecurityConfig, Station, StationConfig
from noroshi.geo import ErrorEllipse, travelled
from noroshi_tools.bench.flexstack import running_flexstack
from noroshi_tools.bench.traffic import FULL_CHANNEL, HERE, SPEED, Authority, Cars

# FlexStack forgets a station that is stamped within the current second.
STAMPED_AGO = 3.0  # seconds
_SIGNED_CARS = 200  # senders, each with its own ticket
_CAMS_A_ROUND = 500  # when signing
# Fast enough that the rules ask for a CAM at every check.
_FAST = 3 * SPEED  # m/s
_ECDSA = ec.ECDSA(hashes.SHA256())
_TWO_HASHES = bytes(64)

# Noroshi's microseconds a frame, and those of what it is compared with, if that was measured.
Pair = tuple[float, float | None]


class IncompleteError(OSError):
    """The error of a stack that did less than the work that was to be measured."""


def require(stack: str, what: str, done: int, due: int) -> None:
    """Raise IncompleteError unless a stack did exactly the work that was due."""
    if done != due:
        raise IncompleteError(f"{stack} had {done} {what} where {due} were due, so its time would mislead")


def _medians(rounds: Sequence[Pair]) -> Pair:
    """Return the median of each side, without the first round, in which every station is new."""
    ours, theirs = zip(*rounds[1:], strict=True)
    return statistics.median(ours), None if None in theirs else statistics.median(theirs)


def _microseconds_each(count: int, work: Callable[[], object]) -> float:
    start = time.process_time()
    for _ in range(count):
        work()
    return (time.process_time() - start) / count * 1e6


def _microseconds_to_receive(station: Station, frames: Sequence[bytes]) -> float:
    """Return the microseconds of CPU time that a frame takes, with all that a host asks of the core."""
    now = station.now
    start = time.process_time()
    for frame in frames:
        now += 1 / FULL_CHANNEL
        station.receive(now, frame)
    station.take_transmissions()
    station.take_events()
    return (time.process_time() - start) / len(frames) * 1e6


def receive(stations: int, rounds: int, flexstack: str | None) -> Pair:
    """Time unsigned CAMs from so many stations into the LDM, beside FlexStack if given its Python."""
    cars = Cars(stations)
    station = Station(StationConfig(), now=0.0, utc=time.time(), seed=1)
    station.set_fix(0.0, Fix(HERE, surveyed=True))
    results = []
    with running_flexstack(flexstack) if flexstack else nullcontext() as peer:
        for done in range(1, rounds + 2):
            began = time.time()
            theirs = None
            frames = cars.frames(FULL_CHANNEL, began - STAMPED_AGO)
            ours = _microseconds_to_receive(station, frames)
            require("Noroshi", "CAMs", station.counts.messages["cam"], done * FULL_CHANNEL)
            require("Noroshi", "stations", len(station.ldm.objects), stations)
            if peer:
                answer = peer.receive(frames)
                require("FlexStack", "CAMs", answer.cams, done * FULL_CHANNEL)
                theirs = answer.cpu / len(frames) * 1e6
                # Its LDM holds 5 s of messages by the wall clock, so more than a channel would cost it more.
                time.sleep(max(0.0, began + 1 - time.time()))
            results.append((ours, theirs))
    return _medians(results)


def verify(rounds: int) -> Pair:
    """Time receiving signed CAMs, beside a bare ECDSA verification.

    The policy is strict, with the chain, permissions, age and replay checked.
    """
    utc = time.time()
    cars = Cars(_SIGNED_CARS)
    authority = Authority(utc)
    config = StationConfig(security=SecurityConfig(policy="strict"))
    station = Station(config, now=0.0, utc=utc, seed=1, trust=authority.trust)
    station.set_fix(0.0, Fix(HERE, surveyed=True))
    key = ec.generate_private_key(ec.SECP256R1())
    signature = key.sign(_TWO_HASHES, _ECDSA)
    public = key.public_key()
    results = []
    for done in range(1, rounds + 2):
        plain = enumerate(cars.frames(FULL_CHANNEL, start := station.ego.utc()))
        frames = [authority.signed(frame, start + index / FULL_CHANNEL) for index, frame in plain]
        ours = _microseconds_to_receive(station, frames)
        require("Noroshi", "trusted CAMs", station.counts.messages["cam"], done * FULL_CHANNEL)
        results.append(
            (ours, _microseconds_each(len(frames), lambda: public.verify(signature, _TWO_HASHES, _ECDSA)))
        )
    return _medians(results)


def sign(rounds: int) -> Pair:
    """Time making and signing a fast car's own CAMs, beside a bare ECDSA signature.

    Every fifth has the path history, and every tenth the certificate.
    """
    utc = time.time()
    config = StationConfig(pseudonyms=PseudonymsConfig(enabled=False))
    station = Station(config, now=0.0, utc=utc, seed=1, credentials=Authority(utc).credentials())
    key = ec.generate_private_key(ec.SECP256R1())
    results = []
    for done in range(rounds + 1):
        spent = 0.0
        sent = 0
        for _ in range(_CAMS_A_ROUND):
            now = station.now
            at = travelled(HERE, 90, _FAST * now)
            station.set_fix(now, Fix(at, speed=_FAST, heading=90, accuracy=ErrorEllipse(2.5, 1.5, 90)))
            # The CPU clock would add a system call to each, and the median round forgives interruptions.
            start = time.perf_counter()
            station.advance(now + 0.1)
            sent += len(station.take_transmissions())
            spent += time.perf_counter() - start
        if done:
            require("Noroshi", "frames sent", sent, _CAMS_A_ROUND)
        results.append((spent / sent * 1e6, _microseconds_each(sent, lambda: key.sign(_TWO_HASHES, _ECDSA))))
    return _medians(results)
