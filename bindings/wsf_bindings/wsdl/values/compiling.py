"""Compiles the definitions of a WSDL's schemas into the model, each when it is first needed."""

import re
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from wsf import Element
from wsf.xml.names import XS, local_name
from wsf.xml.parsing import reparse
from wsf.xml.reading import resolve_qname
from wsf_bindings.wsdl.markup import WSDL, XML_SCHEMA
from wsf_bindings.wsdl.values.conversions import UNTYPED, builtin, list_of, union_of
from wsf_bindings.wsdl.values.model import (
    ANY,
    ENC11,
    ENC12,
    UNBOUNDED,
    Attribute,
    ComplexType,
    Declaration,
    Field,
    Group,
    Misfit,
    Namespaces,
    Particle,
    Shape,
    SimpleType,
    Type,
    Wildcard,
    namespace_of,
)
from wsf_bindings.wsdl.values.naming import name_fields
from wsf_bindings.wsdl.values.objects import value_class
from wsf_bindings.wsdl.values.twin import ZeepTwin

# Groups that refer to groups can make a few lines stand for any number of particles.
_MOST_PARTICLES = 10_000
_GROUPS = ("sequence", "choice", "all", "group")
_ARRAYS = (ENC11.tag("Array"), ENC12.tag("Array"))
_RANK = re.compile(r"\[[^\]]*\]")
_INLINE_SCHEMA = Declaration(XS.tag("schema"), ANY, is_global=True)


