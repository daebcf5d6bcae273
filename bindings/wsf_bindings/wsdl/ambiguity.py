"""Loosens a content model in which a child could match in two places.

XML Schema forbids that and libxml2 refuses it, but .NET and Java let it pass, so contracts have it.
The ambiguous stretch of the sequence becomes any number of its elements, in any order. That takes
all that the original takes. The rest of the type is checked as before.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement

from wsf import Element
from wsf.xml.names import XS, local_name
from wsf.xml.reading import resolve_qname
from wsf.xml.writing import detached, verbatim
from wsf_bindings.wsdl.components import Components, Name
from wsf_bindings.wsdl.markup import SCHEMA

_ANY, _ELEMENT, _SEQUENCE = XS.tag("any"), XS.tag("element"), XS.tag("sequence")
_PARTICLES = (_ANY, _ELEMENT, _SEQUENCE, XS.tag("choice"), XS.tag("all"), XS.tag("group"))
_ANY_NUMBER = {"minOccurs": "0", "maxOccurs": "unbounded"}


class Loosener:
    def __init__(self, components: Components) -> None:
        self._definitions = components.definitions

    def loosen(self, complex_type: Element) -> bool:
        """Change the type in place. False if we see no way."""
        holder = _holder(complex_type)
        if (top := next(holder.iterchildren(*_PARTICLES), None)) is None:
            return False
        own = list(_flattened(top))
        if self._yield_to_base(holder, own):
            return True
        leaves = [list(self._leaves(each, ())) for each in own]
        clashes = [
            (first, last)
            for first, last in combinations_with_replacement(range(len(own)), 2)
            if self._clash(own[first : last + 1], leaves[first], leaves[last])
        ]
        if not clashes:
            return False
        start, end = min(first for first, _ in clashes), max(last for _, last in clashes) + 1
        inside = [leaf for each in leaves[start:end] for leaf in each]
        if any(each.tag == _ANY or not _alike(each, top) for each in inside):
            skips = any(each.get("processContents") == "skip" for each in inside)
            loose = XS.element("any", processContents="skip" if skips else "lax", **_ANY_NUMBER)
            end = len(own)
        else:
            loose = XS.element("choice", *self._distinct(inside), **_ANY_NUMBER)
        before, after = map(verbatim, own[:start]), map(verbatim, own[end:])
        holder.replace(top, XS.element("sequence", *before, loose, *after))
        return True

    def _yield_to_base(self, holder: Element, own: list[Element]) -> bool:
        """Where the base ends in a repeated wildcard, that takes what an extension adds."""
        base, seen = holder, set()
        while local_name(base) == "extension" and base not in seen:
            seen.add(base)
            name = Name("type", resolve_qname(base, base.get("base", "")))
            if name not in self._definitions:
                return False
            base = _holder(self._definitions[name])
            if inherited := [x for top in base.iterchildren(*_PARTICLES) for x in _flattened(top)]:
                last = inherited[-1]
                if last.tag != _ANY or last.get("maxOccurs") != "unbounded":
                    return False
                leaves = [leaf for each in own for leaf in self._leaves(each, ())]
                if not all(_covers(last, each) for each in leaves):
                    return False
                holder.remove(next(holder.iterchildren(*_PARTICLES)))
                return True
        return False

    def _clash(self, stretch: list[Element], first: list[Element], last: list[Element]) -> bool:
        """Whether a child could belong to the stretch's first particle as well as to its last."""
        if len(stretch) == 1:
            return any(self._overlap(a, b) for n, a in enumerate(first) for b in first[:n])
        head = stretch[0]
        is_fixed = head.get("minOccurs", "1") == head.get("maxOccurs", "1")
        if head.tag in (_ANY, _ELEMENT) and is_fixed:
            return False
        if any(x.tag in (_ANY, _ELEMENT) and x.get("minOccurs") != "0" for x in stretch[1:-1]):
            return False
        return any(self._overlap(a, b) for a in first for b in last)

    def _overlap(self, one: Element, other: Element) -> bool:
        if one.tag == _ANY:
            return other.tag == _ANY or _covers(one, other)
        if other.tag == _ANY:
            return _covers(other, one)
        return _tag(one) in self._heads(other) or _tag(other) in self._heads(one)

    def _heads(self, leaf: Element) -> list[str]:
        """The element's name, and those of the elements that it may stand in for."""
        names = [_tag(leaf)]
        while (
            leaf.get("ref")
            and (found := self._definitions.get(Name("element", names[-1]))) is not None
        ):
            head = resolve_qname(found, found.get("substitutionGroup", ""))
            if not head or head in names:
                break
            names.append(head)
        return names

    def _distinct(self, leaves: list[Element]) -> Iterator[Element]:
        first = {_tag(each): each for each in reversed(leaves)}
        for leaf in reversed(first.values()):
            if not any(head in first for head in self._heads(leaf)[1:]):
                copy = detached(leaf)
                copy.attrib.update({"minOccurs": "1", "maxOccurs": "1"})
                yield verbatim(copy)

    def _leaves(self, particle: Element, groups: tuple[Name, ...]) -> Iterator[Element]:
        if particle.tag in (_ANY, _ELEMENT):
            yield particle
            return
        if reference := particle.get("ref"):
            name = Name("group", resolve_qname(particle, reference))
            if name in groups or name not in self._definitions:
                return
            particle, groups = self._definitions[name], (*groups, name)
        for each in particle.iterchildren(*_PARTICLES):
            yield from self._leaves(each, groups)


def _holder(complex_type: Element) -> Element:
    """The element whose child is the content model."""
    return next(complex_type.iterfind(f"{XS.tag('complexContent')}/*[@base]"), complex_type)


def _flattened(particle: Element) -> Iterator[Element]:
    is_once = particle.get("minOccurs", "1") == particle.get("maxOccurs", "1") == "1"
    if particle.tag == _SEQUENCE and is_once:
        for each in particle.iterchildren(*_PARTICLES):
            yield from _flattened(each)
    else:
        yield particle


def _setting(element: Element, name: str) -> str:
    return next(element.iterancestors(SCHEMA)).get(name, "")


def _alike(one: Element, other: Element) -> bool:
    """Whether a local element would keep its name in the other's schema."""
    settings = ("targetNamespace", "elementFormDefault")
    return all(_setting(one, each) == _setting(other, each) for each in settings)


def _tag(leaf: Element) -> str:
    if reference := leaf.get("ref"):
        return resolve_qname(leaf, reference)
    is_qualified = (leaf.get("form") or _setting(leaf, "elementFormDefault")) == "qualified"
    namespace, name = _setting(leaf, "targetNamespace"), leaf.get("name", "")
    return f"{{{namespace}}}{name}" if namespace and is_qualified else name


def _covers(wildcard: Element, leaf: Element) -> bool:
    allowed = wildcard.get("namespace", "##any").split()
    if leaf.tag == _ANY or allowed == ["##any"]:
        return allowed in (["##any"], leaf.get("namespace", "##any").split())
    namespace, own = Name("element", _tag(leaf)).namespace, _setting(wildcard, "targetNamespace")
    if allowed == ["##other"]:
        return namespace not in (None, own)
    return (namespace or "##local") in allowed or (
        namespace == own and "##targetNamespace" in allowed
    )
