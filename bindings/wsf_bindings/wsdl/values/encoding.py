"""SOAP encoding, as rpc/encoded uses it: section 5 of SOAP 1.1, and part 2 of SOAP 1.2.

It differs from a literal message in that fields are unqualified and come in any order, any of them
may be nil or left out, each value names its type, and there are arrays and references.
"""

import re
from collections.abc import Mapping
from math import prod
from typing import Any

from lxml import etree
from zeep import xsd

from wsf import Element
from wsf.errors import quoted
from wsf.soap.versions import SoapVersionName
from wsf.xml.names import SOAP11, SOAP12, XS, XSI, Namespace, local_name
from wsf.xml.reading import resolve_qname
from wsf_bindings.wsdl.values.binaries import Binaries
from wsf_bindings.wsdl.values.compiling import Model
from wsf_bindings.wsdl.values.conversions import builtin, guessed_type
from wsf_bindings.wsdl.values.facets import Facets
from wsf_bindings.wsdl.values.model import (
    ANY,
    ENC11,
    ENC12,
    XSI_NIL,
    XSI_TYPE,
    ComplexType,
    Declaration,
    Field,
    Misfit,
    Particle,
    Shape,
    SimpleType,
    Type,
)
from wsf_bindings.wsdl.values.objects import NIL, Note, blank, instance
from wsf_bindings.wsdl.values.qnames import prefixed
from wsf_bindings.wsdl.values.reading import Noted, Reader, is_nil
from wsf_bindings.wsdl.values.references import References
from wsf_bindings.wsdl.values.writing import Writer, as_list

_MAP = "{http://xml.apache.org/xml-soap}Map"  # how PHP and Axis send keys that are not names
_RESULT = "{http://www.w3.org/2003/05/soap-rpc}result"
_ARRAY_TYPE, _ITEM_TYPE, _ARRAY_SIZE = (
    ENC11.tag("arrayType"),
    ENC12.tag("itemType"),
    ENC12.tag("arraySize"),
)
_ARRAY_MARKS = frozenset((_ARRAY_TYPE, _ITEM_TYPE, _ARRAY_SIZE))
_SIZE = re.compile(r"\d{1,9}")
_MOST_DIMENSIONS = 32
_VERSIONS: dict[SoapVersionName, tuple[Namespace, Namespace]] = {
    "1.1": (SOAP11, ENC11),
    "1.2": (SOAP12, ENC12),
}
_ANYTHING = Declaration("item", ANY, nillable=True)


class Struct(dict[str, Any]):
    """A struct whose type the contract does not give. Any other dict is sent as a map."""


class EncodedReader(Reader):
    """It is lenient if it has no `facets`."""

    def __init__(
        self, model: Model, binaries: Binaries, references: References, facets: Facets | None
    ) -> None:
        super().__init__(model, binaries, is_lenient=facets is None)
        self._overlooks_structure = True
        self._references, self._facets = references, facets

    def read_result(self, node: Element, declared: Declaration) -> Any:
        """The name of an operation's return value, which comes first, means nothing."""
        if not isinstance(declared.type, ComplexType):
            return self.read(node, declared)
        shape, children = declared.type.shape, [*node.iterchildren(etree.Element)]
        members = {x.name: x for x in shape.scope.members if isinstance(x, Field)}
        fields, seen = blank(shape.scope), set[str]()
        for child in (each for each in children if each.tag != _RESULT):
            name = local_name(child)
            if name not in members and not seen:
                name = next(iter(members), name)
            if name not in members or name in seen:
                raise Misfit(f"the element {quoted(child.tag)} is not expected")
            seen.add(name)
            self._store(child, members[name], fields)
        return instance(shape, fields)

    def _value(self, node: Element, declared: Declaration) -> Noted:
        node = self._references.target(node)
        if is_nil(node):
            return None, NIL
        kind = self._instance_type(node, declared.type)
        if kind is ANY and (found := self._self_described(node)) is not None:
            return found, None
        if (
            isinstance(kind, SimpleType)
            and next(node.iterchildren(etree.Element), None) is not None
        ):
            raise Misfit(f"{quoted(local_name(node))} has children, and its type is simple")
        return super()._value(node, declared)

    def _instance_type(self, node: Element, declared: Type) -> Type:
        """Senders name a base type or a mere `Struct` as they like, so only a subtype counts."""
        named = super()._instance_type(node, declared) if XSI_TYPE in node.attrib else declared
        if declared is ANY or (isinstance(named, ComplexType) and named.derives_from(declared)):
            return named
        return declared

    def _simple(
        self, node: Element, kind: SimpleType, text: str, *, is_content: bool = True
    ) -> Any:
        if self._facets:
            self._facets.check(local_name(node)[:80], kind, text)
        return super()._simple(node, kind, text, is_content=is_content)

    def _untyped(self, node: Element, declared: Declaration) -> Noted:
        return str(super()._untyped(node, declared)[0]), None  # its attributes are the encoding's

    def _self_described(self, node: Element) -> Any:
        named = resolve_qname(node, node.get(XSI_TYPE, ""))
        children = list(node.iterchildren(etree.Element))
        if named in (ENC11.tag("Array"), ENC12.tag("Array")) or _ARRAY_MARKS & set(node.keys()):
            return self._array(node, _ANYTHING)
        if named == _MAP:
            return dict(map(self._map_entry, children))
        if not children and named not in (ENC11.tag("Struct"), ENC12.tag("Struct")):
            return None
        by_name: dict[str, list[Any]] = {}
        for child in children:
            by_name.setdefault(local_name(child), []).append(self._value(child, _ANYTHING)[0])
        return Struct({name: x if len(x) > 1 else x[0] for name, x in by_name.items()})

    def _map_entry(self, node: Element) -> tuple[Any, Any]:
        entry = self._value(node, _ANYTHING)[0]
        if not isinstance(entry, Struct) or not isinstance(entry.get("key"), str | int):
            raise Misfit("an item of a map needs a key that is a string or a whole number")
        return entry["key"], entry.get("value")

    def _array(self, node: Element, item: Declaration) -> list[Any]:
        children = list(node.iterchildren(etree.Element))
        is_sparse = any(ENC11.tag("position") in each.attrib for each in children)
        if is_sparse or node.get(ENC11.tag("offset"), "").strip("[], 0"):
            raise Misfit(f"{quoted(local_name(node))} is a sparse array, which is not supported")
        item_type, _, sizes = node.get(_ARRAY_TYPE, "").rpartition("[")
        if item.type is ANY and "[" not in item_type:
            named = self._model.type(resolve_qname(node, node.get(_ITEM_TYPE, item_type)))
            if named and not all(XSI_TYPE in each.attrib for each in children):
                item = Declaration(item.tag, named)
        values = [self._value(each, item)[0] for each in children]
        return _in_rows(values, re.split(r"[,\s]+", node.get(_ARRAY_SIZE, sizes).strip("] ")))


