"""Canonical XML 1.0, inclusive and exclusive, with lxml's gaps closed."""

from dataclasses import dataclass

from lxml import etree

from wsf.errors import XmlError
from wsf.xml.names import XML, XSI, Element
from wsf.xml.parsing import reparse

DEFAULT_PREFIX = "#default"
_XSI_TYPES = etree.XPath(
    "descendant-or-self::*/@xsi:type", namespaces=XSI.nsmap, smart_strings=False
)


@dataclass(frozen=True, slots=True)
class Canonicalization:
    exclusive: bool = True
    prefixes: tuple[str, ...] = ()
    """The InclusiveNamespaces list."""

    def apply(self, element: Element, *, without: Element | None = None) -> bytes:
        """The canonical form of `element`, leaving out its descendant `without`."""
        # lxml gets only plain exclusive C14N right on an element in the middle of a document.
        if without is not None or not self.exclusive or self.prefixes:
            element = self._as_document(element, without)
        try:
            return etree.tostring(
                element,
                method="c14n",
                exclusive=self.exclusive,
                with_comments=False,
                inclusive_ns_prefixes=list(self.prefixes) or None,
            )
        except etree.C14NError as error:
            raise XmlError("a relative namespace URI has no canonical form") from error

    def _as_document(self, element: Element, without: Element | None) -> Element:
        copy = reparse(etree.tostring(element, encoding="utf-8", with_tail=False))
        if not self.exclusive:
            _inherit_xml_attributes(element, copy)
        if without is not None:
            remove_keeping_tail(_counterpart(without, element, copy))
        return copy


EXCLUSIVE = Canonicalization()
INCLUSIVE = Canonicalization(exclusive=False)


def protecting_types(element: Element) -> Canonicalization:
    """Exclusive C14N that also covers the prefixes in `xsi:type` values, which it would drop."""
    prefixes = {value.strip().rpartition(":")[0] for value in _XSI_TYPES(element)}
    return Canonicalization(prefixes=tuple(sorted(prefixes - {""})))


def remove_keeping_tail(element: Element) -> None:
    parent, previous = element.getparent(), element.getprevious()
    if parent is None:
        raise XmlError("the root element cannot be left out of its own document")
    if previous is None:
        parent.text = (parent.text or "") + (element.tail or "")
    else:
        previous.tail = (previous.tail or "") + (element.tail or "")
    parent.remove(element)


def _inherit_xml_attributes(original: Element, copy: Element) -> None:
    for ancestor in original.iterancestors():
        for name, value in ancestor.items():
            if XML.holds(name) and name not in copy.attrib:
                copy.set(name, value)


def _counterpart(descendant: Element, original: Element, copy: Element) -> Element:
    parent = descendant.getparent()
    if descendant is original or parent is None:
        return copy
    return _counterpart(parent, original, copy)[parent.index(descendant)]
