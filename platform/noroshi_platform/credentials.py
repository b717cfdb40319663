"""Reads trusted roots, and a station's tickets with their keys, from files.

Files are known by what they hold, since every PKI names them differently.
"""

import base64
import itertools
import os
import re
import shlex
import stat
from pathlib import Path

from noroshi.drops import DropError
from noroshi.security.authorities import Authorities
from noroshi.security.issuing import Holder
from noroshi.security.keys import PrivateKey
from noroshi.security.signer import Credentials
from noroshi.wire.certificate import Certificate, PublicKey
from noroshi.wire.certificate_reader import parse_certificate
from noroshi_platform.errors import UserError, cause
from noroshi_platform.system.textfile import encoding_of

MAX_FILES = 10_000  # entries in a directory
MAX_FILE_SIZE = 16 * 1024  # octets
# A file with such a name must be readable as what it claims to be. Other unknown files are skipped.
_CERTIFICATE_SUFFIXES = frozenset((".oer", ".coer", ".cert", ".crt", ".cer"))
_KEY_SUFFIXES = frozenset((".key", ".pkcs8", ".p8"))
_CERTIFICATE_STARTS = (b"\x80\x03", b"\x00\x03")
# A DER sequence that starts with version 0 or 1, as PKCS #8 and SEC 1 do.
_DER_KEY = re.compile(rb"\x30(?:[\x00-\x7f]|\x81.|\x82..)\x02\x01[\x00\x01]", re.DOTALL)
_PEM_KEY = re.compile(r"(-----BEGIN [A-Z ]*PRIVATE KEY-----)(.*?)(-----END [A-Z ]*-----)", re.DOTALL)
_NOT_CONTENT = re.compile(r"^\s*(?:#|-----).*$", re.MULTILINE)


def load_trust(path: Path) -> tuple[Certificate, ...]:
    """Load the roots and authorities in a directory, or the root in one file.

    Raises UserError unless there is a root, and every authority's chain leads to one.
    """
    found = {file: each for file, each in find_certificates(path).items() if each.kind != "ticket"}
    if not any(each.kind == "root" for each in found.values()):
        fix = f"use {path / 'trust'}" if _is_directory(path / "trust") else "put a root's .oer file there"
        raise UserError(f"{path} holds no root certificate; {fix}")
    authorities = Authorities(found.values())
    for file, each in sorted(found.items(), key=lambda item: item[1].kind != "root"):
        if each.digest in authorities:
            continue
        if each.issuer is None or each.issuer in authorities:
            raise UserError(f"the signature on {file} is wrong; get the certificate again, or remove it")
        raise UserError(f"{file} comes from {each.issuer.hex()}, which is not there; add that, or remove it")
    return tuple(found.values())


def load_credentials(folder: Path) -> Credentials:
    """Load every ticket in a directory, each with its key, and the authorities beside them."""
    certificates = find_certificates(folder)
    keys: dict[PublicKey | None, PrivateKey] = {}
    for file in _files_in(folder):
        if file not in certificates and (key := read_key(file)):
            keys[key.public] = key
    tickets: dict[bytes, Holder] = {}
    for file, each in certificates.items():
        if each.kind != "ticket":
            continue
        if each.key is None:
            raise UserError(f"{file} is implicit or on an unknown curve; ask for an explicit certificate")
        if each.key not in keys:
            raise UserError(
                f"no key in {folder} fits {file.name}; add it as PEM or DER, or remove the ticket"
            )
        tickets[each.digest] = Holder(each, keys[each.key])
    if not tickets:
        station = folder / "station-1"
        fix = f"use one such as {station}" if _is_directory(station) else "make some with `noroshi pki init`"
        raise UserError(f"{folder} is not a directory with tickets; {fix}")
    authorities = {each.digest: each for each in certificates.values() if each.kind == "authority"}
    return Credentials(tuple(tickets.values()), tuple(authorities.values()))


def find_certificates(path: Path) -> dict[Path, Certificate]:
    """Read the certificates in a directory, in the order of their names, or the one in a file."""
    if not _is_directory(path):
        return {path: read_certificate(path)}
    found = {}
    for file in _files_in(path):
        if _is_certificate_file(file):
            found[file] = read_certificate(file)
    return found


