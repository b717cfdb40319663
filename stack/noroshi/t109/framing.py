"""Between the core's Ethernet frames and what a 760 MHz radio carries.

The band has one protocol identifier and only broadcast, so the first octet tells what a data unit holds. A
basic message has a service standard in its top three bits, where a GeoNetworking packet has zeros.
"""

from noroshi.wire.ethernet import BASIC_ETHERTYPE, BROADCAST, ETHERTYPE, HEADER_SIZE, is_group

_SERVICE_STANDARD = 0xE0
# GeoNetworking version 1 with a reserved next header: the receiver's MAC address follows, then the packet.
_ADDRESSED = b"\x1f"
ADDRESS_SIZE = 7  # octets


def to_air(frame: bytes) -> tuple[bytes, bytes]:
    """Return an Ethernet frame's source address, and the data unit that carries the rest."""
    address = b"" if is_group(frame) else _ADDRESSED + frame[:6]
    return frame[6:12], address + frame[HEADER_SIZE:]


def from_air(sender: bytes, data: bytes) -> bytes:
    """Return the Ethernet frame of a data unit that was heard from `sender`."""
    if data[:1] == _ADDRESSED and len(data) >= ADDRESS_SIZE:
        return data[1:ADDRESS_SIZE] + sender + ETHERTYPE + data[ADDRESS_SIZE:]
    is_packet = data and not data[0] & _SERVICE_STANDARD
    return BROADCAST + sender + (ETHERTYPE if is_packet else BASIC_ETHERTYPE) + data


def stand_in_address(message: bytes) -> bytes:
    """Return a local address, with the vehicle ID, for a basic message that came without one."""
    return b"\x02\x76" + message[1:5].ljust(4, b"\0")
