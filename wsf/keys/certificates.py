"""X.509 certificates, with the forms that messages use to name them."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property, lru_cache
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.asymmetric.types import CertificatePublicKeyTypes
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from wsf.errors import WsfError, XmlError, quoted
from wsf.keys.distinguished_names import Name, comparable, write_name
from wsf.xml.algorithms import PublicKey
from wsf.xml.times import format_time

LEAST_RSA_BITS = 2048
_MOST_RSA_BITS = 16384
_LEAST_CURVE_BITS = 256
_MOST_CERTIFICATE_BYTES = 32 * 1024
_Extension = TypeVar("_Extension", bound=x509.ExtensionType)

# What cryptography raises for a certificate that it cannot make sense of.
MALFORMED = (
    ValueError,
    TypeError,
    UnsupportedAlgorithm,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)


class UntrustedKey(WsfError):
    """A key is unknown, weak, out of date or revoked."""


class Certificate:
    """An X.509 certificate. Read one from a file or from bytes with `load_certificates`."""

    def __init__(
        self, certificate: x509.Certificate, *, least_rsa_bits: int = LEAST_RSA_BITS
    ) -> None:
        self.x509 = certificate
        """The certificate as an object of the `cryptography` library."""
        self._least_rsa_bits = least_rsa_bits
        self.der = certificate.public_bytes(Encoding.DER)
        """The certificate in DER encoding."""
        self.subject = certificate.subject.rfc4514_string()
        """The subject's distinguished name, as text."""
        self.issuer = certificate.issuer.rfc4514_string()
        """The issuer's distinguished name, as text."""
        self.not_before = certificate.not_valid_before_utc
        """The start of the validity period."""
        self.not_after = certificate.not_valid_after_utc
        """The end of the validity period."""
        self.key_id = key_id(certificate.public_key())
        """A digest of the public key, which stays the same when the certificate is renewed."""

    @staticmethod
    def from_der(der: bytes) -> "Certificate":
        """Read a certificate that came in a message.

        Raises `XmlError` if it is too large or broken.
        """
        if len(der) > _MOST_CERTIFICATE_BYTES:
            raise XmlError(f"a certificate is larger than {_MOST_CERTIFICATE_BYTES} bytes")
        return _from_der(der)

    @cached_property
    def public_key(self) -> PublicKey:
        """The public key. Reading it raises `UntrustedKey` if the key is too weak to use."""
        return strong_key(self.x509.public_key(), self._least_rsa_bits, holder=self)

    @cached_property
    def subject_name(self) -> Name:
        """The subject's name, in a form that can be compared."""
        return comparable(self.x509.subject)

    @cached_property
    def issuer_name(self) -> Name:
        """The issuer's name, in a form that can be compared."""
        return comparable(self.x509.issuer)

    @cached_property
    def written_issuer(self) -> str:
        """The issuer's name as we write it in an X509IssuerName, in a form that Java recognizes."""
        return write_name(self.x509.issuer)

    @property
    def is_self_issued(self) -> bool:
        """Whether the subject and the issuer have the same name."""
        return self.subject_name == self.issuer_name

    def extension(self, kind: type[_Extension]) -> _Extension | None:
        """Return the extension of this class, or None.

        Raises an error if the extensions are malformed.
        """
        return find_extension(self.x509.extensions, kind)

    @property
    def is_rsa(self) -> bool:
        """Whether the key is an RSA key."""
        return isinstance(self.public_key, rsa.RSAPublicKey)

    @cached_property
    def pem(self) -> bytes:
        """The certificate in PEM encoding."""
        return self.x509.public_bytes(Encoding.PEM)

    @cached_property
    def thumbprint(self) -> bytes:
        """The SHA-1 digest by which the X.509 token profile names a certificate.

        It only finds one.
        """
        return hashlib.sha1(self.der, usedforsecurity=False).digest()

    @cached_property
    def subject_key_identifier(self) -> bytes:
        """The identifier from the extension or, as Java does without one, derived from the key."""
        try:
            extensions = self.x509.extensions
            return extensions.get_extension_for_class(x509.SubjectKeyIdentifier).value.digest
        except (x509.ExtensionNotFound, *MALFORMED):
            return x509.SubjectKeyIdentifier.from_public_key(self.x509.public_key()).digest

    def is_valid_at(self, now: datetime) -> bool:
        """Return whether `now` is within the validity period."""
        return self.not_before <= now <= self.not_after

    def check_validity(self, now: datetime) -> None:
        """Raise `UntrustedKey` unless `now` is within the validity period."""
        if not self.is_valid_at(now):
            state = "has expired" if now > self.not_after else "is not valid yet"
            raise UntrustedKey(
                f"the certificate {self} {state}: it runs from {format_time(self.not_before)} "
                f"to {format_time(self.not_after)}"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Certificate) and self.der == other.der

    def __hash__(self) -> int:
        return hash(self.der)

    def __str__(self) -> str:
        return quoted(self.subject)

    def __repr__(self) -> str:
        return f"<Certificate {self}>"


@lru_cache(maxsize=512)
def _from_der(der: bytes) -> Certificate:
    try:
        return Certificate(x509.load_der_x509_certificate(der))
    except MALFORMED as error:
        raise XmlError("a certificate is not valid DER") from error


def leaves(certificates: Sequence[Certificate]) -> tuple[Certificate, ...]:
    """Drop the CAs from a list that holds whole chains: their keys are not the holder's."""
    issuers = {each.issuer for each in certificates if each.issuer != each.subject}
    return tuple(each for each in certificates if each.subject not in issuers)


def key_id(key: CertificatePublicKeyTypes) -> bytes:
    """The same for the same key, whichever certificate or KeyValue carries it."""
    return hashlib.sha256(
        key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    ).digest()


def find_extension(extensions: x509.Extensions, kind: type[_Extension]) -> _Extension | None:
    return next((each.value for each in extensions if isinstance(each.value, kind)), None)


def check_ca_key(authority: Certificate) -> None:
    """A CA signs no XML, so it may have any kind of key that is strong enough."""
    key = authority.x509.public_key()
    least = _LEAST_CURVE_BITS if isinstance(key, ec.EllipticCurvePublicKey) else LEAST_RSA_BITS
    bits = getattr(key, "key_size", least)  # Edwards keys come in strong sizes only
    if bits < least:
        raise UntrustedKey(f"the CA {authority} has a weak key of {bits} bits")


def strong_key(
    key: object, least_rsa_bits: int = LEAST_RSA_BITS, *, holder: Certificate | None = None
) -> PublicKey:
    if isinstance(key, rsa.RSAPublicKey) and least_rsa_bits <= key.key_size <= _MOST_RSA_BITS:
        return key
    if isinstance(key, ec.EllipticCurvePublicKey) and key.curve.key_size >= _LEAST_CURVE_BITS:
        return key
    kind = type(key).__name__.lstrip("_").removesuffix("PublicKey").replace("EC", "ECDSA")
    size = f" of {bits} bits" if (bits := getattr(key, "key_size", None)) else ""
    whose = "it" if holder is None else f"that of {holder}"
    raise UntrustedKey(
        f"the key is not RSA of {least_rsa_bits} to {_MOST_RSA_BITS} bits or ECDSA of at least "
        f"{_LEAST_CURVE_BITS}: {whose} is {kind}{size}; replace it with one that is"
    )
