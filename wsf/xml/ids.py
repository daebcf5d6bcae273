"""Finds the element that an ID names."""

from wsf.errors import XmlError, quoted
from wsf.xml.names import WSU, XML, Element

WSU_ID = WSU.tag("Id")
_ID_ATTRIBUTES = frozenset(
    {WSU_ID, XML.tag("id"), "Id", "ID", "id", "AssertionID", "RequestID", "ResponseID"}
)


class Ids:
    """Every ID under `root`, whichever attribute spells it.

    An ID may repeat as long as nothing looks it up: payloads use `id` for their own ends.
    """

    def __init__(self, root: Element) -> None:
        self.root = root
        self._elements: dict[str, Element] = {}
        self._repeated: set[str] = set()
        self.add(root)

    def add(self, subtree: Element) -> None:
        for element in subtree.iter("*"):
            for name in element.keys():  # noqa: SIM118 - an element iterates over its children
                if name in _ID_ATTRIBUTES:
                    self._note(element.get(name, ""), element)

    def _note(self, value: str, element: Element) -> None:
        if self._elements.setdefault(value, element) is not element:
            self._repeated.add(value)

    def find(self, value: str) -> Element:
        if value in self._repeated:
            raise XmlError(f"the ID {quoted(value)} is on more than one element")
        if value not in self._elements:
            raise XmlError(f"no element has the ID {quoted(value)}")
        return self._elements[value]

    def dereference(self, uri: str) -> Element:
        """Follow a same-document reference. Nothing is ever fetched."""
        if not uri:
            return self.root
        if not uri.startswith("#"):
            raise XmlError(f"the reference {quoted(uri)} points outside the message")
        return self.find(uri[1:])
