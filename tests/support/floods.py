"""Floods of each kind, and the warnings that must get through them."""

import math
import time
from contextlib import contextmanager
from multiprocessing import get_context

from noroshi.runtime.its_time import its_milliseconds
from noroshi_platform.radios.packet_socket import open_packet_socket
from noroshi_tools.bench.traffic import Cars
from support.frames import denm_payload, gbc, shb, spatem_payload

_SOURCE_MAC = slice(32, 38)  # in an unsigned GeoBroadcast
_SEQUENCE = slice(26, 28)
_ACTION = slice(81, 85)  # within the originating station's ID


def warning(number):
    """Station `number`'s accident, as of now."""
    action = {"originatingStationID": number, "sequenceNumber": 1}
    payload = denm_payload(time=its_milliseconds(time.time()), actionID=action)
    return gbc(number, port=2002, payload=payload)


def _varied(frame, number, *, transmitter=False, source=False, message=False):
    varied = bytearray(frame)
    address = (0x0200_0100_0000 + number).to_bytes(6)
    varied[_SEQUENCE] = (number % 65_536).to_bytes(2)
    if transmitter:
        varied[6:12] = address
    if source:
        varied[_SOURCE_MAC] = address
    if message:
        varied[_ACTION] = (0x10_0000 + number).to_bytes(4)
    return bytes(varied)


def flood_of(kind, count):
    if kind == "cams":
        return Cars(200).frames(count, time.time())
    if kind == "spatems":
        return [shb(9, 2004, spatem_payload())] * count
    varies = {
        "one_denm": {},
        "one_denm_from_many": {"transmitter": True, "source": True},
        "denms_from_one": {"message": True},
        "denms_through_one_relay": {"source": True, "message": True},
        "denms_from_many": {"transmitter": True, "source": True, "message": True},
    }[kind]
    frame = warning(9)
    return [_varied(frame, number, **varies) for number in range(count)]


def _send_until(stop, frames, sent, rate):
    with open_packet_socket("vb", 0) as air:
        began = time.monotonic()
        while not stop.is_set():
            for start in range(0, len(frames), 50):
                for frame in (burst := frames[start : start + 50]):
                    air.send(frame)
                sent.value += len(burst)
                if (ahead := began + sent.value / rate - time.monotonic()) > 0:
                    time.sleep(ahead)


@contextmanager
def flooding(frames, rate=math.inf):
    """Onto the veth `vb`. One core always sends more than Python can take: tens of full channels."""
    context = get_context("fork")
    stop, sent = context.Event(), context.Value("q", lock=False)
    process = context.Process(target=_send_until, args=(stop, frames, sent, rate))
    process.start()
    try:
        yield sent
    finally:
        stop.set()
        process.join()


KINDS = ("cams", "spatems", "one_denm", "one_denm_from_many", "denms_from_one", "denms_through_one_relay")
