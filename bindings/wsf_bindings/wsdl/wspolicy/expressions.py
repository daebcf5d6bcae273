"""Brings WS-Policy expressions into normal form: a list of alternatives."""

from collections.abc import Iterable, Iterator
from itertools import chain, product
from math import prod
from typing import TypeAlias

from wsf import Element
from wsf.xml.names import WSU, XML
from wsf.xml.reading import children
from wsf_bindings.wsdl.wspolicy.assertions import Assertion, Unmet, is_true
from wsf_bindings.wsdl.wspolicy.vocabulary import WSP, WSP_VERSIONS, in_any

Alternative: TypeAlias = tuple[Assertion, ...]

MOST_ALTERNATIVES = 256
_DEEPEST = 64
_MOST_STEPS = 500_000

POLICY, REFERENCE = in_any(WSP_VERSIONS, "Policy"), in_any(WSP_VERSIONS, "PolicyReference")
POLICY_URIS = in_any(WSP_VERSIONS, "PolicyURIs")
_ALL, _CHOICE = in_any(WSP_VERSIONS, "Policy", "All"), in_any(WSP_VERSIONS, "ExactlyOne")
_OPTIONAL = in_any(WSP_VERSIONS, "Optional")


class Expressions:
    """Those of one document. All that is asked of one instance shares one bound on its work."""

    def __init__(self, definitions: Element) -> None:
        self._named: dict[str, Element] = {}
        for policy in definitions.iter(*POLICY):
            ids = filter(None, map(policy.get, (WSU.tag("Id"), XML.tag("id"), "Id")))
            for name in filter(None, (*(f"#{each}" for each in ids), policy.get("Name"))):
                self._named.setdefault(name, policy)
        self._expanded: dict[Element, list[Alternative]] = {}
        self._steps = 0

    def attached_to(self, subject: Iterable[Element]) -> tuple[Element, ...]:
        return tuple(self._resolved(each) for holder in subject for each in _attached_to(holder))

    def alternatives(self, expressions: Iterable[Element]) -> list[Alternative]:
        """Of all the expressions together. Those with an optional assertion come first."""
        return self.merge([self._expand(each, ()) for each in expressions])

    def merge(self, policies: list[list[Alternative]]) -> list[Alternative]:
        count = _bounded(prod(map(len, policies)))
        self.spend(count * sum(max(map(len, each), default=0) + 1 for each in policies))
        return [tuple(dict.fromkeys(chain(*each))) for each in product(*policies)]

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise Unmet("the policies of this port are too large to read")

    def _resolved(self, expression: Element) -> Element:
        """A reference that leads nowhere stays, and is refused like any unknown assertion."""
        if expression.tag in REFERENCE:
            return self._named.get(expression.get("URI", "").strip(), expression)
        return expression

    def _expand(self, element: Element, path: tuple[Element, ...]) -> list[Alternative]:
        element = self._resolved(element)
        if element in path:
            raise Unmet("it refers to itself")
        if len(path) > _DEEPEST:
            raise Unmet(f"it is nested more than {_DEEPEST} deep")
        if element not in self._expanded:
            self.spend(1 + len(element))
            parts = [self._expand(each, (*path, element)) for each in children(element)]
            self._expanded[element] = self._combine(element, parts)
        return self._expanded[element]

    def _combine(self, element: Element, parts: list[list[Alternative]]) -> list[Alternative]:
        if element.tag in _CHOICE:
            _bounded(sum(map(len, parts)))
            found = list(chain(*parts))
        elif element.tag in _ALL:
            found = self.merge(parts)
        else:
            found = [(Assertion(element, inner),) for inner in self.merge(parts)]
        return [*found, ()] if any(is_true(element.get(each)) for each in _OPTIONAL) else found


def _attached_to(holder: Element) -> Iterator[Element]:
    """One in a namespace that we do not know is refused, like any unknown assertion."""
    yield from holder.iterchildren("{*}Policy", "{*}PolicyReference")
    for name in POLICY_URIS:
        for uri in holder.get(name, "").split():
            yield WSP.element("PolicyReference", URI=uri)


def _bounded(count: int) -> int:
    if count > MOST_ALTERNATIVES:
        raise Unmet(f"it has more than {MOST_ALTERNATIVES} alternatives")
    return count
