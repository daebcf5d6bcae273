"""The ways in which ds:KeyInfo and wsse:SecurityTokenReference name a key."""

import re
from functools import lru_cache
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from wsf.errors import XmlError, quoted
from wsf.keys.certificates import MALFORMED, Certificate, key_id, leaves
from wsf.keys.distinguished_names import is_same_name
from wsf.xml.algorithms import PublicKey
from wsf.xml.ids import Ids
from wsf.xml.names import DS, DS11, WSS_2004, WSSE, Element, local_name
from wsf.xml.reading import (
    attribute,
    base64_of,
    child,
    children,
    decode_base64,
    optional_child,
    sole_children,
    text_of,
)
from wsf.xml.writing import base64_text

BASE64_BINARY = f"{WSS_2004}-soap-message-security-1.0#Base64Binary"
X509_V3 = f"{WSS_2004}-x509-token-profile-1.0#X509v3"
X509_PATH = f"{WSS_2004}-x509-token-profile-1.0#X509PKIPathv1"
SUBJECT_KEY_IDENTIFIER = f"{WSS_2004}-x509-token-profile-1.0#X509SubjectKeyIdentifier"
THUMBPRINT = "http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#ThumbprintSHA1"
SAML1_ID = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.0#SAMLAssertionID"
SAML2_ID = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLID"

BINARY_TOKEN = WSSE.tag("BinarySecurityToken")
TOKEN_REFERENCE = WSSE.tag("SecurityTokenReference")

_EMBEDDED, _DIRECT_REFERENCE = WSSE.tag("Embedded"), WSSE.tag("Reference")
_KEY_IDENTIFIER = WSSE.tag("KeyIdentifier")
_MOST_CERTIFICATES = 10
_LONGEST_REMEMBERED = 16 * 1024
_LONG_SEQUENCE = re.compile(rb"\x30(?:\x81.|\x82..|\x83...)", re.DOTALL)
_NOT_A_PATH = "an X509PKIPathv1 token is not a DER sequence of certificates"
_CURVES: dict[str, ec.EllipticCurve] = {
    "urn:oid:1.2.840.10045.3.1.7": ec.SECP256R1(),
    "urn:oid:1.3.132.0.34": ec.SECP384R1(),
    "urn:oid:1.3.132.0.35": ec.SECP521R1(),
}


class KeyHint(NamedTuple):
    """What a message says about a key. It helps to find the key, and proves nothing."""

    certificates: tuple[Certificate, ...] = ()
    public_key: PublicKey | None = None
    thumbprint: bytes | None = None
    subject_key_identifier: bytes | None = None
    issuer_serial: tuple[str, int] | None = None
    token: Element | None = None
    """The token in the same message that holds the key."""

    @property
    def is_empty(self) -> bool:
        return self.token is None and self == NO_HINT

    def matches(self, certificate: Certificate) -> bool:
        if self.certificates:
            return any(each.key_id == certificate.key_id for each in self.certificates)
        if self.public_key is not None:
            return key_id(self.public_key) == certificate.key_id
        if self.issuer_serial is not None:
            issuer, serial = self.issuer_serial
            own = certificate.x509
            return serial == own.serial_number and is_same_name(issuer, own.issuer)
        if self.thumbprint is not None:
            return self.thumbprint == certificate.thumbprint
        return self.subject_key_identifier == certificate.subject_key_identifier


NO_HINT = KeyHint()


def is_certificate_token(token: Element) -> bool:
    return token.tag == BINARY_TOKEN and token.get("ValueType") in (X509_V3, X509_PATH)


def read_key_info(key_info: Element | None, ids: Ids | None = None) -> KeyHint:
    """Read the most exact form present. RetrievalMethod is never followed, nor KeyName believed."""
    if key_info is None:
        return NO_HINT
    if (reference := optional_child(key_info, TOKEN_REFERENCE)) is not None:
        return read_token_reference(reference, ids)
    hint = _read_x509_data(key_info)
    if (
        not hint.certificates
        and (value := optional_child(key_info, DS.tag("KeyValue"))) is not None
    ):
        return KeyHint(public_key=_read_key_value(value))
    return hint


def read_token_reference(reference: Element, ids: Ids | None) -> KeyHint:
    forms = sole_children(reference, (), (_EMBEDDED, _DIRECT_REFERENCE, _KEY_IDENTIFIER))
    if _EMBEDDED in forms:
        return read_token(child(forms[_EMBEDDED], "*"))
    if ids and _DIRECT_REFERENCE in forms:
        return read_token(ids.dereference(attribute(forms[_DIRECT_REFERENCE], "URI")))
    if _KEY_IDENTIFIER in forms:
        return _read_key_identifier(forms[_KEY_IDENTIFIER], ids)
    hint = _read_x509_data(reference)
    if hint.is_empty:
        raise XmlError("a SecurityTokenReference has no form that we can follow")
    return hint


def read_token(token: Element) -> KeyHint:
    if not is_certificate_token(token):
        return KeyHint(token=token)
    text, is_path = text_of(token), token.get("ValueType") == X509_PATH
    read = _remembered_certificates if len(text) <= _LONGEST_REMEMBERED else _certificates_in
    return KeyHint(read(text, is_path), token=token)