def _in_rows(values: list[Any], sizes: list[str]) -> list[Any]:
    """An array of several dimensions comes flat, row after row."""
    if len(sizes) < 2 or not values:
        return values
    inner = [int(each) if _SIZE.fullmatch(each) else 0 for each in sizes[1:_MOST_DIMENSIONS]]
    if len(sizes) > _MOST_DIMENSIONS or not prod(inner) or len(values) % prod(inner):
        raise Misfit("the items of an array do not fill its dimensions")
    for size in reversed(inner):
        values = [values[start : start + size] for start in range(0, len(values), size)]
    return values


class EncodedWriter(Writer):
    """It writes each value in place, and no references."""

    def __init__(
        self, model: Model, binaries: Binaries, version: SoapVersionName, *, is_lenient: bool
    ) -> None:
        super().__init__(model, binaries, is_lenient=is_lenient)
        self._envelope, self._encoding = _VERSIONS[version]

    def _root(self, tag: str) -> Element:
        declared = self._envelope.declaring(self._encoding, XS, XSI)
        style = {self._envelope.tag("encodingStyle"): self._encoding.uri}
        return etree.Element(tag, style, nsmap=declared.nsmap)

    def _child(self, parent: Element, declared: Declaration) -> Element:
        tag = declared.tag if declared.is_global else local_name(declared.tag)
        return etree.SubElement(parent, tag)

    def _fill(
        self, node: Element, declared: Declaration, value: Any, note: Note | None = None
    ) -> None:
        super()._fill(node, declared, value, note)
        name = declared.type is not ANY and declared.type.name
        if name and XSI_TYPE not in node.attrib and XSI_NIL not in node.attrib:
            node.set(XSI_TYPE, etree.QName(name))

    def _missing(self, node: Element, member: Particle, fields: Mapping[str, Any]) -> None:
        if isinstance(member, Field) and not member.repeats:
            self._child(node, member.element).set(XSI_NIL, "true")

    def _untyped(self, node: Element, value: Any) -> None:
        kind = builtin("base64Binary") if isinstance(value, bytes) else guessed_type(value)
        if kind:
            self._fill(node, Declaration("", kind), value)
        elif isinstance(value, list | tuple):
            self._array(node, Shape(), _ANYTHING, value)
        elif isinstance(value, Struct):
            node.set(XSI_TYPE, etree.QName(self._encoding.tag("Struct")))
            for name, each in value.items():
                self._fill(etree.SubElement(node, name), _ANYTHING, each)
        elif isinstance(value, Mapping):
            node.set(XSI_TYPE, etree.QName(_MAP))
            for key, each in value.items():
                entry = etree.SubElement(node, "item")
                self._fill(etree.SubElement(entry, "key"), _ANYTHING, key)
                self._fill(etree.SubElement(entry, "value"), _ANYTHING, each)
        else:
            super()._untyped(node, value)

    def _array(self, node: Element, shape: Shape, item: Declaration, value: Any) -> None:
        values = as_list(node, value)
        sizes = [len(values)]
        for _ in range(shape.dimensions - 1):
            rows = [as_list(node, each) for each in values]
            if len({*map(len, rows)}) > 1:
                raise Misfit(f"the rows of {local_name(node)} differ in length")
            sizes.append(len(rows[0]) if rows else 0)
            values = [each for row in rows for each in row]
        self._describe(node, item.type, [*map(str, sizes)])
        if not shape.base:
            node.set(XSI_TYPE, etree.QName(self._encoding.tag("Array")))
        for each in values:
            self._fill(self._child(node, item), item, None if each is xsd.SkipValue else each)

    def _describe(self, node: Element, item: Type, sizes: list[str]) -> None:
        ranks = ""
        while self._encoding is ENC11 and isinstance(item, ComplexType) and not item.name:
            if not (inner := item.shape.item):
                break
            ranks, item = f"[{',' * (item.shape.dimensions - 1)}]{ranks}", inner.type
        name = prefixed(item.name or ANY.name, node)
        if self._encoding is ENC11:
            node.set(_ARRAY_TYPE, f"{name}{ranks}[{','.join(sizes)}]")
        else:
            node.set(_ITEM_TYPE, name)
            node.set(_ARRAY_SIZE, " ".join(sizes))
