"""Bounds the cost of keeping copies of parts of a received message."""

from collections.abc import Iterable

from lxml import etree

from wsf.errors import XmlError
from wsf.limits import Limits
from wsf.xml.canonical_cost import DECLARATION_MARKUP
from wsf.xml.effort import leave_loop
from wsf.xml.names import Element
from wsf.xml.screening import check_memory, count

_MOST_BYTES = 4_000_000
_MOST_BYTES_ON_LOOP = 200_000


def check_copyable(elements: Iterable[Element], most_bytes: int = _MOST_BYTES) -> None:
    """Raise `XmlError` if copies of these elements would be too large.

    Each copy repeats every declaration in scope, so four bytes can become tens of thousands.
    """
    size = 0
    for each in elements:
        size += sum(
            DECLARATION_MARKUP + len(prefix or "") + len(uri) for prefix, uri in each.nsmap.items()
        )
        if size > most_bytes:
            raise XmlError("too many elements are under too many namespace declarations")
        if size > _MOST_BYTES_ON_LOOP:
            leave_loop()


def check_room_for_copy(element: Element, limits: Limits) -> None:
    """Before `element` is parsed into a second tree."""
    data = etree.tostring(element, encoding="utf-8", with_tail=False)
    as_received = len(data) - count(data, b"&quot;") * len("quot;")
    check_memory(data, as_received, limits, trees=2)
