"""Policy markup as values, which can be compared before they are written."""

from typing import NamedTuple

from lxml import etree

from wsf import Element
from wsf_bindings.wsdl.wspolicy.vocabulary import SP, WSP


class Node(NamedTuple):
    tag: str
    children: tuple["Node", ...] = ()
    attributes: tuple[tuple[str, str], ...] = ()
    text: str | None = None
    prefixes: tuple[tuple[str, str], ...] = ()

    def having(self, attribute: str, value: str) -> "Node":
        return self._replace(attributes=(*self.attributes, (attribute, value)))

    def write_into(self, parent: Element) -> None:
        """In place, since moving an element may lose the prefixes that an XPath uses."""
        element = etree.SubElement(parent, self.tag, dict(self.attributes), dict(self.prefixes))
        element.text = self.text
        for each in self.children:
            each.write_into(element)


def node_of(element: Element) -> Node:
    attributes = tuple((str(name), str(value)) for name, value in element.items())
    text = None if len(element) else element.text
    return Node(str(element.tag), tuple(map(node_of, element.iterchildren("*"))), attributes, text)


def flag(name: str) -> Node:
    return Node(SP.tag(name))


def policy(*assertions: Node | None) -> Node:
    return Node(WSP.tag("Policy"), tuple(filter(None, assertions)))


def nesting(name: str, *assertions: Node | None) -> Node:
    return Node(SP.tag(name), (policy(*assertions),))