def _is_certificate_file(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix in _CERTIFICATE_SUFFIXES or suffix in _KEY_SUFFIXES:
        return suffix in _CERTIFICATE_SUFFIXES
    return _decoded(_read(file)[0]).startswith(_CERTIFICATE_STARTS)


def read_certificate(file: Path) -> Certificate:
    """Read an IEEE 1609.2 certificate in COER, as octets, hex or base64. Raises UserError."""
    data, _ = _read(file)
    if not data:
        raise UserError(f"{file} is empty; get the certificate again, or remove it")
    if len(data) > MAX_FILE_SIZE:
        raise UserError(f"{file} is over {MAX_FILE_SIZE} octets, too long for a certificate; give another")
    if _key_in(data):
        raise UserError(f"{file} is a private key; give the certificate that goes with it")
    octets = _decoded(data)
    if not octets.startswith(_CERTIFICATE_STARTS):
        kind = "an X.509 certificate, not" if octets.startswith(b"\x30\x82") else "not"
        raise UserError(f"{file} is {kind} an IEEE 1609.2 certificate; give one in COER, hex or base64")
    try:
        return parse_certificate(octets)
    except DropError as error:
        detail = error.detail.replace("the security envelope", "it")
        raise UserError(f"the certificate {file} is damaged ({detail}); get it again") from None


def read_key(file: Path) -> PrivateKey | None:
    """Read a private key, or return None if the file neither holds one nor is named as one."""
    data, mode = _read(file)
    key = _key_in(data)
    if key is None and file.suffix.lower() not in _KEY_SUFFIXES:
        return None
    if not data:
        raise UserError(f"the key {file} is empty; copy it again, or remove it")
    if mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise UserError(f"the key {file} is open to other users; run chmod 600 {shlex.quote(str(file))}")
    try:
        return PrivateKey.parse(key or data)
    except ValueError as error:
        raise UserError(f"cannot use the key {file}: {error}") from None


def _key_in(data: bytes) -> bytes | None:
    """Return the private key in a file's contents, as DER or tidied PEM, or None."""
    if _DER_KEY.match(data):
        return data
    block = _PEM_KEY.search(_text(data))
    if block is None:
        return None
    # Editors and mail indent lines and add empty ones. The one after a header belongs there.
    lines = [line.strip() for line in block[2].splitlines() if line.strip()]
    lines = [f"{line}\n" if line.startswith("DEK-Info") else line for line in lines]
    return "\n".join((block[1], *lines, block[3], "")).encode()


def _text(data: bytes) -> str:
    return "\n".join(data.decode(encoding_of(data), errors="replace").splitlines())


def _decoded(data: bytes) -> bytes:
    """Return the octets that a text in hex or base64 stands for. Anything else is left as it is."""
    if data.startswith(_CERTIFICATE_STARTS):
        return data
    text = re.sub(r"[\s:\x1a]", "", _NOT_CONTENT.sub("", _text(data)))
    try:
        if re.fullmatch("(0[xX])?[0-9a-fA-F]+", text):
            return bytes.fromhex(text.lower().removeprefix("0x"))
        return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        return data


def _is_directory(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False


def _files_in(folder: Path) -> list[Path]:
    """Return a directory's files in order, without hidden files and subdirectories.

    A broken symbolic link is included, so that it is reported.
    """
    if not _is_directory(folder):
        return []
    try:
        with os.scandir(folder) as scan:
            entries = list(itertools.islice(scan, MAX_FILES + 1))
        if len(entries) > MAX_FILES:
            raise UserError(f"{folder} holds more than {MAX_FILES:,} files; remove the expired tickets")
        files = (each for each in entries if each.is_file() or (each.is_symlink() and not each.is_dir()))
        return sorted(folder / each.name for each in files if not each.name.startswith("."))
    except OSError as error:
        raise UserError(f"cannot read {folder}: {cause(error)}") from None


def _read(file: Path) -> tuple[bytes, int]:
    """Return the start of a file, and the mode of the very file that was read."""
    try:
        # Without O_NONBLOCK, opening a pipe would wait for ever.
        with os.fdopen(os.open(file, os.O_RDONLY | os.O_NONBLOCK), "rb") as opened:
            mode = os.fstat(opened.fileno()).st_mode
            if not stat.S_ISREG(mode):
                raise UserError(f"{file} is not a regular file; give a file or a directory")
            return opened.read(MAX_FILE_SIZE + 1), mode
    except OSError as error:
        raise UserError(f"cannot read {file}: {cause(error)}") from None
