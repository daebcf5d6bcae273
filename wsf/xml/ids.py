"""Finds the element that an ID names."""

from array import array

from wsf.errors import XmlError, quoted
from wsf.xml.names import WSU, XML, Element

WSU_ID = WSU.tag("Id")
_ID_ATTRIBUTES = frozenset(
    {WSU_ID, XML.tag("id"), "Id", "ID", "id", "AssertionID", "RequestID", "ResponseID"}
)
_MOST_INDEXED = 10_000


class Ids:
    """Every ID under `root`, whichever attribute spells it.

    An ID may repeat as long as nothing looks it up: payloads use `id` for their own ends.
    """

    def __init__(self, root: Element) -> None:
        self.root = root
        self.names = 0
        """How many elements and attributes there are."""
        self._subtrees: list[Element] = []
        self._elements: dict[str, Element] = {}
        self._repeated: set[str] = set()
        self._unindexed = array("q")  # their hashes: an entry would take a node's memory again
        self.add(root)

    def add(self, subtree: Element) -> None:
        self._subtrees.append(subtree)
        names = 0
        for element in subtree.iter("*"):
            names += 1
            for name in element.keys():  # noqa: SIM118
                names += 1
                if name not in _ID_ATTRIBUTES:
                    continue
                value = element.get(name, "")
                if len(self._elements) < _MOST_INDEXED or value in self._elements:
                    self._note(value, element)
                else:
                    self._unindexed.append(hash(value))
        self.names += names

    def _note(self, value: str, element: Element) -> None:
        if self._elements.setdefault(value, element) is not element:
            self._repeated.add(value)

    def _search(self, value: str) -> None:
        for subtree in self._subtrees:
            for element in subtree.iter("*"):
                for name in element.keys():  # noqa: SIM118
                    if name in _ID_ATTRIBUTES and element.get(name) == value:
                        self._note(value, element)

    def find(self, value: str) -> Element:
        if value not in self._elements:
            if hash(value) in self._unindexed:
                self._search(value)
            if value not in self._elements:
                raise XmlError(f"no element has the ID {quoted(value)}")
        if value in self._repeated:
            raise XmlError(f"the ID {quoted(value)} is on more than one element")
        return self._elements[value]

    def dereference(self, uri: str) -> Element:
        """Follow a same-document reference. Nothing is ever fetched."""
        if not uri:
            return self.root
        if uri[0] != "#":
            raise XmlError(f"the reference {quoted(uri)} points outside the message")
        if uri.startswith("#xpointer("):
            raise XmlError(f"the reference {quoted(uri)} is an XPointer, which is not supported")
        return self.find(uri[1:])
