"""A short way to write a schema: as a table of content models.

In a content model, `name` refers to a global element, `name=type` declares a local
one, `@` marks an attribute and `##` a wildcard. `?`, `*` and `+` count as in a regular expression,
and `a|b` is a choice. A model that starts with `~` is mixed, and `<type` names a base: one of
simple content if it is built in or its name ends in `String`.
"""

from dataclasses import dataclass, field

from lxml import etree

from wsf import Element
from wsf.xml.names import DS, WSU, XS, Namespace
from wsf_bindings.wsdl.markup import SCHEMA

_OCCURS = {
    "?": {"minOccurs": "0"},
    "*": {"minOccurs": "0", "maxOccurs": "unbounded"},
    "+": {"maxOccurs": "unbounded"},
}


@dataclass(frozen=True)
class Table:
    namespace: Namespace
    types: dict[str, str] = field(default_factory=dict)
    """Complex types by their model, and simple ones as `=base`."""
    elements: str = ""
    """Each is `name=type`, or a bare name for one whose type is `nameType`."""
    attributes: str = ""
    groups: dict[str, str] = field(default_factory=dict)
    """Groups of attributes."""

    def schema(self) -> Element:
        uri = self.namespace.uri
        prefixes: dict[str | None, str] = {each.prefix: each.uri for each in (XS, DS, WSU)}
        root = etree.Element(SCHEMA, nsmap={None: uri, **prefixes})
        root.attrib.update({"targetNamespace": uri, "elementFormDefault": "qualified"})
        root.extend(_type(name, model) for name, model in self.types.items())
        for kind, listed in (("element", self.elements), ("attribute", self.attributes)):
            for name, _, type_ in (each.partition("=") for each in listed.split()):
                root.append(XS.element(kind, name=name, type=type_ or f"{name}Type"))
        for name, model in self.groups.items():
            root.append(XS.element("attributeGroup", *map(_attribute, model.split()), name=name))
        return root


def _type(name: str, model: str) -> Element:
    if model.startswith("="):
        return XS.element("simpleType", XS.element("restriction", base=model[1:]), name=name)
    words = model.split()
    particles = [_particle(each) for each in words if each[0] not in "@~<"]
    content = [XS.element("sequence", *particles)] if particles else []
    content += [_attribute(each) for each in words if each[0] == "@"]
    if model.startswith("<"):
        base = words[0][1:]
        is_simple = base.startswith("xs:") or base.endswith("String")
        extension = XS.element("extension", *content, base=base)
        content = [XS.element("simpleContent" if is_simple else "complexContent", extension)]
    return XS.element("complexType", *content, name=name, mixed="true" if "~" in words else None)


def _particle(word: str) -> Element:
    occurs, word = _OCCURS.get(word[-1], {}), word.rstrip("?*+")
    if "|" in word:
        return XS.element("choice", *map(_particle, word.split("|")), **occurs)
    if word.startswith("##"):
        return XS.element("any", namespace=word, processContents="lax", **occurs)
    return XS.element("element", **_named(word), **occurs)


def _attribute(word: str) -> Element:
    if word.startswith("@##"):
        return XS.element("anyAttribute", namespace=word[1:], processContents="lax")
    use = None if word.endswith("?") else "required"
    return XS.element("attribute", **_named(word.strip("@?")), use=use)


def _named(word: str) -> dict[str, str]:
    name, _, type_ = word.partition("=")
    return {"name": name, "type": type_} if type_ else {"ref": name}
