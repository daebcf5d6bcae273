"""A small certificate authority, for sandboxes, tests and first set-ups."""

import ipaddress
from collections.abc import Iterable
from datetime import datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import NameOID

from wsf.clock import system_clock
from wsf.errors import ConfigError
from wsf.keys.certificates import Certificate
from wsf.keys.pairs import KeyPair
from wsf.xml.algorithms import PrivateKey
from wsf.xml.private_keys import ExternalKey

# Lets a peer whose clock is behind use a certificate at once.
_BACKDATING = timedelta(days=1)
_LIFETIME = timedelta(days=825)


def new_key_pair(
    name: str | x509.Name,
    *,
    issuer: KeyPair | None = None,
    is_ca: bool = False,
    hosts: Iterable[str] = (),
    key: PrivateKey | None = None,
    not_before: datetime | None = None,
    not_after: datetime | None = None,
) -> KeyPair:
    """Make a key and its certificate, for tests and first set-ups.

    The key is `key`, or a new RSA-2048 key. With no `issuer` the certificate is self-signed.
    `hosts` are the names and addresses that it is good for as a TLS server certificate.
    """
    key = key or rsa.generate_private_key(public_exponent=65537, key_size=2048)
    if isinstance(name, str):
        name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    signer = issuer.private_key if issuer else key
    if isinstance(signer, ExternalKey):
        raise ConfigError("issuer: a key that is external cannot issue certificates here")
    builder = (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(issuer.certificate.x509.subject if issuer else name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(not_before or system_clock() - _BACKDATING)
        .not_valid_after(not_after or system_clock() + _LIFETIME)
        .add_extension(x509.BasicConstraints(ca=is_ca, path_length=None), critical=True)
        .add_extension(_key_usage(key, is_ca=is_ca), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), critical=False
        )
    )
    if names := [_alternative_name(host) for host in hosts]:
        builder = builder.add_extension(x509.SubjectAlternativeName(names), critical=False)
    return KeyPair(key, Certificate(builder.sign(signer, hashes.SHA256())))


def _key_usage(key: PrivateKey, *, is_ca: bool) -> x509.KeyUsage:
    return x509.KeyUsage(
        digital_signature=not is_ca,
        key_encipherment=not is_ca and isinstance(key, rsa.RSAPrivateKey),
        key_cert_sign=is_ca,
        crl_sign=is_ca,
        content_commitment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )


def _alternative_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)
