"""Reads the text of a request as plain values, however it was encoded, and never for long at a time."""

import codecs
import json
import math
import re
from typing import Any

import msgspec
from msgspec import Raw

from noroshi.runtime.spelling import MAX_SHOWN, cut_short
from noroshi.runtime.steps import Effort, Steps
from noroshi_platform.errors import printable
from noroshi_platform.system.textfile import encoding_of

QUICK_TEXT = 64 * 1024  # octets that are too few to pause for
MAX_VALUE = 512 * 1024  # octets that are decoded in one step
MAX_MEMBERS = 256  # fields of a body
# What a decoder may raise. UnicodeDecodeError is a ValueError.
DECODER_ERRORS = (msgspec.MsgspecError, ValueError, RecursionError)

# JSON has no words for these. Numbers that no float can hold stand in, so that a refusal can name the field.
_STAND_INS = {b"NaN": b"9e9999", b"Infinity": b"1e999", b"-Infinity": b"-1e999"}
# Up to the end of a string, or of a number that is not finite, or else a short way.
_TOKEN = re.compile(rb'[^"NI-]{0,4096}+(?:"(?:[^"\\]++|\\.)*+"?|(NaN|-?Infinity)|.|$)', re.DOTALL)
_ANY = msgspec.json.Decoder()
_ANY_WITH_STAND_INS = msgspec.json.Decoder(
    float_hook=lambda text: math.nan if text.encode() == _STAND_INS[b"NaN"] else float(text)
)
_RAW_LIST = msgspec.json.Decoder(list[Raw])
_NOT_UTF8 = "the body must be JSON in UTF-8"
_SLIPS = {
    ("/", "#"): "JSON has no comments",
    ("`",): "leave out the Markdown fence",
    ("'", "\u201c", "\u201d"): 'write text in "straight double quotes"',
    ("True", "False", "None"): "write true, false and null",
}


class _Key(str):
    """A key of a body. As a type of its own, it lets a hook count the keys while they are read."""


def standard_json(body: bytes, nan_is_null: bool = False) -> Steps[bytes]:
    """Return a body in UTF-8 with no byte-order mark, NaN or Infinity. An empty one is an empty object."""
    if not body.startswith(b'{"') and (encoding := encoding_of(body)) != "utf-8-sig":
        try:
            body = body.decode(encoding).encode()
        except UnicodeError:
            raise ValueError(_NOT_UTF8) from None
        yield from pause_for(body)
    body = body.removeprefix(codecs.BOM_UTF8)
    if not body or body.isspace():
        return b"{}"
    if b"NaN" not in body and b"Infinity" not in body:
        return body
    mended = bytearray()
    effort = Effort()
    copied = 0
    for found in _TOKEN.finditer(body):
        if found[1]:
            mended += body[copied : found.start(1)] + (b"null" if nan_is_null else _STAND_INS[found[1]])
            copied = found.end()
        if effort.ends_step(1 + (found.end() - found.start()) / 100):
            yield
    mended += body[copied:]
    return bytes(mended)


def pause_for(text: bytes | Raw) -> Steps[None]:
    """End the step, if `text` is long enough to deserve one of its own."""
    if len(text) > QUICK_TEXT:
        yield


def members(text: bytes) -> dict[str, Raw]:
    """Return the fields of a body, with their values still unread. Raises ValueError."""
    count = 0

    def counted(_: type, key: str) -> _Key:
        nonlocal count
        count += 1
        if count > MAX_MEMBERS:
            raise OverflowError
        return _Key(key)

    try:
        found = msgspec.json.decode(text, type=dict[_Key, Raw], dec_hook=counted)
    except OverflowError:
        raise ValueError(f"the body has over {MAX_MEMBERS} fields, which no request needs") from None
    except msgspec.ValidationError:
        other = shown(plain(Raw(text), "the body")) if len(text) <= QUICK_TEXT else "a long list or text"
        raise ValueError(f"the body must be an object, not {other}") from None
    except DECODER_ERRORS as error:
        raise _unreadable(error, text) from None
    return {str(key): value for key, value in found.items()}


def plain(text: Raw, name: str) -> Any:
    """Return the value of the field `name` as dicts, lists, text and numbers. Raises ValueError."""
    if len(text) > MAX_VALUE:
        raise ValueError(f"{name} is longer than {MAX_VALUE} octets")
    try:
        try:
            return _ANY.decode(text)
        except msgspec.ValidationError:
            return _ANY_WITH_STAND_INS.decode(text)
    except DECODER_ERRORS as error:
        raise _unreadable(error, text) from None


def unread_entries(text: Raw, name: str) -> Any:
    """Return a list with its entries still unread, or the plain value if it is no list."""
    try:
        return _RAW_LIST.decode(text)
    except DECODER_ERRORS:
        return plain(text, name)


def shown(value: Any) -> str:
    """Return a value as it was typed, on one short line."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else f"a list of {len(value)}"
    value = value[: MAX_SHOWN + 1] if isinstance(value, str) else value
    return printable(cut_short(json.dumps(value, ensure_ascii=False)))


def _unreadable(error: Exception, text: bytes | Raw) -> ValueError:
    """Return a decoder's error with the text at which it stopped, and the cause if that is a common one."""
    if isinstance(error, UnicodeDecodeError) or "UTF-8" in str(error):
        return ValueError(_NOT_UTF8)
    problem = f"the body is not valid JSON: {error}"
    if place := re.search(r"\(byte (\d+)\)", problem):
        start = int(place[1])
        line = bytes(memoryview(text)[start : start + MAX_SHOWN]).decode(errors="ignore").partition("\n")[0]
        hint = next((f"; {words}" for marks, words in _SLIPS.items() if line.startswith(marks)), "")
        problem += f" at `{printable(line.strip())}`{hint}" if line.strip() else ""
    return ValueError(problem)
