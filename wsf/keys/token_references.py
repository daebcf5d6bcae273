"""Writes SecurityTokenReferences, and follows them for the STR-Transform."""

from collections.abc import Callable, Sequence
from typing import Literal

from lxml import etree

from wsf.errors import XmlError
from wsf.keys.certificates import Certificate
from wsf.keys.key_info import (
    BASE64_BINARY,
    BINARY_TOKEN,
    SAML1_ID,
    SAML2_ID,
    SUBJECT_KEY_IDENTIFIER,
    THUMBPRINT,
    TOKEN_REFERENCE,
    X509_PATH,
    X509_V3,
    KeyHint,
    read_token_reference,
)
from wsf.xml.ids import Ids
from wsf.xml.names import DS, SAML1, SAML2, WSSE, WSSE11, WSU, Element, local_name
from wsf.xml.writing import base64_text

KeyReferenceStyle = Literal["token", "issuer-serial", "key-identifier", "thumbprint", "none"]

_KEY_TOKEN = "http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1#EncryptedKey"
EARLIER_KEY = f"{_KEY_TOKEN}SHA1"
_SAML_PROFILE = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1"
_SIGNABLE = WSSE.declaring(WSU)


def resolve_token(
    reference: Element, ids: Ids, find_certificates: Callable[[KeyHint], Sequence[Certificate]]
) -> Element:
    if reference.tag != TOKEN_REFERENCE:
        raise XmlError(f"the STR-Transform is applied to {local_name(reference)}")
    hint = read_token_reference(reference, ids)
    if hint.token is not None:
        return hint.token
    certificates = find_certificates(hint)
    if not certificates:
        raise XmlError("the STR-Transform refers to a certificate that we do not have")
    return implied_token(certificates[0], reference.prefix)


def implied_token(certificate: Certificate, prefix: str | None = WSSE.prefix) -> Element:
    """What the STR-Transform digests for a certificate that is not in the message."""
    token = etree.Element(BINARY_TOKEN, ValueType=X509_V3, nsmap={prefix: WSSE.uri})
    token.text = base64_text(certificate.der)
    return token


def certificate_token(
    certificate: Certificate, above: Sequence[Certificate] | None = None
) -> Element:
    """With `above`, a PkiPath: a DER SEQUENCE of the chain, from the top down."""
    der, kind = certificate.der, X509_V3
    if above is not None:
        chain = b"".join(each.der for each in (*reversed(above), certificate))
        size = len(chain).to_bytes((len(chain).bit_length() + 7) // 8)
        der, kind = b"\x30" + bytes([0x80 + len(size)]) + size + chain, X509_PATH
    return _SIGNABLE.element(
        "BinarySecurityToken", base64_text(der), ValueType=kind, EncodingType=BASE64_BINARY
    )


def reference_by_id(token_id: str, value_type: str | None) -> Element:
    direct = WSSE.element("Reference", URI=f"#{token_id}", ValueType=value_type)
    return _typed(direct, X509_PATH) if value_type == X509_PATH else _reference(direct)


def reference_to_token(token: Element, token_id: str) -> Element:
    if not (SAML1.holds(str(token.tag)) or SAML2.holds(str(token.tag))):
        return reference_by_id(token_id, token.get("ValueType"))
    return reference_to_assertion("1.1" if SAML1.holds(str(token.tag)) else "2.0", token_id)


def reference_to_assertion(version: str, assertion_id: str) -> Element:
    kind = SAML1_ID if version == "1.1" else SAML2_ID
    identifier = WSSE.element("KeyIdentifier", assertion_id, ValueType=kind)
    return _typed(identifier, f"{_SAML_PROFILE}#SAMLV{version}")


def reference_to_certificate(certificate: Certificate, style: KeyReferenceStyle) -> Element:
    """Name a certificate that the receiver already has."""
    if style == "issuer-serial":
        issuer_serial = DS.element(
            "X509IssuerSerial",
            DS.element("X509IssuerName", certificate.written_issuer),
            DS.element("X509SerialNumber", str(certificate.x509.serial_number)),
        )
        return _reference(DS.element("X509Data", issuer_serial))
    kind, value = (
        (THUMBPRINT, certificate.thumbprint)
        if style == "thumbprint"
        else (SUBJECT_KEY_IDENTIFIER, certificate.subject_key_identifier)
    )
    return _reference(
        WSSE.element(
            "KeyIdentifier", base64_text(value), ValueType=kind, EncodingType=BASE64_BINARY
        )
    )


def reference_to_encrypted_key(key_id: str) -> Element:
    return _to_key(WSSE.element("Reference", URI=f"#{key_id}", ValueType=_KEY_TOKEN))


def reference_to_earlier_key(digest: bytes) -> Element:
    """Name the EncryptedKey of a request in its reply."""
    text = base64_text(digest)
    return _to_key(
        WSSE.element("KeyIdentifier", text, ValueType=EARLIER_KEY, EncodingType=BASE64_BINARY)
    )


def _to_key(content: Element) -> Element:
    token_type = {WSSE11.tag("TokenType"): _KEY_TOKEN}
    return WSSE.declaring(WSSE11).element("SecurityTokenReference", content, **token_type)


def _typed(content: Element, token_type: str) -> Element:
    """The Basic Security Profile wants the type of an assertion or a PKIPath stated."""
    attributes = {WSSE11.tag("TokenType"): token_type}
    return WSSE.declaring(WSU, WSSE11).element("SecurityTokenReference", content, **attributes)


def _reference(content: Element) -> Element:
    return _SIGNABLE.element("SecurityTokenReference", content)