class Model:
    """The types and elements of some schemas. Any thread may use it. Raises `Misfit`."""

    def __init__(self, schemas: list[Element]) -> None:
        self.twin = ZeepTwin(schemas)
        self._definitions: dict[tuple[str, str], Element] = {}
        self._substitutes: dict[str, list[str]] = defaultdict(list)
        for schema in (*schemas, reparse(XML_SCHEMA)):
            self._index(schema)
        self._types: dict[Element, Type] = {}
        self._elements = {_INLINE_SCHEMA.tag: _INLINE_SCHEMA}
        self._lock = threading.RLock()
        self._open: set[Element] = set()
        self._particles = 0

    def _index(self, schema: Element) -> None:
        for node in schema.iterchildren(XS.tag("*")):
            if name := node.get("name"):
                kind = local_name(node)
                tag = _tag(schema.get("targetNamespace"), name)
                self._definitions.setdefault(("type" if "Type" in kind else kind, tag), node)
                if head := node.get("substitutionGroup"):
                    self._substitutes[self._meant("element", node, head)].append(tag)

    def names(self, kind: str) -> list[str]:
        """Those of every global "type" or "element"."""
        return [name for each, name in self._definitions if each == kind]

    def type(self, name: str) -> Type | None:
        namespace, local = namespace_of(name), local_name(name)
        if namespace in (ENC11.uri, ENC12.uri):
            simple = builtin("base64Binary" if local == "base64" else local)
            return simple or ANY  # an array or a struct, which says itself what it holds
        if namespace == XS.uri:
            return ANY if local == "anyType" else builtin(local)
        node = self._definitions.get(("type", name))
        return None if node is None else self._defined_type(node, name)

    def element(self, tag: str) -> Declaration | None:
        if tag not in self._elements and ("element", tag) in self._definitions:
            with self._compiling(node := self._definitions["element", tag]):
                self._elements.setdefault(tag, self._declaration(node))
        return self._elements.get(tag)

    @contextmanager
    def _compiling(self, node: Element) -> Iterator[None]:
        with self._lock:
            if node in self._open:
                raise Misfit(f"the schema defines {node.get('name')} in terms of itself")
            self._open.add(node)
            try:
                yield
            finally:
                self._open.remove(node)

    def _meant(self, kind: str, node: Element, reference: str) -> str:
        """Some tools leave the prefix off a name of the schema's own."""
        name = resolve_qname(node, reference)
        if namespace_of(name) or (kind, name) in self._definitions:
            return name
        return _tag(_schema_of(node).get("targetNamespace"), name)

    def _find(self, kind: str, node: Element) -> Element:
        name = self._meant(kind, node, node.get("ref", ""))
        if (kind, name) not in self._definitions:
            raise Misfit(f"the schema uses the {kind} {name} without defining it")
        return self._definitions[kind, name]

    def _named_type(self, node: Element, reference: str) -> Type:
        name = self._meant("type", node, reference)
        if kind := self.type(name):
            return kind
        raise Misfit(f"the schema uses the type {name} without defining it")

    def _type_at(self, node: Element, attribute: str) -> Type | None:
        """The type that `node` defines inside itself, or else names."""
        for inner in _parts(node, "simpleType", "complexType"):
            return self._defined_type(inner, None)
        reference = node.get(attribute)
        return self._named_type(node, reference) if reference else None

    def _defined_type(self, node: Element, name: str | None) -> Type:
        if node not in self._types:
            with self._lock:
                if local_name(node) == "simpleType":
                    with self._compiling(node):
                        kind: Type = self._simple_type(node, name)
                else:
                    label = node.get("name") or next(node.iterancestors()).get("name") or ""
                    kind = ComplexType(name, label, lambda made: self._compile(made, node))
                self._types.setdefault(node, kind)
        return self._types[node]

    def _simple_type(self, node: Element, name: str | None) -> SimpleType:
        for how in _parts(node, "list"):
            return list_of(name, _simple(self._type_at(how, "itemType")))
        for how in _parts(node, "union"):
            members = [self._named_type(how, x) for x in how.get("memberTypes", "").split()]
            members += (self._defined_type(x, None) for x in _parts(how, "simpleType"))
            return union_of(name, [*map(_simple, members)] or [UNTYPED])
        for how in _parts(node, "restriction"):
            return _restricted(_simple(self._type_at(how, "base")), how, name)
        raise Misfit(f"the schema does not say what the simple type {name} is")

    def _declaration(self, node: Element) -> Declaration:
        kind = self._type_at(node, "type")
        if kind is None and (head := node.get("substitutionGroup")):
            kind = self._global_element(node, head).type
        return Declaration(
            _declared_tag(node, "elementFormDefault"),
            kind or ANY,
            nillable=_is_set(node, "nillable"),
            default=node.get("default", node.get("fixed")),
            is_abstract=_is_set(node, "abstract"),
            is_global=node.getparent() is _schema_of(node),
        )

    def _global_element(self, node: Element, reference: str) -> Declaration:
        tag = self._meant("element", node, reference)
        if element := self.element(tag):
            return element
        raise Misfit(f"the schema uses the element {tag} without defining it")

    def _compile(self, kind: ComplexType, node: Element) -> Shape:
        with self._lock:
            if kind.compiled is None:
                self._particles = 0
                kind.compiled = self._finished(kind, self._shape(node))
            return kind.compiled

    def _finished(self, kind: ComplexType, shape: Shape) -> Shape:
        name_fields(shape)
        shape.value_class = value_class(kind, self.twin.type)
        return shape

    def _shape(self, node: Element) -> Shape:
        """Built anew for each derived type, because a particle's name depends on its company."""
        wrapper = next(_parts(node, "simpleContent", "complexContent"), node)
        body = next(_parts(wrapper, "extension", "restriction"), node)
        with self._compiling(node):
            shape = self._inherited(body)
            own = next(map(self._particle, _parts(body, *_GROUPS)), None)
            self._add_attributes(body, shape)
        is_mixed = _is_set(node, "mixed") or _is_set(wrapper, "mixed")
        if local_name(body) == "extension":
            shape.is_mixed |= is_mixed
            if own:
                _extend(shape.content, own)
            elif shape.base is ANY:
                shape.content.particles.append(Wildcard(least=0, most=UNBOUNDED))
                shape.is_mixed = True
        elif local_name(wrapper) == "simpleContent":
            inner = next((self._defined_type(x, None) for x in _parts(body, "simpleType")), None)
            shape.text = _restricted(_simple(inner or shape.text), body, None)
            shape.content.particles, shape.is_mixed = [], False
        else:
            shape.is_mixed = is_mixed
            shape.content.particles = _spliced(own) if own else shape.content.particles
        if shape.item:
            self._describe_array(body, shape)
        return shape

    def _inherited(self, body: Element) -> Shape:
        if not (reference := body.get("base")):
            return Shape()
        base = self._named_type(body, reference)
        if isinstance(base, ComplexType):
            shape = self._shape(self._definitions["type", base.name or ""])
        else:
            shape = Shape(text=base if isinstance(base, SimpleType) else None)
        if resolve_qname(body, reference) in _ARRAYS:
            shape.item = Declaration("item", ANY, nillable=True)
        shape.base = base
        return shape

    def _particle(self, node: Element) -> Particle:
        self._particles += 1
        if self._particles > _MOST_PARTICLES:
            raise Misfit(f"a type of the schema has over {_MOST_PARTICLES} particles")
        kind: Any = local_name(node)
        least, most = _occurrence(node)
        if kind == "element":
            if not (reference := node.get("ref")):
                return Field(element=self._declaration(node), least=least, most=most)
            head = self._global_element(node, reference)
            return Field(element=head, substitutes=self._group_of(head), least=least, most=most)
        if kind == "any":
            is_skipped = node.get("processContents") == "skip"
            return Wildcard(
                namespaces=_namespaces(node), is_skipped=is_skipped, least=least, most=most
            )
        if kind == "group":
            with self._compiling(definition := self._find("group", node)):
                inner = [*map(self._particle, _parts(definition, *_GROUPS))]
            return Group(kind="sequence", particles=inner, least=least, most=most)
        inner = [*map(self._particle, _parts(node, "element", "any", *_GROUPS))]
        return Group(kind=kind, particles=inner, least=least, most=most)

    def _group_of(self, head: Declaration) -> dict[str, Declaration]:
        found: dict[str, Declaration] = {}
        pending = list(self._substitutes.get(head.tag, ()))
        for tag in pending:
            if tag != head.tag and tag not in found and (member := self.element(tag)):
                found[tag] = member
                pending += self._substitutes.get(tag, ())
        return {tag: member for tag, member in found.items() if not member.is_abstract}

    def _add_attributes(self, parent: Element, shape: Shape) -> None:
        for node in _parts(parent, "attribute", "attributeGroup", "anyAttribute"):
            reference = resolve_qname(node, node.get("ref", ""))
            if local_name(node) == "anyAttribute":
                shape.other_attributes = "_attr_1"
            elif namespace_of(reference) in (ENC11.uri, ENC12.uri):
                continue  # the encoding's own, and no part of the value
            elif local_name(node) == "attributeGroup":
                with self._compiling(definition := self._find("attributeGroup", node)):
                    self._add_attributes(definition, shape)
            else:
                new = self._attribute(node)
                by_tag = {each.tag: each for each in shape.attributes} | {new.tag: new}
                shape.attributes = list(by_tag.values())

    def _attribute(self, use: Element) -> Attribute:
        node = self._find("attribute", use) if use.get("ref") else use
        is_prohibited = use.get("use") == "prohibited"
        return Attribute(
            _declared_tag(node, "attributeFormDefault"),
            _simple(self._type_at(node, "type")),
            is_required=use.get("use") == "required",
            default=None if is_prohibited else use.get("default", node.get("default")),
            fixed=use.get("fixed", node.get("fixed")),
        )

    def _describe_array(self, body: Element, shape: Shape) -> None:
        """By a wsdl:arrayType such as `xs:int[][,]`, or else by the one element that it holds."""
        for particle in shape.content.particles[:1]:
            if isinstance(particle, Field):
                shape.item = particle.element
        for node in _parts(body, "attribute"):
            if written := node.get(WSDL.tag("arrayType")) or node.get(WSDL.tag("itemType")):
                *inner, outer = _RANK.findall(written) or ["[]"]
                item = self._named_type(node, written.partition("[")[0])
                for rank in inner:
                    item = self._array_of(item, rank.count(",") + 1)
                shape.item = Declaration(shape.item.tag if shape.item else "item", item, True)
                shape.dimensions = outer.count(",") + 1

    def _array_of(self, item: Type, dimensions: int) -> ComplexType:
        shape = Shape(item=Declaration("item", item, nillable=True), dimensions=dimensions)
        return ComplexType(None, "Array", lambda _: shape)


