"""What a test tells CXF, and its form in JSON."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from pathlib import Path

from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12
from lxml import etree

from wsf import Certificate, KeyPair

RSA_SHA256 = {
    "ws-security.asymmetric.signature.algorithm": "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
}
HMAC_SHA256 = {
    "ws-security.symmetric.signature.algorithm": "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
}


@dataclass(frozen=True)
class Assertion:
    """A SAML assertion that CXF builds for each call. Its holder's key is the party's `key`."""

    issuer_key: KeyPair | None  # None leaves it unsigned
    version: str = "2.0"  # or "1.1"
    confirmation: str = "bearer"  # or "sender-vouches", "holder-of-key"
    issuer: str = "https://idp.example.test"
    subject: str = "alice"
    audiences: Sequence[str] | None = None  # None means the URL that is called
    lifetime: int = 300
    age: int = 0  # how many seconds ago its lifetime began
    attributes: Mapping[str, str] = field(default_factory=lambda: {"role": "tester"})
    sha256: bool = True  # False signs with RSA-SHA1


@dataclass(frozen=True)
class Party:
    """The credentials of a client or a service. The policy decides which of them are used."""

    key: KeyPair | None = None
    partner: Certificate | None = None  # trusted, and encrypted to; by default the request's signer
    trusted: Sequence[Certificate] = ()  # signers, issuers of assertions, and authorities
    tls_key: KeyPair | None = None
    tls_trusted: Sequence[Certificate] = ()
    username: str | None = None
    password: str | None = None
    users: Mapping[str, str] = field(default_factory=dict)  # the passwords that a service accepts
    assertion: Assertion | None = None
    properties: Mapping[str, str] = field(default_factory=dict)  # further CXF properties


@dataclass(frozen=True)
class Sts:
    """Where a client gets the token that an IssuedToken assertion asks for."""

    wsdl: Path
    url: str
    party: Party  # the client's credentials there; its `partner` is the STS
    port: str | None = None
    for_conversation: bool = False  # the token opens a secure conversation


@dataclass(frozen=True)
class Issuing:
    """Makes a service an STS, which signs tokens with its party's `key`."""

    relying_party: Certificate | None = None  # proof keys and tokens are encrypted to it
    issuer: str = "https://idp.example.test"
    lifetime: int = 1800
    encrypt_token: bool = False
    renew_without_proof: bool = False  # CXF otherwise renews no bearer token, and cancels none
    claims: Mapping[str, str] = field(default_factory=dict)  # the value for each claim's URI


@dataclass(frozen=True)
class Actions:
    """Secures a service that has no policy by WSS4J's actions, such as "Timestamp Signature"."""

    request: str
    reply: str | None = None


@dataclass(frozen=True)
class Failure:
    """The fault that a handler answers with."""

    reason: str
    code: str = "Server"  # or "Client"
    detail: str | None = None


@dataclass(frozen=True)
class Attachment:
    data: bytes
    content_type: str = "application/octet-stream"


def to_json(value):
    match value:
        case KeyPair():
            return to_json(_pkcs12(value))
        case Certificate():
            return to_json(value.x509.public_bytes(Encoding.DER))
        case bytes():
            return base64.b64encode(value).decode()
        case Path():
            return value.resolve().as_uri()
        case etree._Element():
            return etree.tostring(value, encoding="unicode", with_tail=False)
        case Mapping():
            return {name: to_json(each) for name, each in value.items()}
        case list() | tuple():
            return [to_json(each) for each in value]
        case _ if is_dataclass(value):
            return {each.name: to_json(getattr(value, each.name)) for each in fields(value)}
    return value


@cache
def _pkcs12(key):
    # Java derives the file's key again at each use of the private key, so one round is plenty.
    protection = PrivateFormat.PKCS12.encryption_builder().kdf_rounds(1).build(b"throwaway")
    chain = [each.x509 for each in key.chain]
    return pkcs12.serialize_key_and_certificates(
        b"own", key.private_key, key.certificate.x509, chain, protection
    )
