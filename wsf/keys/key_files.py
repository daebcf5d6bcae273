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
from cryptography.hazmat.primitives.serialization import pkcs12

from wsf.errors import ConfigError
from wsf.keys.certificates import MALFORMED, Certificate
from wsf.keys.mistaken_files import PKCS12_OPENING, mistake_in
from wsf.xml.charsets import split_byte_order_mark

Source: TypeAlias = str | PathLike[str] | bytes
"""A file's path, or its content as bytes."""
CertificateSource: TypeAlias = Source | Certificate | x509.Certificate
Certificates: TypeAlias = CertificateSource | Iterable[CertificateSource]

_DER_SEQUENCE = b"\x30"
_PEM_BLOCK = re.compile(rb"-----BEGIN ([A-Z0-9 #]+)-----(.*?)-----END \1-----", re.DOTALL)
_LINE_END = re.compile(rb"[\r\n]|\\[rn]")
_CERTIFICATE_LABELS = b"CERTIFICATE", b"PKCS7", b"PKCS #7 SIGNED DATA"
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
    except (OSError, RuntimeError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise ConfigError(f"cannot read {source}: {cause}; check the path") from error


def load_certificates(sources: Certificates) -> tuple[Certificate, ...]:
    """Read every certificate in one source or several: PEM, DER, bare base64 or PKCS#7.

    A source is a path or the bytes themselves.
    """
    if isinstance(sources, Certificate):
        return (sources,)
    if isinstance(sources, x509.Certificate):
        return (Certificate(sources),)
    if not isinstance(sources, str | bytes | PathLike):
        return tuple(each for source in sources for each in load_certificates(source))
    found = _load_all(sources, _certificates_in, "certificate", _CERTIFICATE_LABELS)
    return tuple(dict.fromkeys(found))


def load_crls(source: Source) -> list[x509.CertificateRevocationList]:
    return _load_all(source, lambda der: [x509.load_der_x509_crl(der)], "CRL", (b"CRL",))


def load_private_key(
    source: Source, password: str | bytes | None
) -> tuple[PrivateKeyTypes, tuple[Certificate, ...]]:
    """The key in a PEM, DER or PKCS#12 file, and any certificates stored beside it."""
    secret = (password.encode() if isinstance(password, str) else password) or None
    data, name = _normalized(source), name_of(source)
    if PKCS12_OPENING.match(data):
        return _open_pkcs12(data, secret, name)
    is_pem = b"PRIVATE KEY-----" in data
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        key = _unlock(load, data, secret, name)
    except MALFORMED:
        cause = mistake_in(data) or (
            "it is damaged" if is_pem else "name the key's own file, in PEM, DER or PKCS#12 form"
        )
        raise ConfigError(f"{name} holds no private key: {cause}") from None
    return key, load_certificates(data) if b"CERTIFICATE-----" in data else ()


def _open_pkcs12(
    data: bytes, password: bytes | None, name: str
) -> tuple[PrivateKeyTypes, tuple[Certificate, ...]]:
    try:
        key, certificate, chain = pkcs12.load_key_and_certificates(data, password)
    except MALFORMED:
        fix = "the password is wrong, or the file is damaged" if password else "give its password"
        raise ConfigError(f"cannot open the PKCS#12 file {name}: {fix}") from None
    if key is None:
        raise ConfigError(f"{name} holds no private key; export it again with its key")
    return key, load_certificates([certificate, *chain] if certificate else chain)


def _unlock(
    load: Callable[[bytes, bytes | None], PrivateKeyTypes],
    data: bytes,
    password: bytes | None,
    name: str,
) -> PrivateKeyTypes:
    with suppress(TypeError):  # how cryptography says that a password is needed
        return load(data, None)
    if password is None:
        raise ConfigError(f"{name} is encrypted; give its password")
    try:
        return load(data, password)
    except MALFORMED:
        raise ConfigError(
            f"cannot decrypt {name}: the password is wrong, or its cipher is too old and "
            "`openssl pkcs8 -topk8` must save it again"
        ) from None


def _certificates_in(der: bytes) -> list[Certificate]:
    try:
        return [Certificate(x509.load_der_x509_certificate(der))]
    except ValueError:
        from cryptography.hazmat.primitives.serialization import pkcs7  # slow to import

        return [Certificate(each) for each in pkcs7.load_der_pkcs7_certificates(der)]


def _load_all(
    source: Source, load: Callable[[bytes], list[_Loaded]], kind: str, labels: tuple[bytes, ...]
) -> list[_Loaded]:
    data = _normalized(source)
    blocks = _PEM_BLOCK.findall(data)
    texts = [text for label, text in blocks if label.endswith(labels)]
    try:
        ders = map(base64.b64decode, texts) if blocks else [data]
        found = [each for der in ders for each in load(der)]
    except MALFORMED:
        found = []
    if not found:
        cause = "it is damaged, or neither PEM nor DER"
        if blocks and not texts:
            cause = f"it is a {blocks[0][0].decode()}"
        raise ConfigError(
            f"{name_of(source)} holds no readable {kind}: {mistake_in(data) or cause}"
        )
    return found


def _normalized(source: Source) -> bytes:
    """Undo what editors, mail and JSON do to text. Returns DER, or PEM with tidy lines."""
    data = read_bytes(source)
    encoding, text = split_byte_order_mark(data)
    if encoding is None and text[:1] == _DER_SEQUENCE and text[1:2] >= b"\x80":
        return _without_final_line_end(data)
    if encoding is not None:
        text = text.decode(encoding, "replace").encode()
    if b"-----BEGIN" not in text:
        with suppress(ValueError):
            return base64.b64decode(b"".join(text.split()), validate=True)
        return data
    if text.count(b"-----BEGIN") > len(_PEM_BLOCK.findall(text)):
        raise ConfigError(f"{name_of(source)} has a PEM block that is cut short; copy it again")
    lines = filter(None, map(bytes.strip, _LINE_END.split(text)))
    # The one empty line that means something ends the headers of an encrypted key.
    return b"".join(each + (b"\n\n" if each.startswith(b"DEK-Info:") else b"\n") for each in lines)


def _without_final_line_end(der: bytes) -> bytes:
    start = 2 + (der[1] & 0x7F)
    end = start + int.from_bytes(der[2:start])
    return der[:end] if der[end:].isspace() else der