def _parts(node: Element, *names: str) -> Iterator[Element]:
    return node.iterchildren(*map(XS.tag, names))


def _schema_of(node: Element) -> Element:
    return next(node.iterancestors(XS.tag("schema")))


def _tag(namespace: str | None, name: str) -> str:
    return f"{{{namespace}}}{name.strip()}" if namespace else name.strip()


def _declared_tag(node: Element, form_default: str) -> str:
    schema = _schema_of(node)
    form = "qualified" if node.getparent() is schema else node.get("form", schema.get(form_default))
    return _tag(schema.get("targetNamespace") if form == "qualified" else "", node.get("name", ""))


def _is_set(node: Element, flag: str) -> bool:
    return node.get(flag, "").strip() in ("true", "1")


def _occurrence(node: Element) -> tuple[int, int]:
    least, most = node.get("minOccurs", "1"), node.get("maxOccurs", "1").strip()
    try:
        return int(least), UNBOUNDED if most == "unbounded" else int(most)
    except ValueError:
        raise Misfit("the schema has a minOccurs or maxOccurs that is not a number") from None


def _namespaces(wildcard: Element) -> Namespaces:
    own = _schema_of(wildcard).get("targetNamespace", "")
    words = wildcard.get("namespace", "##any").split()
    if words == ["##any"]:
        return Namespaces()
    if words == ["##other"]:
        return Namespaces(frozenset((own, "")))
    meanings = {"##targetNamespace": own, "##local": ""}
    return Namespaces(frozenset(meanings.get(each, each) for each in words), is_negated=False)


def _simple(kind: Type | None) -> SimpleType:
    if isinstance(kind, ComplexType):
        raise Misfit(f"the schema uses the complex type {kind.label} as a simple one")
    return kind if isinstance(kind, SimpleType) else UNTYPED


def _restricted(base: SimpleType, restriction: Element, name: str | None) -> SimpleType:
    facets = restriction.iterfind(f"{XS.tag('*')}[@value]")
    found = tuple((local_name(each), each.get("value", "")) for each in facets)
    return replace(base, name=name, base=base, facets=found)


def _extend(content: Group, own: Particle) -> None:
    inherited = content.particles
    is_after_choice = len(inherited) == 1 and getattr(inherited[0], "kind", "") == "choice"
    for group in (*inherited, own) if len(inherited) == 1 else (own,) if inherited else ():
        if isinstance(group, Group) and group.repeats:
            group.is_flat_in_zeep |= group.kind != "choice" or (group is own and is_after_choice)
    inherited += _spliced(own)


def _spliced(particle: Particle) -> list[Particle]:
    is_plain = particle.least == particle.most == 1
    if isinstance(particle, Group) and particle.kind == "sequence" and is_plain:
        return particle.particles
    return [particle]
