"""The multi-references of SOAP encoding: an element that stands for another with that id.

Each reference is read as its own copy of the value, so a short message could stand for a vast or
an endless one. What the references come to is therefore measured before any value is made.
"""

from collections.abc import Sequence

from lxml import etree

from wsf import Element
from wsf.errors import quoted
from wsf.limits import DEFAULT_LIMITS
from wsf_bindings.wsdl.values.model import ENC11, ENC12, Misfit

# Sizes count an element as one, and likewise this many characters.
_CHARACTERS_PER_ELEMENT = 32
_MOST_GROWTH = 20
_ALWAYS_ALLOWED = 20_000
_REFERRERS = etree.XPath(
    "descendant-or-self::*[@href or @enc:ref]", namespaces={ENC12.prefix: ENC12.uri}
)
_REF, _ID, _ROOT = ENC12.tag("ref"), ENC12.tag("id"), ENC11.tag("root")


def has_references(elements: Sequence[Element]) -> bool:
    return any(map(_REFERRERS, elements))


class References:
    """Those among `elements`. None leads outside them, where a signature may not reach."""

    def __init__(self, elements: Sequence[Element]) -> None:
        self._targets: dict[Element, Element] = {}
        if has_references(elements):
            self._resolve(elements)
        used = set(self._targets.values())
        self.roots = [x for x in elements if x not in used and x.get(_ROOT) not in ("0", "false")]
        """The elements that are not there only to be referred to."""
        self._measures: dict[Element, tuple[int, int] | None] = {}
        if self._targets:
            self._check_growth(elements)

    def target(self, node: Element) -> Element:
        while node in self._targets:
            node = self._targets[node]
        return node

    def _resolve(self, elements: Sequence[Element]) -> None:
        by_id: dict[str, Element] = {}
        wanted: dict[Element, str] = {}
        for node in (each for element in elements for each in element.iter(etree.Element)):
            name = node.get(_ID, node.get("id"))
            if name is not None and by_id.setdefault(name, node) is not node:
                raise Misfit(f"the id {quoted(name)} occurs more than once")
            if (href := node.get("href")) is not None and not href.startswith("#"):
                raise Misfit("a reference leads outside the message")
            if (reference := node.get(_REF, href)) is not None:
                wanted[node] = reference.removeprefix("#")
        for node, name in wanted.items():
            if name not in by_id:
                raise Misfit(f"a reference names the id {quoted(name)}, which no element has")
            self._targets[node] = by_id[name]

    def _check_growth(self, elements: Sequence[Element]) -> None:
        sent = sum(_size(each) for element in elements for each in element.iter())
        most = min(_ALWAYS_ALLOWED + _MOST_GROWTH * sent, max(2 * sent, DEFAULT_LIMITS.elements))
        if sum(self._measure(each, 0)[0] for each in self.roots) > most:
            raise Misfit(f"its references make it larger than {most} elements")

    def _measure(self, node: Element, level: int) -> tuple[int, int]:
        """The size and the height of `node` with its references followed."""
        if node in self._measures:
            measure = self._measures[node]
            if measure is None:
                raise Misfit("its references form a cycle")
        elif level > DEFAULT_LIMITS.depth:
            measure = 0, 0
        else:
            self._measures[node] = None
            inner = [self._targets[node]] if node in self._targets else node
            parts = [self._measure(each, level + 1) for each in inner]
            size = _size(node) + sum(size for size, _ in parts)
            measure = self._measures[node] = size, max((x + 1 for _, x in parts), default=0)
        if level + measure[1] > DEFAULT_LIMITS.depth:
            raise Misfit(f"its references nest deeper than {DEFAULT_LIMITS.depth} levels")
        return measure


def _size(node: Element) -> int:
    characters = len(node.text or "") + len(node.tail or "") + sum(map(len, node.values()))
    return 1 + characters // _CHARACTERS_PER_ELEMENT
