"""Roots, tickets and keys from files, as other PKIs and editors write them."""

import base64
import os
import pickle

import msgspec
import pytest
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric import ed25519

from noroshi.wire.certificate import Curve
from noroshi_platform import credentials
from noroshi_platform.credentials import load_credentials, load_trust
from noroshi_platform.errors import UserError
from support.pki import Pki

PKI = Pki()
ROOT, AUTHORITY = (each.raw for each in PKI.trust)
TICKET = PKI.ticket(curve=Curve.BRAINPOOL_P256)
PEM = TICKET.key.to_pem()
SEC1, PKCS8 = forms.PrivateFormat.TraditionalOpenSSL, forms.PrivateFormat.PKCS8


def filled(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
        (folder / name).chmod(0o600)
    return folder


def key_as(encoding, layout, password=None):
    encryption = forms.BestAvailableEncryption(password) if password else forms.NoEncryption()
    return forms.load_pem_private_key(PEM, None).private_bytes(encoding, layout, encryption)


def refusal(load, path):
    with pytest.raises(UserError) as caught:
        load(path)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("root.oer", ROOT),
        ("A1333B3F8489F688", ROOT),
        ("root.txt", ROOT.hex(" ").upper().encode("utf-16")),
        ("ROOT.CERT", b"\xef\xbb\xbf# from the operator\r\n0x" + ROOT.hex().encode() + b"\r\n"),
        ("root.pem", b"-----BEGIN ITS CERTIFICATE-----\n" + base64.encodebytes(ROOT) + b"-----END-----\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_root_is_found_in_any_form(tmp_path, name, content):
    others = {"aa.oer": AUTHORITY, "README": b"Our roots", "._root.oer": b"\0\5", "root.key": PEM}
    assert set(load_trust(filled(tmp_path, {name: content} | others))) == set(PKI.trust)
    assert load_trust(tmp_path / name) == PKI.trust[:1]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "holds no root"),
        ({"aa.oer": AUTHORITY}, "holds no root"),
        ({"root.oer": ROOT[:-1]}, "root.oer is damaged (it is cut short)"),
        ({"root.oer": ROOT + b"more"}, "4 octets follow"),
        ({"root.oer": ROOT[:-4] + bytes(4), "aa.oer": AUTHORITY}, "root.oer is wrong"),
        ({"root.oer": ROOT, "aa.oer": AUTHORITY[:-4] + bytes(4)}, "aa.oer is wrong"),
        ({"root.oer": Pki(2).root.certificate.raw, "aa.oer": AUTHORITY}, "which is not there"),
        ({"root.oer": b""}, "root.oer is empty"),
        ({"root.oer": b"<html>"}, "not an IEEE 1609.2 certificate"),
        ({"root.crt": b"\x30\x82\x01\x00\x30"}, "X.509"),
        ({"root.oer": PEM}, "is a private key"),
        ({"root.oer": ROOT + bytes(20_000)}, "too long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_trust_is_named(tmp_path, files, words):
    assert words in refusal(load_trust, filled(tmp_path, files))


def test_paths_that_hold_nothing(tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "pipe.oer")
    for load in (load_trust, load_credentials):
        assert "no such file" in refusal(load, tmp_path / "absent")
        assert "not a regular file" in refusal(load, tmp_path / "pipe.oer")
    (tmp_path / "trust").mkdir()
    (tmp_path / "station-1").mkdir()
    assert refusal(load_trust, tmp_path).endswith(f"use {tmp_path}/trust")
    assert refusal(load_credentials, tmp_path).endswith(f"{tmp_path}/station-1")
    monkeypatch.setattr(credentials, "MAX_FILES", 2)
    assert "more than 2 files" in refusal(load_trust, tmp_path)


@pytest.mark.parametrize(
    "key",
    [
        PEM,
        key_as(forms.Encoding.DER, PKCS8),
        key_as(forms.Encoding.DER, SEC1),
        b"-----BEGIN EC PARAMETERS-----\nAAAA\n-----END EC PARAMETERS-----\n"
        + key_as(forms.Encoding.PEM, SEC1),
        PEM.decode().replace("\n", "\r\n\r\n  ").encode("utf-16"),
    ],
    ids=["pem", "der", "sec1", "parameters", "mailed"],
)
def test_a_ticket_finds_its_key_whatever_its_name_and_form(tmp_path, key):
    files = {"AT_0.cert": TICKET.certificate.raw, "secret": key, "AA.cert": AUTHORITY, "RCA.cert": ROOT}
    loaded = load_credentials(filled(tmp_path, files | {"spare.key": PKI.ticket().key.to_pem()}))
    assert [(each.certificate, each.key.to_pem()) for each in loaded.tickets] == [(TICKET.certificate, PEM)]
    assert loaded.authorities == PKI.trust[1:]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        (PKI.ticket().key.to_pem(), "no key in"),
        (PEM[:60] + PEM[70:], "not a private key"),
        (PEM[:100], "not a private key"),
        (key_as(forms.Encoding.PEM, PKCS8, b"secret"), "encrypted"),
        (key_as(forms.Encoding.PEM, SEC1, b"secret"), "encrypted"),
        (
            ed25519.Ed25519PrivateKey.generate().private_bytes(
                forms.Encoding.PEM, PKCS8, forms.NoEncryption()
            ),
            "not on a NIST or Brainpool curve",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_key_is_named_and_not_shown(tmp_path, key, words):
    message = refusal(load_credentials, filled(tmp_path, {"a.oer": TICKET.certificate.raw, "a.key": key}))
    assert words in message
    assert key.splitlines()[1][:20].decode() not in message


@pytest.mark.parametrize("mode", [0o640, 0o604, 0o620])
def test_a_key_that_is_open_to_others_is_refused_with_the_fix(tmp_path, mode):
    filled(tmp_path, {"a.oer": TICKET.certificate.raw, "my key": PEM})
    (tmp_path / "my key").chmod(mode)
    assert refusal(load_credentials, tmp_path).endswith(f"run chmod 600 '{tmp_path}/my key'")


def test_a_key_cannot_be_printed_or_serialised():
    assert repr(TICKET).endswith("key=<private BRAINPOOL_P256 key>)")
    for serialise in (msgspec.json.encode, pickle.dumps):
        with pytest.raises(TypeError):
            serialise(TICKET)
