"""Hands our key, and the certificates that we trust, to the ssl module."""

import base64
import secrets
import ssl
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID

from wsf.errors import ConfigError
from wsf.keys.certificates import MALFORMED, Certificate
from wsf.keys.pairs import KeyPair
from wsf.xml.private_keys import ExternalKey

# OpenSSL's trust settings, which follow a certificate: SEQUENCE { SEQUENCE { id-kp-clientAuth } }
_TRUSTED_AS_CLIENT = bytes.fromhex("300c300a06082b06010505070302")


def present(context: ssl.SSLContext, key: KeyPair) -> None:
    # The key goes through a file, so it is encrypted with a throwaway password.
    password = secrets.token_hex(32).encode()
    chain = b"".join(each.pem for each in (key.certificate, *key.chain))
    with _as_file(chain + key.private_pem(password)) as file:
        try:
            context.load_cert_chain(file, password=password)
        except ssl.SSLError as error:
            raise ConfigError(
                f"OpenSSL will not use {key.certificate} for TLS ({error.reason}); have it and "
                "its chain issued again, with SHA-256 and strong keys"
            ) from error


def check_in_memory(name: str, key: KeyPair) -> KeyPair:
    if isinstance(key.private_key, ExternalKey):
        raise ConfigError(
            f"{name}: the ssl module cannot use a key that stays in an HSM; give TLS a key of its "
            "own, or end TLS at a proxy"
        )
    return key


def check_presentable(key: KeyPair) -> None:
    present(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), key)


def trust(context: ssl.SSLContext, certificates: Iterable[Certificate]) -> None:
    if ders := {each.der for each in certificates}:
        context.load_verify_locations(cadata=b"".join(ders))


def trust_as_clients(context: ssl.SSLContext, certificates: Iterable[Certificate]) -> None:
    """Trust these very certificates as TLS clients, whatever their extended key usage says."""
    block = b"-----BEGIN TRUSTED CERTIFICATE-----\n%b-----END TRUSTED CERTIFICATE-----\n"
    texts = {base64.encodebytes(each.der + _TRUSTED_AS_CLIENT) for each in certificates}
    if texts:
        with _as_file(b"".join(block % each for each in texts)) as file:
            context.load_verify_locations(cafile=file)


def lacks_client_usage(certificate: Certificate) -> bool:
    try:
        usages = certificate.extension(x509.ExtendedKeyUsage)
    except MALFORMED:
        return False
    return usages is not None and ExtendedKeyUsageOID.CLIENT_AUTH not in usages


@contextmanager
def _as_file(content: bytes) -> Iterator[Path]:
    """The ssl module reads keys and trust settings from files only."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "tls.pem")
        file.write_bytes(content)
        yield file
