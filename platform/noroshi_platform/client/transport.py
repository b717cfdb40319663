"""One HTTP request to a station, on a connection of its own."""

import http.client
import re
from typing import Any, TypeVar

import msgspec

from noroshi_platform.client.errors import RefusedError, UnreachableError
from noroshi_platform.errors import UserError, cause
from noroshi_platform.schema.answers import Refusal
from noroshi_platform.system.endpoints import parse_endpoint

MAX_REPLY = 1024**3  # octets
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_PORTS = {"http": 80, "https": 443}

T = TypeVar("T")


class Transport:
    """The way to one station: its URL, its token and how long to wait for it."""

    def __init__(self, address: str, token: str | None, timeout: float) -> None:
        """Check the address and the token. Raises ValueError if either is malformed."""
        parts = re.fullmatch(r"(?:(https?)://)?([^/]*)((?:/[\w.~-]+)*)/?", address.strip(), re.ASCII)
        scheme, host, root = parts.groups() if parts else (None, address, "")
        self._root: str = root
        try:
            self.endpoint = parse_endpoint(host, "the station's address", _PORTS.get(scheme or ""))
        except UserError as error:
            raise ValueError(str(error)) from None
        if token and not re.fullmatch(r"[!-~]+", token):
            raise ValueError("the token must be ASCII, with no spaces or line ends")
        self._target = self.endpoint._replace(host=_ANY_ADDRESS.get(self.endpoint.host, self.endpoint.host))
        self._uses_tls = scheme == "https"
        self.url = f"{scheme or 'http'}://{self._target}{self._root}"
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.timeout = timeout

    def call(self, answer: type[T], method: str, path: str, body: object = None) -> T:
        """Make a request, and return its answer as this type. Raises RefusedError or UnreachableError."""
        data = None if body is None else _json_text(body)
        headers = self.headers | ({"Content-Type": "application/json"} if data else {})
        kind = http.client.HTTPSConnection if self._uses_tls else http.client.HTTPConnection
        connection = kind(*self._target, timeout=self.timeout)
        try:
            connection.request(method, self._root + path, data, headers)
            reply = connection.getresponse()
            text = reply.read(MAX_REPLY)
        except OSError as error:
            raise self.unreachable(error) from None
        except http.client.InvalidURL as error:
            raise ValueError(str(error)) from None
        except http.client.HTTPException:
            raise self.not_a_station() from None
        finally:
            connection.close()
        if reply.status // 100 == 2:
            return self.decode(text, answer)
        refusal = self.decode(text, Refusal)
        raise RefusedError(refusal.error, reply.status, refusal.reason)

    def decode(self, text: bytes | str, shape: type[T]) -> T:
        """Read a station's JSON as this type. Raises UnreachableError if it does not fit."""
        try:
            return msgspec.json.decode(text, type=shape)
        except msgspec.ValidationError as error:
            raise self.not_a_station(f" that this client can read: {error}") from None
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            raise self.not_a_station() from None

    def unreachable(self, error: OSError) -> UnreachableError:
        """Return the error for a connection that failed."""
        return UnreachableError(f"no station answers at {self.endpoint}: {cause(error)}")

    def not_a_station(self, more: str = "") -> UnreachableError:
        """Return the error for an answer that no station would give."""
        return UnreachableError(f"what answers at {self.endpoint} is not a Noroshi station{more}")


def _json_text(body: object) -> str:
    """Return a request's JSON. Raises ValueError for a number that is not finite."""
    # A program that only reads need not wait for this import.
    import json

    # msgspec would write a NaN as null, which a station takes for a field left out.
    return json.dumps(body, allow_nan=False, default=_plain)


def _plain(value: Any) -> Any:
    """Return the JSON form of a request's value that `json` does not know."""
    if isinstance(value, msgspec.Struct):
        return {name: item for name, item in msgspec.structs.asdict(value).items() if item is not None}
    # A sensor's numbers are often NumPy's.
    if hasattr(value, "item"):
        return value.item()
    raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")
