"""KISS framing: frames between delimiters, so that a reader finds the next one after any noise."""

_END = b"\xc0"
_ESCAPE = b"\xdb"
_ESCAPED_END = b"\xdb\xdc"
_ESCAPED_ESCAPE = b"\xdb\xdd"
DATA = b"\x00"  # on port 0
# Above the longest frame with every octet escaped.
_MAX_SIZE = 4096  # octets


def wrap(data: bytes) -> bytes:
    """Return `data` as a KISS data frame. The leading delimiter ends whatever noise came before."""
    return _END + DATA + data.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class KissReader:
    """A splitter of a stream of octets into KISS frames."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        """Return the frames that `data` completes, each with its type octet. An endless one is cut short."""
        *frames, rest = (self._partial + data).split(_END)
        self._partial = rest[:_MAX_SIZE]
        return [each.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE) for each in frames if each]
