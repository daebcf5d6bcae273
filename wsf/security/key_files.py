"""Reads keys, certificates and CRLs in the forms that people save them in."""

import base64
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs7, pkcs12

from wsf.errors import ConfigError
from wsf.security.certificates import MALFORMED, Certificate
from wsf.xml.charsets import split_byte_order_mark

Source: TypeAlias = str | PathLike[str] | bytes
"""A file's path, or its content as bytes."""
CertificateSource: TypeAlias = Source | Certificate | x509.Certificate
Certificates: TypeAlias = CertificateSource | Iterable[CertificateSource]

_DER_SEQUENCE = b"\x30"
_PEM_BLOCK = re.compile(rb"-----BEGIN ([A-Z0-9 ]+)-----(.*?)-----END \1-----", re.DOTALL)
_PKCS12_OPENING = re.compile(rb"\x30(\x80|\x82..|\x83...)\x02\x01\x03", re.DOTALL)
_Loaded = TypeVar("_Loaded")


def name_of(source: Source) -> str:
    return "the bytes given" if isinstance(source, bytes) else str(source)


def read_bytes(source: Source) -> bytes:
    if isinstance(source, bytes):
        return source
    if isinstance(source, str) and "-----BEGIN" in source:
        # Never echo it as a file name: it may be a private key.
        raise ConfigError("PEM text was given where a path belongs; give a path, or pass bytes")
    try:
        return Path(source).expanduser().read_bytes()
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise ConfigError(f"cannot read {source}: {cause}; check the path") from error


def load_certificates(sources: Certificates) -> tuple[Certificate, ...]:
    """Every certificate in one source or several: PEM, DER, bare base64 or PKCS#7."""
    if isinstance(sources, Certificate):
        return (sources,)
    if isinstance(sources, x509.Certificate):
        return (Certificate(sources),)
    if not isinstance(sources, str | bytes | PathLike):
        return tuple(each for source in sources for each in load_certificates(source))
    found = _load_all(sources, _certificates_in, "certificate", (b"CERTIFICATE", b"PKCS7"))
    return tuple(dict.fromkeys(found))


def load_crls(source: Source) -> list[x509.CertificateRevocationList]:
    return _load_all(source, lambda der: [x509.load_der_x509_crl(der)], "CRL", (b"CRL",))


def load_private_key(
    source: Source, password: str | bytes | None
) -> tuple[PrivateKeyTypes, tuple[Certificate, ...]]:
    """The key in a PEM, DER or PKCS#12 file, and any certificates stored beside it."""
    secret = (password.encode() if isinstance(password, str) else password) or None
    data = _normalized(read_bytes(source))
    try:
        if _PKCS12_OPENING.match(data):
            return _open_pkcs12(data, secret, name_of(source))
        if not _PEM_BLOCK.search(data):
            return _unlock(serialization.load_der_private_key, data, secret), ()
        if b"PRIVATE KEY-----" not in data:
            raise ConfigError(f"{name_of(source)} holds no private key; name the key's own file")
        key = _unlock(serialization.load_pem_private_key, data, secret)
    except TypeError:
        raise ConfigError(f"{name_of(source)} is encrypted; give its password") from None
    except MALFORMED:
        raise ConfigError(
            f"{name_of(source)} is not a private key in PEM, DER or PKCS#12 form"
            + (", or the password is wrong" if secret else "")
        ) from None
    return key, load_certificates(data) if b"CERTIFICATE-----" in data else ()


def _open_pkcs12(
    data: bytes, password: bytes | None, name: str
) -> tuple[PrivateKeyTypes, tuple[Certificate, ...]]:
    try:
        key, certificate, chain = pkcs12.load_key_and_certificates(data, password)
    except ValueError:
        fix = "the password is wrong, or the file is damaged" if password else "give its password"
        raise ConfigError(f"cannot open the PKCS#12 file {name}: {fix}") from None
    if key is None:
        raise ConfigError(f"{name} holds no private key; export it again with its key")
    return key, load_certificates([certificate, *chain] if certificate else chain)


def _unlock(
    load: Callable[[bytes, bytes | None], PrivateKeyTypes], data: bytes, password: bytes | None
) -> PrivateKeyTypes:
    try:
        return load(data, None)
    except TypeError:  # how cryptography says that a password is needed
        return load(data, password)


def _certificates_in(der: bytes) -> list[Certificate]:
    try:
        return [Certificate(x509.load_der_x509_certificate(der))]
    except ValueError:
        return [Certificate(each) for each in pkcs7.load_der_pkcs7_certificates(der)]


def _load_all(
    source: Source, load: Callable[[bytes], list[_Loaded]], kind: str, labels: tuple[bytes, ...]
) -> list[_Loaded]:
    data = _normalized(read_bytes(source))
    blocks = _PEM_BLOCK.findall(data)
    if data.count(b"-----BEGIN") > len(blocks):
        raise ConfigError(f"{name_of(source)} has a PEM block that is cut short; copy it again")
    try:
        ders = [base64.b64decode(text) for label, text in blocks if label.endswith(labels)]
        found = [each for der in (ders if blocks else [data]) for each in load(der)]
    except MALFORMED:
        found = []
    if not found:
        raise ConfigError(f"{name_of(source)} holds no readable {kind}; it must be PEM or DER")
    return found


def _normalized(data: bytes) -> bytes:
    """Undo what editors and mail do to text. Returns DER, or PEM with tidy lines."""
    encoding, text = split_byte_order_mark(data)
    if encoding is None and text[:1] == _DER_SEQUENCE and text[1:2] >= b"\x80":
        return data
    if encoding is not None:
        text = text.decode(encoding, "replace").encode()
    if b"-----BEGIN" in text:
        return b"\n".join(line.strip() for line in text.splitlines()) + b"\n"
    with suppress(ValueError):
        return base64.b64decode(b"".join(text.split()), validate=True)
    return data
