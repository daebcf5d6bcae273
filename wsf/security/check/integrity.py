"""Checks that what we are about to act on is what was signed.

Coverage is decided on element identity, never on names or IDs. A signed element that was moved
somewhere else still matches its digest, so its place in the message is checked too.
"""

from wsf.errors import XmlError, quoted
from wsf.keys.key_info import TOKEN_REFERENCE, is_certificate_token
from wsf.keys.token_references import resolve_token
from wsf.message.destination import IS_REFERENCE_PARAMETER
from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.message.policy_parts import Parts
from wsf.message.policy_tokens import IssuedToken, PasswordToken, X509Token
from wsf.offload import offload_if_large
from wsf.security import faults
from wsf.security.check.decryption import ENCRYPTED_HEADER
from wsf.security.check.header import EMBEDDED, SECURITY
from wsf.security.check.requirements import in_policy_order
from wsf.security.check.signers import SignedBy
from wsf.trust.allowances import Allow
from wsf.xml.encryption import ENCRYPTED_DATA
from wsf.xml.ids import WSU_ID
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


async def check_digests(message: Incoming, signatures: list[SignedBy]) -> None:
    size = len(message.packet.data)
    for each in signatures:
        each.covered = await offload_if_large(size, _check_digests, message, each.signature)
        message.signed |= each.covered


def check_coverage(message: Incoming, protection: Protection, signatures: list[SignedBy]) -> None:
    if len(signatures) > 1:
        signatures = in_policy_order(protection, signatures)
    for each in signatures:
        _check_places(message, protection, each)
    if (
        not message.is_request
        and message.envelope.fault is not None
        and not _covers_body(message, protection)
    ):
        return  # it is passed on as an unsigned fault is
    _check_coverage(message, protection, signatures[0].covered)
    if not protection.is_minimum:
        _check_endorsements(message, protection, signatures)
    _check_profile(message)


def check_elements(message: Incoming, protection: Protection, signatures: list[SignedBy]) -> None:
    """Once all is decrypted, since an element or header may have been hidden until now."""
    if protection.is_minimum or (not message.is_request and message.envelope.fault is not None):
        return
    _check_headers(message, protection.signed, message.signed)
    for element in _selected(message, protection):
        if message.signed.isdisjoint([element, *element.iterancestors()]):
            raise faults.invalid_security(f"the signature does not cover the {local_name(element)}")


def settle(message: Incoming) -> None:
    """Takes back what a signature turns out not to prove."""
    protection, security = message.protection, message.security
    for element in _selected(message, protection):
        if message.envelope.body in element.iterancestors():  # no schema expects it there
            element.attrib.pop(WSU_ID, None)
    if not _covers_body(message, protection):
        is_fault = not message.is_request and message.envelope.fault is not None
        if is_fault or not message.channel.tls:
            has_bearer = protection.has_bearer and not message.identity.holders
            if message.is_request and not has_bearer:
                raise faults.invalid_security(
                    "the signature does not cover the Body, so it proves nothing outside TLS"
                )
            message.signer = message.sender = None
    for token in (*security.tokens, security.username):
        if token is not None and _role_of(token, message, protection) == "or-anonymous":
            message.sender = message.sender if _covers_token(message.signed, token) else None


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


def _check_places(message: Incoming, protection: Protection, signed: SignedBy) -> None:
    """Otherwise wsa:To, the Timestamp or a token could be hidden with the signature intact."""
    strays = [each for each in signed.covered if not _is_in_place(each, message, signed)]
    chosen = _selected(message, protection) if strays else []
    for element in strays:
        if element not in chosen and not (
            protection.signed.elements and element.tag == ENCRYPTED_DATA
        ):
            raise faults.invalid_security(
                f"the signed {local_name(element)} is not where it belongs: signature wrapping"
            )


def _is_in_place(element: Element, message: Incoming, signed: SignedBy) -> bool:
    envelope, security, parent = message.envelope, message.security, element.getparent()
    if element is envelope.body or element is security.element or element in security.tokens:
        return True
    is_security_part = tag_of(element).startswith(_SECURITY_NAMESPACES)
    if element in security.items:
        return is_security_part
    if element in envelope.headers or (parent is envelope.root[0] and parent is not envelope.body):
        return not is_security_part or element.tag == ENCRYPTED_HEADER
    if parent is None or parent is envelope.body:  # no parent: made for the STR-Transform
        return True
    if parent in security.tokens:
        return element is _content_of(parent)
    ancestors, signature = set(element.iterancestors()), signed.signature
    if signature.element in ancestors:
        is_key_reference = element is signature.key_info or (
            parent is signature.key_info and element.tag == TOKEN_REFERENCE
        )
        return is_key_reference and element.find(EMBEDDED) is None
    return not ancestors.isdisjoint(signed.covered)


