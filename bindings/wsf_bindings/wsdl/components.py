"""The global definitions of a contract's schemas, and which of them depend on which.

Knowing that, we can add the imports that a publisher forgot, and set a broken definition aside
together with all that need it, so that the rest of the contract works.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from wsf import Element
from wsf.errors import quoted
from wsf.xml.names import XML, XS, local_name
from wsf.xml.reading import children, resolve_qname
from wsf_bindings.wsdl.known import KNOWN
from wsf_bindings.wsdl.markup import IMPORT, SIMPLE_TYPES, WSDL


class Name(NamedTuple):
    kind: str
    """`type`, `element`, `attribute`, `group` or `attributeGroup`. Each has its own names."""
    tag: str

    @property
    def namespace(self) -> str | None:
        return self.tag[1:].rpartition("}")[0] or None

    def __str__(self) -> str:
        return f"the {self.kind} {quoted(self.tag)}"


_KINDS = {XS.tag(each): each for each in ("element", "attribute", "group", "attributeGroup")} | {
    XS.tag("simpleType"): "type",
    XS.tag("complexType"): "type",
}
_ARRAY_TYPE = WSDL.tag("arrayType")
_NAMING_TYPES = {"type", "base", "itemType", "memberTypes", _ARRAY_TYPE}
_REFERRING = XS.tag("*")
_GROUP = "substitutionGroup"
_BUILT_IN = {
    *(Name("type", XS.tag(each)) for each in ("anyType", "anySimpleType", *SIMPLE_TYPES)),
    *(Name("attribute", XML.tag(each)) for each in ("lang", "space", "base", "id")),
    Name("attributeGroup", XML.tag("specialAttrs")),
    Name("element", XS.tag("schema")),  # in a DataSet of .NET
}


def name_of(definition: Element, schema: Element) -> Name:
    namespace, name = schema.get("targetNamespace"), definition.get("name", "").strip()
    return Name(
        _KINDS.get(str(definition.tag), ""), f"{{{namespace}}}{name}" if namespace else name
    )


class Components:
    """Changes the schemas that it is given."""

    def __init__(self, schemas: Iterable[Element]) -> None:
        self.schemas: list[Element] = []
        self.definitions: dict[Name, Element] = {}
        self.broken: dict[Name, str] = {}
        """The definitions that were set aside, and why."""
        self._users: dict[Name, list[Name]] = defaultdict(list)
        self._used_namespaces: set[str | None] = set()
        self._defined_namespaces: set[str | None] = set()
        for schema in schemas:
            self.add(schema)

    def add(self, schema: Element) -> None:
        self.schemas.append(schema)
        own = schema.get("targetNamespace") or None
        used: dict[Name, None] = {}
        notes = schema.iter(XS.tag("appinfo"), XS.tag("documentation"))
        examples = {each for note in notes if len(note) for each in note.iter(_REFERRING)}
        # Of two definitions, zeep took the first schema's, and the last within one schema.
        for definition in list(schema.iterchildren(*_KINDS, reversed=True)):
            name = name_of(definition, schema)
            if self.definitions.setdefault(name, definition) is not definition:
                schema.remove(definition)
                continue
            self._defined_namespaces.add(own)
            for reference in _references(definition, examples):
                self._users[reference].append(name)
                used[reference] = None
        imported = {each.get("namespace") for each in children(schema, IMPORT)}
        for namespace in dict.fromkeys(each.namespace for each in used):
            self._used_namespaces.add(namespace)
            if namespace not in (*imported, own, XS.uri, XML.uri):
                schema.insert(0, XS.element("import", namespace=namespace))

    def supply(self, also: Iterable[Name] = ()) -> None:
        """Add our own schema for each standard namespace that is used and has no schema."""
        self._used_namespaces.update(each.namespace for each in also)
        while undefined := KNOWN.keys() & (self._used_namespaces - self._defined_namespaces):
            for namespace in [each for each in KNOWN if each in undefined]:
                self.add(KNOWN[namespace].schema())

    def set_aside_dangling(self) -> None:
        for name, users in self._users.items():
            if name in self.definitions or name in self.broken or name in _BUILT_IN:
                continue
            for user in users:
                if not self._leave_group(user, name):
                    self.set_aside(user, f"{user} uses {_undefined(name)}")

    def _leave_group(self, member: Name, head: Name) -> bool:
        """An element with a type of its own is of use without its substitution group."""
        definition = self.definitions.get(member)
        if definition is None or not (definition.get("type") or len(definition)):
            return False
        if Name("element", resolve_qname(definition, definition.get(_GROUP, ""))) != head:
            return False
        del definition.attrib[_GROUP]
        return head not in _references(definition)

    def set_aside(self, name: Name, reason: str) -> None:
        pending = [name]
        while pending:
            if (definition := self.definitions.pop(name := pending.pop(), None)) is not None:
                self.broken[name] = reason
                pending += self._users.get(name, ())
                if (schema := definition.getparent()) is not None:
                    schema.remove(definition)

    def problem(self, name: Name) -> str | None:
        """Why a definition cannot be used, if it cannot."""
        if name in self.definitions or name in _BUILT_IN:
            return None
        return self.broken.get(name) or f"it uses {_undefined(name)}"


def _undefined(name: Name) -> str:
    return f"{name}, which no schema defines; if a schema is missing, name a copy in `catalog`"


def _references(definition: Element, examples: Container[Element] = ()) -> Iterator[Name]:
    for element in definition.iter(_REFERRING):
        for attribute, value in () if element in examples else element.items():
            if attribute in _NAMING_TYPES:
                for each in value.partition("[")[0].split():
                    yield Name("type", resolve_qname(element, each))
            elif attribute in ("ref", _GROUP):
                yield Name(local_name(element), resolve_qname(element, value))
