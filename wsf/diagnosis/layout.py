"""Where the parts of a document belong. A signed part that was moved still matches its digest."""

from functools import cached_property

from wsf.keys.key_info import TOKEN_REFERENCE
from wsf.security.check.decryption import ENCRYPTED_HEADER
from wsf.security.check.header import SECURITY, TIMESTAMP
from wsf.xml.encryption import ENCRYPTED_DATA, data_references, is_of_attachment
from wsf.xml.names import (
    DS,
    SAML1,
    SAML2,
    SB,
    SB1,
    SBF,
    SOAP11,
    SOAP12,
    WSA,
    Element,
    local_name,
    tag_of,
)
from wsf.xml.reading import children

SIGNATURE = DS.tag("Signature")
ASSERTIONS = (SAML1.tag("Assertion"), SAML2.tag("Assertion"))
_BODIES = (SOAP11.tag("Body"), SOAP12.tag("Body"))
_HEADERS = (SOAP11.tag("Header"), SOAP12.tag("Header"))
_HEADER_NAMESPACES = tuple(each.tag("") for each in (WSA, SB, SB1, SBF))


def references_in(signature: Element) -> list[Element]:
    """Even if its algorithms are unknown to us."""
    return signature.findall(f"{DS.tag('SignedInfo')}/{DS.tag('Reference')}")


class Layout:
    """Tolerates any shape, since a malformed envelope needs explaining too."""

    def __init__(self, root: Element) -> None:
        self.root = root
        self.is_envelope = root.tag in (SOAP11.tag("Envelope"), SOAP12.tag("Envelope"))
        sections = children(root) if self.is_envelope else []
        self.body = next((each for each in sections if each.tag in _BODIES), None)
        self.headers = [
            each for part in sections if part.tag in _HEADERS for each in children(part)
        ]
        self.security_headers = [each for each in self.headers if each.tag == SECURITY]
        self.security_items = [each for part in self.security_headers for each in children(part)]

    @cached_property
    def ciphertexts(self) -> list[Element]:
        """The sender's own. What is encrypted within a token is for its issuer to sign."""
        listed = {uri for each in self.security_headers for uri in data_references(each)}
        return [
            each
            for each in (self.root.iter(ENCRYPTED_DATA) if self.is_envelope else ())
            if f"#{each.get('Id')}" in listed or self._holds_ciphertext(each.getparent())
            if not is_of_attachment(each)
        ]

    @property
    def has_encrypted_items(self) -> bool:
        """A token or a signature in the Security header: there is no telling which."""
        return any(each in self.security_items for each in self.ciphertexts)

    def _holds_ciphertext(self, parent: Element | None) -> bool:
        is_header = parent is not None and parent.tag == ENCRYPTED_HEADER
        return is_header or parent is self.body or parent in self.security_headers

    def subject_of(self, signature: Element) -> str:
        holder = signature.getparent()
        if holder is None or holder in self.security_headers:
            return "another signature (endorsing)" if self._endorses(signature) else "the message"
        own_id = holder.get("ID") or holder.get("AssertionID")
        return f"{local_name(holder)} {own_id}" if own_id else local_name(holder)

    def misplacement(self, covered: Element, signature: Element) -> str | None:
        """Why a reader of the document would take another element for the one that is signed."""
        holder = signature.getparent()
        if holder is not None and holder.tag in ASSERTIONS:
            if covered is holder:
                return None
            return "it is not the Assertion that holds the signature: signature wrapping"
        if self._is_in_place(covered):
            return None
        return f"the signed {local_name(covered)} is not where it belongs: signature wrapping"

    def uncovered(self, covered: set[Element]) -> list[str]:
        parts = [self.root]
        if self.body is not None:
            parts = [*self.headers, *self.security_items, self.body]
        return [
            local_name(part)
            for part in parts
            if part.tag not in (SECURITY, SIGNATURE, TOKEN_REFERENCE)
            and covered.isdisjoint((part, *part.iterancestors()))
        ]

    def _endorses(self, signature: Element) -> bool:
        others = {f"#{x.get('Id')}" for x in self.security_items if x.tag == SIGNATURE}
        return not others.isdisjoint(each.get("URI") for each in references_in(signature))

    def _is_in_place(self, element: Element) -> bool:
        if self.body is None:
            return True
        if element.tag in _BODIES:
            return element is self.body
        if element.tag == TIMESTAMP:
            return element in self.security_items
        if element in self.headers or self.body in element.iterancestors():
            return True
        if element in self.security_items and element.tag in ASSERTIONS:
            return True
        if element.getparent() in self.headers and element.tag == WSA.tag("Address"):
            return True
        if element.tag == ENCRYPTED_DATA and (
            element in self.security_items or element in self.ciphertexts
        ):
            return True
        stands_in_for_payload = self.body.find(tag_of(element)) is not None
        return not stands_in_for_payload and not tag_of(element).startswith(_HEADER_NAMESPACES)