def _certificates_in(text: str, is_path: bool) -> tuple[Certificate, ...]:
    der = decode_base64(text, BINARY_TOKEN)
    return _holders(_split_path(der) if is_path else [der])


_remembered_certificates = lru_cache(maxsize=256)(_certificates_in)


def _split_path(path: bytes) -> list[bytes]:
    """A PkiPath is a DER SEQUENCE of certificates, which cryptography has no reader for."""
    start, end = _sequence_at(path, 0)
    if end != len(path) or start == end:
        raise XmlError(_NOT_A_PATH)
    chain: list[bytes] = []
    while start < len(path) and len(chain) <= _MOST_CERTIFICATES:
        _, end = _sequence_at(path, start)
        chain.append(path[start:end])
        start = end
    return chain


def _sequence_at(der: bytes, offset: int) -> tuple[int, int]:
    """Where its content starts and ends. No certificate is short enough for a one-byte length."""
    header = _LONG_SEQUENCE.match(der, offset)
    if header is None:
        raise XmlError(_NOT_A_PATH)
    return header.end(), header.end() + int.from_bytes(header[0][2:])


def _holders(chain: list[bytes]) -> tuple[Certificate, ...]:
    """A chain's CAs are dropped: only those in our configuration count."""
    if len(chain) > _MOST_CERTIFICATES:
        raise XmlError(f"a key comes with more than {_MOST_CERTIFICATES} certificates")
    if holders := leaves([Certificate.from_der(each) for each in chain]):
        return holders
    raise XmlError("a key's certificates all issue one another")


def _read_key_identifier(identifier: Element, ids: Ids | None) -> KeyHint:
    kind = identifier.get("ValueType")
    if ids and kind in (SAML1_ID, SAML2_ID):
        return KeyHint(token=ids.find(text_of(identifier)))
    if kind == THUMBPRINT:
        return KeyHint(thumbprint=base64_of(identifier))
    if kind == SUBJECT_KEY_IDENTIFIER:
        return KeyHint(subject_key_identifier=base64_of(identifier))
    if kind == X509_V3:
        return KeyHint(certificates=(Certificate.from_der(base64_of(identifier)),))
    raise XmlError(f"the KeyIdentifier type {quoted(kind)} is not supported")


def _read_x509_data(parent: Element) -> KeyHint:
    items = [item for data in children(parent, DS.tag("X509Data")) for item in children(data)]
    if listed := [item for item in items if item.tag == DS.tag("X509Certificate")]:
        return KeyHint(_holders([base64_of(item) for item in listed]))
    for item in items:
        if item.tag == DS.tag("X509SKI"):
            return KeyHint(subject_key_identifier=base64_of(item))
        if item.tag == DS.tag("X509IssuerSerial"):
            issuer = text_of(child(item, DS.tag("X509IssuerName")))
            serial = text_of(child(item, DS.tag("X509SerialNumber")))
            try:
                return KeyHint(issuer_serial=(issuer, int(serial)))
            except ValueError:
                raise XmlError(f"the serial number {quoted(serial)} is not an integer") from None
    return NO_HINT


def _read_key_value(key_value: Element) -> PublicKey:
    value = child(key_value, "*")
    try:
        if value.tag == DS.tag("RSAKeyValue"):
            exponent = int.from_bytes(base64_of(child(value, DS.tag("Exponent"))))
            modulus = int.from_bytes(base64_of(child(value, DS.tag("Modulus"))))
            return rsa.RSAPublicNumbers(exponent, modulus).public_key()
        curve = _CURVES[attribute(child(value, DS11.tag("NamedCurve")), "URI")]
        point = base64_of(child(value, DS11.tag("PublicKey")))
        return ec.EllipticCurvePublicKey.from_encoded_point(curve, point)
    except (KeyError, *MALFORMED) as error:
        raise XmlError(f"{local_name(value)} is not a valid RSA or NIST curve key") from error


def write_certificate(certificate: Certificate) -> Element:
    """A KeyInfo that carries the certificate itself, as SAML does."""
    data = DS.element("X509Data", DS.element("X509Certificate", base64_text(certificate.der)))
    return DS.element("KeyInfo", data)


def write_key_value(key: PublicKey) -> Element:
    if isinstance(key, rsa.RSAPublicKey):
        numbers = key.public_numbers()
        value = DS.element(
            "RSAKeyValue",
            DS.element("Modulus", _base64_integer(numbers.n)),
            DS.element("Exponent", _base64_integer(numbers.e)),
        )
    else:
        uri = next(uri for uri, curve in _CURVES.items() if curve.name == key.curve.name)
        point = key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
        value = DS11.element(
            "ECKeyValue",
            DS11.element("NamedCurve", URI=uri),
            DS11.element("PublicKey", base64_text(point)),
        )
    return DS.element("KeyInfo", DS.element("KeyValue", value))


def _base64_integer(number: int) -> str:
    return base64_text(number.to_bytes((number.bit_length() + 7) // 8))
