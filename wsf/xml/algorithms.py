"""The digest and signature algorithms that we know. Anything else is refused."""

import hashlib
import hmac
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar, cast

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

from wsf.errors import XmlError, quoted
from wsf.xml.names import DS, XENC, Element, local_name
from wsf.xml.private_keys import PrivateKey as PrivateKey
from wsf.xml.private_keys import RsaKey, is_rsa

PublicKey: TypeAlias = rsa.RSAPublicKey | ec.EllipticCurvePublicKey
DigestName: TypeAlias = Literal["sha1", "sha256", "sha384", "sha512"]

_Algorithm = TypeVar("_Algorithm")
_PKCS1 = padding.PKCS1v15()
_MORE = "http://www.w3.org/2001/04/xmldsig-more#"
_MORE_2007 = "http://www.w3.org/2007/05/xmldsig-more#"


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

    def over(self, chunks: Iterable[bytes]) -> bytes:
        hashed = self.new(b"")
        for chunk in chunks:
            hashed.update(chunk)
        return hashed.digest()


SHA1 = Digest(f"{DS.uri}sha1", hashes.SHA1(), hashlib.sha1)  # noqa: S303 - opt-in per partner
SHA256 = Digest(f"{XENC.uri}sha256", hashes.SHA256(), hashlib.sha256)
SHA384 = Digest(f"{_MORE}sha384", hashes.SHA384(), hashlib.sha384)
SHA512 = Digest(f"{XENC.uri}sha512", hashes.SHA512(), hashlib.sha512)
DIGESTS = {digest.uri: digest for digest in (SHA1, SHA256, SHA384, SHA512)}


@dataclass(frozen=True, slots=True, eq=False)
class SignatureMethod:
    family: Literal["rsa", "ecdsa", "hmac"]
    digest: Digest
    is_pss: bool = False

    @property
    def name(self) -> str:
        return (
            f"{self.digest.name}-rsa-MGF1" if self.is_pss else f"{self.family}-{self.digest.name}"
        )

    @property
    def uri(self) -> str:
        if self.is_pss:
            return _MORE_2007 + self.name
        return (DS.uri if self.name in ("rsa-sha1", "hmac-sha1") else _MORE) + self.name

    def sign(self, key: PrivateKey | bytes, data: bytes) -> bytes:
        if isinstance(key, bytes):
            return hmac.digest(key, data, self.digest.name)
        if self.family == "rsa":
            return cast(RsaKey, key).sign(data, self._padding(), self.digest.hash)
        # XML Signature wants r and s side by side, not in DER.
        own = cast(ec.EllipticCurvePrivateKey, key)
        r, s = utils.decode_dss_signature(own.sign(data, ec.ECDSA(self.digest.hash)))
        width = _width(own.public_key())
        return r.to_bytes(width) + s.to_bytes(width)

    def verifies(self, key: PublicKey | bytes, value: bytes, data: bytes) -> bool:
        """The key's own type decides how it is used, and the method must agree with that."""
        if isinstance(key, bytes):
            return self.family == "hmac" and hmac.compare_digest(self.sign(key, data), value)
        try:
            if isinstance(key, rsa.RSAPublicKey):
                key.verify(value, data, self._padding(), self.digest.hash)
                return self.family == "rsa"
            width = _width(key)
            r, s = int.from_bytes(value[:width]), int.from_bytes(value[width:])
            key.verify(utils.encode_dss_signature(r, s), data, ec.ECDSA(self.digest.hash))
        except InvalidSignature:
            return False
        return self.family == "ecdsa" and len(value) == 2 * width

    def _padding(self) -> padding.AsymmetricPadding:
        if not self.is_pss:
            return _PKCS1
        return padding.PSS(padding.MGF1(self.digest.hash), self.digest.hash.digest_size)


SIGNATURE_METHODS = {
    method.uri: method
    for digest in DIGESTS.values()
    for method in (
        SignatureMethod("rsa", digest),
        SignatureMethod("rsa", digest, is_pss=True),
        SignatureMethod("ecdsa", digest),
        SignatureMethod("hmac", digest),
    )
}
_METHODS = {(x.family, x.digest.name, x.is_pss): x for x in SIGNATURE_METHODS.values()}
digest_named = {digest.name: digest for digest in DIGESTS.values()}.__getitem__


def read_algorithm(method: Element, known: Mapping[str, _Algorithm]) -> _Algorithm:
    uri = method.get("Algorithm", "")
    if uri not in known:
        raise UnsupportedAlgorithm(f"the {local_name(method)} {quoted(uri)} is not supported")
    return known[uri]


def method_for(
    key: PrivateKey | bytes, digest: DigestName, *, pss: bool = False
) -> SignatureMethod:
    if not isinstance(key, bytes) and is_rsa(key):
        return _METHODS["rsa", digest, pss]
    return _METHODS["hmac" if isinstance(key, bytes) else "ecdsa", digest, False]


def _width(key: ec.EllipticCurvePublicKey) -> int:
    return (key.curve.key_size + 7) // 8
