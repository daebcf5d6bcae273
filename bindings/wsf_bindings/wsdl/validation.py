"""Holds elements to a WSDL's schemas with libxml2. zeep alone lets most invalid values through."""

import re
import threading
from typing import Any

from lxml import etree

from wsf import Element, XmlError
from wsf.errors import quoted
from wsf.xml.names import XML, XS
from wsf.xml.parsing import reparse
from wsf.xml.reading import children
from wsf.xml.writing import detached, serialize
from wsf_bindings.wsdl.errors import InvalidValue
from wsf_bindings.wsdl.markup import IMPORT, XML_SCHEMA
from wsf_bindings.wsdl.ports import Block

_SUBJECT = re.compile(r"Element '[^']*'(, attribute '[^']*')?")
# The errors whose text speaks of names alone.
_ABOUT_STRUCTURE = ("SCHEMAV_ELEMENT_CONTENT", "SCHEMAV_CVC_COMPLEX_TYPE")


class Validator:
    def __init__(self, schemas: list[Element]) -> None:
        """Raises `XmlError` if they do not compile."""
        self._schema = _compile([*schemas, reparse(XML_SCHEMA)])
        self._lock = threading.Lock()  # a schema has one error log

    def check(self, element: Element, block: Block) -> None:
        copy = detached(element)  # which declares every prefix that was in scope
        copy.tag = block.declaration
        with self._lock:
            if self._schema.validate(copy):
                return
            error = next(iter(self._schema.error_log))
        problem = error.message.replace(block.declaration, block.tag)
        for_log = problem
        if not error.type_name.startswith(_ABOUT_STRUCTURE):
            subject = _SUBJECT.match(problem)
            for_log = f"{subject[0] if subject else block.tag}: its value breaks {error.type_name}"
        raise InvalidValue(quoted(problem), for_log=quoted(for_log))


class _Library(etree.Resolver):
    """Serves documents from memory, and an empty one for any other location."""

    def __init__(self) -> None:
        self._documents: dict[str, bytes] = {}

    def add(self, schema: Element) -> str:
        location = f"wsf:{len(self._documents)}"
        self._documents[location] = serialize(schema)
        return location

    def resolve(self, url: str | None, public_id: str | None, context: Any, /) -> Any:
        return self.resolve_string(
            self._documents.get(url or "", b"<none/>"), context, base_url=url
        )


def _compile(schemas: list[Element]) -> etree.XMLSchema:
    """libxml2 takes one import for a namespace, so each gets a schema that includes its parts."""
    library = _Library()
    holders: dict[str | None, Element] = {}
    for schema in map(detached, schemas):
        namespace = schema.get("targetNamespace") or None
        for reference in children(schema, IMPORT):
            if reference.get("namespace") == namespace:  # some tools write this for an include
                schema.remove(reference)
        if namespace != XML.uri:  # which many schemas use without importing it
            schema.insert(0, XS.element("import", namespace=XML.uri))
        holder = holders.setdefault(namespace, XS.element("schema", targetNamespace=namespace))
        holder.append(XS.element("include", schemaLocation=library.add(schema)))
    imports = [
        XS.element("import", namespace=namespace, schemaLocation=library.add(holder))
        for namespace, holder in holders.items()
    ]
    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    parser.resolvers.add(library)
    root = XS.element("schema", *imports, targetNamespace="urn:wsf:all")
    try:
        return etree.XMLSchema(etree.fromstring(serialize(root), parser))
    except etree.XMLSchemaParseError as error:
        raise XmlError(f"its schemas do not compile: {quoted(str(error))}") from error
