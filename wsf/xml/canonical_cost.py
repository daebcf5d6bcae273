"""What it will cost to canonicalize an element, worked out before it is done."""

from typing import NamedTuple

from lxml import etree

from wsf.limits import Limits
from wsf.xml.effort import leave_loop
from wsf.xml.names import Element

DECLARATION_MARKUP = len(' xmlns:=""')
_MOST_STEPS_ON_LOOP = 8_000_000


class Budget:
    """What the references of one signature have cost so far."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._steps = 0

    def check(self, steps: int) -> None:
        """For an estimate from above, in place of which the true cost will be spent."""
        if self._steps + steps > self.limits.canonical_steps:
            self.limits.refuse("canonical_steps")

    def spend(self, steps: int) -> None:
        total = self._steps + steps
        if total > self.limits.canonical_steps:
            self.limits.refuse("canonical_steps")
        if total > _MOST_STEPS_ON_LOOP:
            leave_loop()
        self._steps = total


class Survey(NamedTuple):
    elements: int
    repeated_bytes: int
    """At most this much of the exclusive form is declarations that the document made only once."""
    has_ampersand: bool
    """In a namespace URI."""


def survey(root: Element) -> Survey:
    """Exclusive C14N declares a namespace anew wherever it is used below one that did not."""
    longest: dict[str | None, int] = {}
    elements = repeated = qualified_attributes = longest_prefix = 0
    has_ampersand = False

    def declare(prefix: str | None, uri: str) -> None:
        nonlocal has_ampersand, longest_prefix
        prefix_bytes = len((prefix or "").encode())
        size = DECLARATION_MARKUP + prefix_bytes + len(uri.encode()) + 4 * uri.count("&")
        key = _slot_of(prefix)
        longest[key] = max(size, longest.get(key, 0))
        longest_prefix = max(prefix_bytes, longest_prefix)
        has_ampersand |= "&" in uri

    for prefix, uri in root.nsmap.items():
        declare(prefix, uri)
    for _, item in etree.iterwalk(root, events=("start-ns", "start")):
        if isinstance(item, tuple):
            declare(*item)
        if not isinstance(item, Element):
            continue
        elements += 1
        prefix, parent = item.prefix, item.getparent()
        if item is root or parent is None or prefix != parent.prefix:
            repeated += longest.get(_slot_of(prefix), DECLARATION_MARKUP)
        for name in item.keys():  # noqa: SIM118 - an element iterates over its children
            if name[0] == "{":  # lxml does not tell its prefix
                qualified_attributes += 1
                repeated += len(name.encode()) + DECLARATION_MARKUP
    return Survey(elements, repeated + qualified_attributes * longest_prefix, has_ampersand)


def _slot_of(prefix: str | None) -> str | None:
    """Prefixes that begin alike are taken together, so that inventing them takes little memory."""
    return prefix[:2] if prefix else None


def most_prefixes_in_scope(element: Element) -> tuple[int, int]:
    """Anywhere in `element`: how many, and their length together."""
    parent = element.getparent()
    totals = [0]
    for prefix in () if parent is None else parent.nsmap:
        totals.append(totals[-1] + len((prefix or "").encode()) + 1)
    count, size = len(totals) - 1, totals[-1]
    # "start" only hands the interpreter back now and then.
    for event, item in etree.iterwalk(element, events=("start-ns", "end-ns", "start")):
        if isinstance(item, tuple):
            totals.append(totals[-1] + len(item[0].encode()) + 1)
            count, size = max(count, len(totals) - 1), max(size, totals[-1])
        elif event == "end-ns":
            totals.pop()
    return count, size
