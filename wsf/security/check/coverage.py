"""Whether a signature covers a part. It is decided on element identity, never on names or IDs."""

from wsf.errors import quoted
from wsf.message.destination import IS_REFERENCE_PARAMETER
from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.message.policy_parts import Parts
from wsf.security import faults
from wsf.security.check.header import EMBEDDED, SECURITY
from wsf.trust.allowances import Allow
from wsf.xml.names import DS, SAML1, SAML2, WSSE, WSSE11, WSU, XENC, Element, local_name, tag_of
from wsf.xml.reading import optional_child

SECURITY_NAMESPACES = tuple(each.tag("") for each in (WSU, WSSE, WSSE11, SAML1, SAML2, XENC, DS))


def covers_body(message: Incoming, protection: Protection, signed: frozenset[Element]) -> bool:
    is_child_enough = protection.signed.body == "content"
    return message.envelope.body in signed or (is_child_enough and _covers_sole_child(message))


def covers_token(signed: frozenset[Element], token: Element) -> bool:
    is_wrapper_signed = token.tag == EMBEDDED and token.getparent() in signed
    return token in signed or is_wrapper_signed or content_of(token) in signed


def content_of(token: Element) -> Element | None:
    """For a token that is only a wrapper, with no ID of its own, what it wraps."""
    if token.tag == EMBEDDED:
        return optional_child(token, "*")
    if token.tag == SAML2.tag("EncryptedAssertion"):
        return optional_child(token, XENC.tag("EncryptedData"))
    return None


def check_headers(
    message: Incoming, parts: Parts, signed: frozenset[Element], *, can_allow: bool = True
) -> None:
    missed = [
        local_name(header)
        for header in (message.envelope.headers if parts.headers else ())
        if header not in signed and _is_due(header, parts, message)
    ]
    if missed:
        advice = f"; {Allow.UNSIGNED_HEADERS.advice}" if can_allow else ""
        raise faults.invalid_security(
            f"the signature does not cover the headers {quoted(missed)}{advice}"
        )


def selected(message: Incoming, protection: Protection) -> list[Element]:
    """The elements that the policy's XPaths want signed."""
    select = message.envelope.select
    return [each for xpath in protection.signed_elements for each in select(xpath.select)]


def _is_due(header: Element, parts: Parts, message: Incoming) -> bool:
    if header.tag == SECURITY:
        return False
    if parts.headers != "all":
        return parts.has_header(tag_of(header))
    return header.tag in message.rules.understood or IS_REFERENCE_PARAMETER in header.attrib


def _covers_sole_child(message: Incoming) -> bool:
    """Safe only while no other signed element could have changed places with that child."""
    body, understood = message.envelope.body, message.rules.understood
    if len(body) != 1:
        return False
    known = {header for header in message.envelope.headers if header.tag in understood}
    blocks = set(message.envelope.root[0]) - known
    tag = tag_of(body[0])
    is_ours = tag == body.tag or tag in understood or tag.startswith(SECURITY_NAMESPACES)
    return body[0] in message.signed and not is_ours and blocks.isdisjoint(message.signed)
