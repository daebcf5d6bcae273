"""Canonical XML 1.0, inclusive and exclusive, with lxml's gaps closed."""

import re
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from lxml import etree

from wsf.errors import XmlError
from wsf.limits import Limits
from wsf.xml.canonical_cost import most_prefixes_in_scope
from wsf.xml.copying import check_room_for_copy
from wsf.xml.effort import leave_loop
from wsf.xml.names import XML, XSI, Element, local_name
from wsf.xml.parsers import run_on_start_tag
from wsf.xml.parsing import reparse
from wsf.xml.relative_namespaces import RelativeNamespace, check_no_stand_in, with_stand_ins
from wsf.xml.writing import with_attributes

DEFAULT_PREFIX = "#default"
_XSI_TYPES = etree.XPath(
    "descendant-or-self::*/@xsi:type", namespaces=XSI.nsmap, smart_strings=False
)
_AMPERSAND = ord("&")  # given bytes, `in` first raises and swallows a TypeError
_USUAL_PREFIX = re.compile(r"[A-Za-z][\w-]{0,31}", re.ASCII)
_BAD_URI = "a namespace URI that is relative or malformed has no canonical form"
_LONGEST_SEARCH = 4_000_000
_MOST_INHERITED = 4096
_NEGLIGIBLE_SHARE = 250
_COUNT_ELEMENTS = etree.XPath("count(descendant-or-self::*)")
_DECLARED_AMPERSAND = re.compile(rb' xmlns(?::[^\s="]++)?="[^"&]*+&')
# A processing instruction is matched only to pass over it: its text may look like a tag.
_DECLARATIONS = re.compile(rb'<(?:\?.*?\?>|[^ >]++((?: xmlns(?::[^=]++)?="[^"]*+")*+))', re.DOTALL)
_PROBE = etree.tostring(reparse(b'<a xmlns="urn:&amp;"/>'), method="c14n")
_LIBXML2_AMPERSAND = _PROBE.split(b'"')[1].removeprefix(b"urn:")


@dataclass(frozen=True, slots=True)
class Canonicalization:
    exclusive: bool = True
    prefixes: tuple[str, ...] = ()
    """The InclusiveNamespaces list."""

    def apply(
        self, element: Element, *, without: Element | None = None, limits: Limits | None = None
    ) -> bytes:
        """The canonical form of `element`, leaving out its descendant `without`.

        `limits` bound the copy that a relative namespace takes.
        """
        if self.copies(element, without):
            element = self._as_document(element, without)
        try:
            canonical = self._of(element)
        except RelativeNamespace:
            leave_loop()
            if limits is not None:
                check_room_for_copy(element, limits)
            serialized = etree.tostring(element, encoding="utf-8", with_tail=False)
            check_no_stand_in(canonical := self._of(reparse(with_stand_ins(serialized))))
        return _escape_namespaces(canonical) if _AMPERSAND in canonical else canonical

    def _of(self, element: Element) -> bytes:
        def work() -> bytes:
            return etree.tostring(
                element,
                method="c14n",
                exclusive=self.exclusive,
                with_comments=False,
                inclusive_ns_prefixes=list(self.prefixes) if self.prefixes else None,
            )

        try:
            return run_on_start_tag(element, work, self.prefixes)
        except etree.C14NError as error:
            raise RelativeNamespace(_BAD_URI) from error

    def write(self, element: Element, file: Any, *, without: Element | None = None) -> None:
        """The same, piece by piece. No namespace URI in `element` may hold an ampersand."""
        if self.copies(element, without):
            element = self._as_document(element, without)

        def work() -> None:
            etree.ElementTree(element).write(
                file,
                method="c14n",
                exclusive=self.exclusive,
                with_comments=False,
                inclusive_ns_prefixes=list(self.prefixes) or None,
            )

        try:
            run_on_start_tag(element, work, self.prefixes)
        except etree.C14NError as error:
            raise RelativeNamespace(_BAD_URI) from error

    def copies(self, element: Element, without: Element | None) -> bool:
        """Whether it takes a second tree."""
        return without is not None or (self is not EXCLUSIVE and not self._works_in_place(element))

    def namespace_steps(self, element: Element, limits: Limits) -> int:
        """A bound on the work that the size of the output does not show.

        At every element, libxml2 looks up each inclusive prefix by walking the ancestors and
        comparing it with every prefix that they declare.
        """
        if (self.exclusive and not self.prefixes) or not len(element):
            return 0
        elements = int(_COUNT_ELEMENTS(element))

        def steps(prefixes_in_scope: int, their_length: int) -> int:
            look_ups = len(self.prefixes) if self.exclusive else prefixes_in_scope
            return elements * look_ups * (limits.depth + their_length)

        at_worst = steps(limits.namespaces, limits.namespaces * (limits.namespace_bytes + 1))
        # Even if every reference is overcharged like this, most of the budget must be left.
        if at_worst * max(_NEGLIGIBLE_SHARE, 3 * limits.references) < limits.canonical_steps:
            return at_worst
        return steps(*most_prefixes_in_scope(element))

    def _works_in_place(self, element: Element) -> bool:
        """lxml gets only exclusive C14N right on an element in the middle of a document."""
        if not self.prefixes:
            return self.exclusive
        # For a root it asks the thread that made the tree, which may be another.
        is_inner = element.getparent() is not None
        return self.exclusive and is_inner and all(map(_USUAL_PREFIX.fullmatch, self.prefixes))

    def _as_document(self, element: Element, without: Element | None) -> Element:
        data = etree.tostring(element, encoding="utf-8", with_tail=False)
        if not self.exclusive:
            data = with_attributes(data, _inherited_attributes(element))
        copy = reparse(data)
        if without is not None:
            remove_keeping_tail(_counterpart(without, element, copy))
        return copy


