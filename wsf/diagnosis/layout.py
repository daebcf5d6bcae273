"""Where the parts of a document belong. A signed part that was moved still matches its digest."""

from wsf.keys.key_info import TOKEN_REFERENCE
from wsf.security.check.header import SECURITY, TIMESTAMP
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
        self._security_items = [each for part in self.security_headers for each in children(part)]

    def subject_of(self, signature: Element) -> str:
        holder = signature.getparent()
        if holder is None or holder in self.security_headers:
            return "the message"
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
            parts = [*self.headers, *self._security_items, self.body]
        return [
            local_name(part)
            for part in parts
            if part.tag not in (SECURITY, SIGNATURE, TOKEN_REFERENCE)
            and covered.isdisjoint((part, *part.iterancestors()))
        ]

    def _is_in_place(self, element: Element) -> bool:
        if self.body is None:
            return True
        if element.tag in _BODIES:
            return element is self.body
        if element.tag == TIMESTAMP:
            return element in self._security_items
        if element in self.headers or self.body in element.iterancestors():
            return True
        if element in self._security_items and element.tag in ASSERTIONS:
            return True
        stands_in_for_payload = self.body.find(tag_of(element)) is not None
        return not stands_in_for_payload and not tag_of(element).startswith(_HEADER_NAMESPACES)
