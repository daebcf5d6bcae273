"""Bounds the cost of keeping parts of a received message as bytes."""

from collections.abc import Iterable

from wsf.errors import XmlError
from wsf.xml.names import Element

_MOST_BYTES = 4_000_000
_MARKUP = len(' xmlns:=""')


def check_copyable(elements: Iterable[Element], most_bytes: int = _MOST_BYTES) -> None:
    """Each copy repeats every declaration in scope, so four bytes can become tens of thousands."""
    size = 0
    for each in elements:
        size += sum(_MARKUP + len(prefix or "") + len(uri) for prefix, uri in each.nsmap.items())
        if size > most_bytes:
            raise XmlError("too many elements are under too many namespace declarations")