EXCLUSIVE = Canonicalization()
INCLUSIVE = Canonicalization(exclusive=False)


def protecting_types(element: Element) -> Canonicalization:
    """Exclusive C14N that also covers the prefixes in `xsi:type` values, which it would drop."""
    prefixes = {value.strip().rpartition(":")[0] for value in _XSI_TYPES(element)}
    # Split as the receiver will split the list, since a value need not be a valid name.
    return Canonicalization(prefixes=tuple(sorted(set(" ".join(prefixes).split()))))


def remove_keeping_tail(element: Element) -> None:
    parent, previous = element.getparent(), element.getprevious()
    if parent is None:
        raise XmlError("the root element cannot be left out of its own document")
    if previous is None:
        parent.text = (parent.text or "") + (element.tail or "")
    else:
        previous.tail = (previous.tail or "") + (element.tail or "")
    parent.remove(element)


def _escape_namespaces(canonical: bytes) -> bytes:
    """An ampersand in a namespace URI must be &amp;, which libxml2 does not write."""
    # A long search would keep the interpreter from the event loop.
    if len(canonical) < _LONGEST_SEARCH and not _DECLARED_AMPERSAND.search(canonical):
        return canonical
    escaped, done = BytesIO(), 0
    for found in _DECLARATIONS.finditer(canonical):
        if found[1] and b"&" in found[1]:
            escaped.write(canonical[done : found.start(1)])
            escaped.write(found[1].replace(_LIBXML2_AMPERSAND, b"&amp;"))
            done = found.end()
    escaped.write(canonical[done:])
    return escaped.getvalue()


def _inherited_attributes(element: Element) -> dict[str, str]:
    inherited: dict[str, str] = {}
    for ancestor in element.iterancestors():
        for name, value in ancestor.items():
            if XML.holds(name) and name not in element.attrib:
                inherited.setdefault(f"xml:{local_name(name)}", value)
    # Each reference copies them, and escaping holds the interpreter's lock.
    if sum(map(len, (*inherited, *inherited.values()))) > _MOST_INHERITED:
        raise XmlError(f"the inherited xml: attributes are over {_MOST_INHERITED} characters")
    return inherited


def _counterpart(descendant: Element, original: Element, copy: Element) -> Element:
    parent = descendant.getparent()
    if descendant is original or parent is None:
        return copy
    return _counterpart(parent, original, copy)[parent.index(descendant)]
