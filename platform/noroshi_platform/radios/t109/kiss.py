"""KISS framing: frames between delimiters, so that a reader finds the next one after any noise."""

_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
DATA = b"\x00"  # on port 0
# Above the longest frame with every octet escaped.
_MAX_SIZE = 4096


def wrap(data: bytes) -> bytes:
    """The leading delimiter ends whatever noise came before."""
    return _END + DATA + data.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class KissReader:
    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The frames that this completes, each with its type octet. One that is too long is cut short."""
        *frames, rest = (self._partial + data).split(_END)
        self._partial = rest[:_MAX_SIZE]
        return [each.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE) for each in frames if each]
