"""Refuses signature wrapping.

A signed element that was moved still matches its digest. So wsa:To, the Timestamp or a token could
be hidden with the signature intact, if its place in the message were not checked too.
"""

from collections.abc import Iterable

from wsf.keys.key_info import TOKEN_REFERENCE
from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.security import faults
from wsf.security.check.coverage import SECURITY_NAMESPACES, content_of, selected
from wsf.security.check.decryption import ENCRYPTED_HEADER
from wsf.security.check.header import EMBEDDED
from wsf.security.check.signers import SignedBy
from wsf.soap.envelope import Envelope
from wsf.xml.encryption import ENCRYPTED_DATA
from wsf.xml.names import Element, local_name, tag_of


def check_places(message: Incoming, protection: Protection, signed: SignedBy) -> None:
    strays = [each for each in signed.covered if not _is_in_place(each, message, signed)]
    if not strays:
        return
    if protection.signed.elements:  # `check_revealed` will see what these hold
        listed = message.security.encrypted_parts
        strays = [x for x in strays if x.tag != ENCRYPTED_DATA or f"#{x.get('Id')}" not in listed]
    _check_selected(message, protection, strays)


def check_revealed(message: Incoming, protection: Protection, revealed: Iterable[Element]) -> None:
    """For elements that were signed on their own, as ciphertext."""
    blocks = {message.envelope.body, *message.envelope.headers} - message.signed
    inner = [x for x in revealed if x in message.signed and not blocks.isdisjoint(_above(x))]
    strays = [
        each
        for each in inner
        if message.signed.isdisjoint(_above(each)) and each.getparent() is not message.envelope.body
    ]
    _check_selected(message, protection, strays)


def _check_selected(message: Incoming, protection: Protection, strays: list[Element]) -> None:
    chosen = selected(message, protection) if strays else []
    for element in strays:
        if element not in chosen:
            raise faults.invalid_security(
                f"the signed {local_name(element)} is not where it belongs: signature wrapping"
            )


def _is_in_place(element: Element, message: Incoming, signed: SignedBy) -> bool:
    envelope, security = message.envelope, message.security
    if element is envelope.body or element is security.element or element in security.tokens:
        return True
    is_security_part = tag_of(element).startswith(SECURITY_NAMESPACES)
    if element in security.items:
        return is_security_part
    if element in envelope.headers or _is_header_for_another(element, envelope):
        return not is_security_part or element.tag == ENCRYPTED_HEADER
    parent = element.getparent()
    if parent is None or parent is envelope.body:  # no parent: made for the STR-Transform
        return True
    if parent in security.tokens:
        return element is content_of(parent)
    ancestors, signature = _above(element), signed.signature
    if signature.element in ancestors:
        is_key_reference = element is signature.key_info or (
            parent is signature.key_info and element.tag == TOKEN_REFERENCE
        )
        return is_key_reference and element.find(EMBEDDED) is None
    return not ancestors.isdisjoint(signed.covered)


def _above(element: Element) -> set[Element]:
    return set(element.iterancestors())


def _is_header_for_another(element: Element, envelope: Envelope) -> bool:
    parent = element.getparent()
    return parent is envelope.root[0] and parent is not envelope.body
