"""Checks that what we are about to act on is what was signed.

Coverage is decided on element identity, never on names or IDs. A signed element that was moved
somewhere else still matches its digest, so its place in the message is checked too.
"""

from wsf.errors import XmlError, quoted
from wsf.keys.key_info import TOKEN_REFERENCE
from wsf.keys.token_references import resolve_token
from wsf.message.destination import IS_REFERENCE_PARAMETER
from wsf.message.messages import Incoming
from wsf.message.policy import IssuedToken, PasswordToken
from wsf.offload import offload_if_large
from wsf.security import faults
from wsf.security.check.header import EMBEDDED, SECURITY
from wsf.trust.allowances import Allow
from wsf.xml.names import (
    DS,
    SAML1,
    SAML2,
    SB1,
    WSA,
    WSSE,
    WSSE11,
    WSU,
    XENC,
    Element,
    local_name,
    tag_of,
)
from wsf.xml.reading import optional_child
from wsf.xml.signature import DigestMismatch, Signature

_SECURITY_NAMESPACES = tuple(each.tag("") for each in (WSU, WSSE, WSSE11, SAML1, SAML2, XENC, DS))
_BINDING_HEADERS = {WSA.tag("To"), WSA.tag("Action"), WSA.tag("MessageID"), SB1.tag("Correlation")}


async def check_integrity(message: Incoming, signature: Signature) -> None:
    size = len(message.packet.data)
    message.signed = await offload_if_large(size, _check_digests, message, signature)
    _check_places(message, signature)
    _check_coverage(message)
    _check_profile(message)


def _check_digests(message: Incoming, signature: Signature) -> frozenset[Element]:
    ids = message.envelope.ids

    def token_of(reference: Element) -> Element:
        return resolve_token(reference, ids, message.provider.trust.find_certificates)

    try:
        return frozenset(signature.check(each, ids, token_of) for each in signature.references)
    except DigestMismatch as error:
        raise faults.failed_check(str(error)) from error
    except XmlError as error:
        # After decryption, a second kind of fault would tell the sender about the plaintext.
        refusal = faults.failed_check if message.decrypted else faults.invalid_security
        raise refusal(str(error)) from error


def _check_places(message: Incoming, signature: Signature) -> None:
    """Otherwise wsa:To, the Timestamp or a token could be hidden with the signature intact."""
    for element in message.signed:
        if not _is_in_place(element, message, signature):
            raise faults.invalid_security(
                f"the signed {local_name(element)} is not where it belongs: signature wrapping"
            )


def _is_in_place(element: Element, message: Incoming, signature: Signature) -> bool:
    envelope, security, parent = message.envelope, message.security, element.getparent()
    if element is envelope.body or parent is None:  # no parent: made for the STR-Transform
        return True
    if parent is envelope.body or element is security.element or element in security.tokens:
        return True
    is_security_part = tag_of(element).startswith(_SECURITY_NAMESPACES)
    if parent.getparent() is envelope.root:
        return not is_security_part
    if parent is security.element:
        return is_security_part
    if parent in security.tokens:
        return element is _content_of(parent)
    ancestors = set(element.iterancestors())
    if signature.element in ancestors:
        is_key_reference = element is signature.key_info or (
            parent is signature.key_info and element.tag == TOKEN_REFERENCE
        )
        return is_key_reference and element.find(EMBEDDED) is None
    return not ancestors.isdisjoint(message.signed)


def _check_coverage(message: Incoming) -> None:
    security, signed, protection = message.security, message.signed, message.protection
    if message.envelope.body not in signed and not _covers_sole_child(message):
        raise faults.invalid_security("the signature does not cover the Body")
    if security.timestamp and security.timestamp.element not in signed:
        raise faults.invalid_security("the signature does not cover the Timestamp")
    if protection.signed.headers:
        missed = [
            local_name(header)
            for header in message.envelope.headers
            if header not in signed and _is_acted_on(header, message)
        ]
        if missed:
            raise faults.invalid_security(
                f"the signature does not cover the headers {quoted(missed)}; "
                f"{Allow.UNSIGNED_HEADERS.advice}"
            )
    for token in (*security.tokens, security.username):
        if token is not None and not _covers_token(signed, token):
            role = protection.role_of(PasswordToken if token is security.username else IssuedToken)
            if role is None or role.signed:
                raise faults.invalid_security(
                    f"the signature does not cover the {local_name(token)}; "
                    f"{Allow.UNSIGNED_TOKEN.advice}"
                )


def _check_profile(message: Incoming) -> None:
    """A profile that skipped these headers would take a message that was signed for elsewhere."""
    for header in message.signed if message.is_request else ():
        if header.tag in _BINDING_HEADERS and header.tag not in message.rules.understood:
            raise faults.invalid_security(
                f"the message has a signed {local_name(header)} header, which the "
                f"{message.rules.profile.name} profile does not check; use the sender's profile"
            )


def _covers_sole_child(message: Incoming) -> bool:
    """Safe only while no other signed element could have changed places with that child."""
    body, understood = message.envelope.body, message.rules.understood
    if message.protection.signed.body != "content" or len(body) != 1:
        return False
    known = {header for header in message.envelope.headers if header.tag in understood}
    blocks = set(message.envelope.root[0]) - known
    tag = tag_of(body[0])
    is_ours = tag == body.tag or tag in understood or tag.startswith(_SECURITY_NAMESPACES)
    return body[0] in message.signed and not is_ours and blocks.isdisjoint(message.signed)


def _is_acted_on(header: Element, message: Incoming) -> bool:
    is_understood = header.tag in message.rules.understood and header.tag != SECURITY
    return is_understood or IS_REFERENCE_PARAMETER in header.attrib


def _covers_token(signed: frozenset[Element], token: Element) -> bool:
    is_wrapper_signed = token.tag == EMBEDDED and token.getparent() in signed
    return token in signed or is_wrapper_signed or _content_of(token) in signed


def _content_of(token: Element) -> Element | None:
    """For a token that is only a wrapper, with no ID of its own, what it wraps."""
    if token.tag == EMBEDDED:
        return optional_child(token, "*")
    if token.tag == SAML2.tag("EncryptedAssertion"):
        return optional_child(token, XENC.tag("EncryptedData"))
    return None
