"""The digest and signature algorithms that we know. Anything else is refused."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

from wsf.errors import XmlError, quoted
from wsf.xml.names import DS, XENC, Element, local_name

PublicKey: TypeAlias = rsa.RSAPublicKey | ec.EllipticCurvePublicKey
PrivateKey: TypeAlias = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
DigestName: TypeAlias = Literal["sha1", "sha256", "sha384", "sha512"]

_Algorithm = TypeVar("_Algorithm")
_MORE = "http://www.w3.org/2001/04/xmldsig-more#"


class UnsupportedAlgorithm(XmlError):
    """An algorithm or transform is not on the allow-list."""


@dataclass(frozen=True, slots=True, eq=False)
class Digest:
    uri: str
    hash: hashes.HashAlgorithm
    new: Callable[[bytes], "hashlib._Hash"]

    @property
    def name(self) -> str:
        return self.hash.name

    def of(self, data: bytes) -> bytes:
        return self.new(data).digest()


SHA1 = Digest(f"{DS.uri}sha1", hashes.SHA1(), hashlib.sha1)  # noqa: S303 - opt-in per partner
SHA256 = Digest(f"{XENC.uri}sha256", hashes.SHA256(), hashlib.sha256)
SHA384 = Digest(f"{_MORE}sha384", hashes.SHA384(), hashlib.sha384)
SHA512 = Digest(f"{XENC.uri}sha512", hashes.SHA512(), hashlib.sha512)
DIGESTS = {digest.uri: digest for digest in (SHA1, SHA256, SHA384, SHA512)}


@dataclass(frozen=True, slots=True, eq=False)
class SignatureMethod:
    family: Literal["rsa", "ecdsa"]
    digest: Digest

    @property
    def name(self) -> str:
        return f"{self.family}-{self.digest.name}"

    @property
    def uri(self) -> str:
        return (DS.uri if self.name == "rsa-sha1" else _MORE) + self.name

    def sign(self, key: PrivateKey, data: bytes) -> bytes:
        if isinstance(key, rsa.RSAPrivateKey):
            return key.sign(data, padding.PKCS1v15(), self.digest.hash)
        # XML Signature wants r and s side by side, not in DER.
        r, s = utils.decode_dss_signature(key.sign(data, ec.ECDSA(self.digest.hash)))
        return r.to_bytes(_width(key)) + s.to_bytes(_width(key))

    def verifies(self, key: PublicKey, value: bytes, data: bytes) -> bool:
        try:
            if isinstance(key, rsa.RSAPublicKey):
                key.verify(value, data, padding.PKCS1v15(), self.digest.hash)
                return self.family == "rsa"
            width = _width(key)
            r, s = int.from_bytes(value[:width]), int.from_bytes(value[width:])
            key.verify(utils.encode_dss_signature(r, s), data, ec.ECDSA(self.digest.hash))
        except InvalidSignature:
            return False
        return self.family == "ecdsa" and len(value) == 2 * width


SIGNATURE_METHODS = {
    method.uri: method
    for digest in DIGESTS.values()
    for method in (SignatureMethod("rsa", digest), SignatureMethod("ecdsa", digest))
}
_METHODS_BY_NAME = {method.name: method for method in SIGNATURE_METHODS.values()}


def read_algorithm(method: Element, known: Mapping[str, _Algorithm]) -> _Algorithm:
    uri = method.get("Algorithm", "")
    if uri not in known:
        raise UnsupportedAlgorithm(f"the {local_name(method)} {quoted(uri)} is not supported")
    return known[uri]


def method_for(key: PrivateKey, digest: DigestName) -> SignatureMethod:
    is_rsa = isinstance(key, rsa.RSAPrivateKey)
    return _METHODS_BY_NAME[f"{'rsa' if is_rsa else 'ecdsa'}-{digest}"]


def _width(key: ec.EllipticCurvePublicKey | ec.EllipticCurvePrivateKey) -> int:
    return (key.curve.key_size + 7) // 8