def _check_coverage(message: Incoming, protection: Protection, signed: frozenset[Element]) -> None:
    security, timestamp = message.security, message.security.timestamp
    is_asked_for = protection.is_minimum or bool(protection.signing_tokens)
    covers_timestamp = timestamp is not None and timestamp.element in signed
    if not _covers_body(message, protection, signed):
        if protection.signed.body or not is_asked_for:
            advice = f"; inside TLS, {Allow.UNSIGNED_BODY.advice}" if covers_timestamp else ""
            raise faults.invalid_security(f"the signature does not cover the Body{advice}")
        if not covers_timestamp and message.is_request:
            raise faults.invalid_security("the signature covers neither the Body nor a Timestamp")
    if timestamp is not None and protection.signs_timestamp and not covers_timestamp:
        raise faults.invalid_security(
            f"the signature does not cover the Timestamp; {Allow.UNSIGNED_TIMESTAMP.advice}"
        )
    _check_headers(message, protection.signed, signed)
    for token in (*security.tokens, security.username):
        if (
            token is not None
            and _role_of(token, message, protection) is True
            and not _covers_token(signed, token)
        ):
            raise faults.invalid_security(
                f"the signature does not cover the {local_name(token)}; "
                f"{Allow.UNSIGNED_TOKEN.advice}"
            )


def _check_headers(message: Incoming, parts: Parts, signed: frozenset[Element]) -> None:
    missed = [
        local_name(header)
        for header in (message.envelope.headers if parts.headers else ())
        if header not in signed and header is not message.security.element
        if (
            _is_acted_on(header, message)
            if parts.headers == "all"
            else parts.has_header(tag_of(header))
        )
    ]
    if missed:
        raise faults.invalid_security(
            f"the signature does not cover the headers {quoted(missed)}; "
            f"{Allow.UNSIGNED_HEADERS.advice}"
        )


def _check_endorsements(
    message: Incoming, protection: Protection, signatures: list[SignedBy]
) -> None:
    """What each signature must cover besides the message: another signature, or its own token."""
    security, first = message.security, signatures[0]
    stamp = [security.timestamp.element] if security.timestamp else []
    endorsed = [first.signature.element] if protection.is_signed else stamp
    due = [
        (each, [] if each.token is None or not protection.protects_tokens else [each.token])
        for each in signatures
    ]
    for role, (signed, elements) in zip(
        protection.endorsers, due[protection.is_signed :], strict=False
    ):
        elements += [*endorsed, *([message.envelope.body] if role.parts.body else [])]
        _check_headers(message, role.parts, signed.covered)
    if protection.is_signed:
        due[0][1].extend(security.confirmations)
        carried = [
            x
            for x in protection.tokens
            if isinstance(x.token, X509Token) and x.token.reference == "token"
        ]
        if any(role.signed for role in carried):
            shown = [each for each in security.items if is_certificate_token(each)]
            due[0][1].extend(shown if first.covered.isdisjoint(shown) else ())
    for signed, elements in due:
        for element in elements:
            if not _covers_token(signed.covered, element):
                raise faults.invalid_security(
                    f"a signature does not cover the {local_name(element)}, as its policy asks"
                )


def _selected(message: Incoming, protection: Protection) -> list[Element]:
    wanted = (protection.signed, *(role.parts for role in protection.endorsers))
    return [
        each
        for parts in wanted
        for xpath in parts.elements
        for each in message.envelope.select(xpath.select)
    ]


def _role_of(token: Element, message: Incoming, protection: Protection) -> bool | str:
    """Whether the message's signature must cover a token. One that no policy named, it must."""
    role = protection.role_of(PasswordToken if token is message.security.username else IssuedToken)
    if protection.is_minimum:
        return role is None or role.signed
    return role is not None and protection.is_signed and role.signed


def _covers_body(
    message: Incoming, protection: Protection, signed: frozenset[Element] | None = None
) -> bool:
    signed = message.signed if signed is None else signed
    return message.envelope.body in signed or _covers_sole_child(message, protection)


def _check_profile(message: Incoming) -> None:
    """A profile that skipped these headers would take a message that was signed for elsewhere."""
    for header in message.signed if message.is_request else ():
        if header.tag in _BINDING_HEADERS and header.tag not in message.rules.understood:
            raise faults.invalid_security(
                f"the message has a signed {local_name(header)} header, which the "
                f"{message.rules.profile.name} profile does not check; use the sender's profile"
            )


def _covers_sole_child(message: Incoming, protection: Protection) -> bool:
    """Safe only while no other signed element could have changed places with that child."""
    body, understood = message.envelope.body, message.rules.understood
    if protection.signed.body != "content" or len(body) != 1:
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
