"""Follows a WSDL's imports. It does no I/O: the caller reads each location that it asks for."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from lxml import etree

from wsf import Element, Limits, Packet, XmlError
from wsf.errors import quoted
from wsf.xml.names import XML, XS
from wsf.xml.parsing import parse, reparse
from wsf.xml.reading import children
from wsf.xml.writing import serialize, wrap
from wsf_bindings.wsdl.errors import WsdlError
from wsf_bindings.wsdl.markup import IMPORT, INCLUDE, SCHEMA, WSDL, schemas_in, without_locations
from wsf_bindings.wsdl.sources import start_of

MOST_DOCUMENTS = 200
_HTML = re.compile(rb"<!doctype\s+html|<html[\s>]", re.IGNORECASE)
_DEFINITIONS = WSDL.tag("definitions")
_WSDL_2 = "{http://www.w3.org/ns/wsdl}description"
# Old tools import this into every schema, though only encoded operations use it.
_SOAP_ENCODING = "http://schemas.xmlsoap.org/soap/encoding/"


class Wanted(NamedTuple):
    location: str
    namespace: str | None = None
    """That of the schema which includes it."""


class Gathering:
    """`locate` turns a reference and its base into a location, or refuses it."""

    def __init__(self, start: str, locate: Callable[[str, str], str], limits: Limits) -> None:
        self.definitions: list[Element] = []
        self.schemas: list[Element] = []
        self._locate = locate
        self._limits = limits
        self._queue = deque([Wanted(start)])
        self._seen = set(self._queue)
        self._taken: set[tuple[str, str | None]] = set()
        self._size = 0

    def __iter__(self) -> Iterator[Wanted]:
        while self._queue:
            yield self._queue.popleft()

    def add(self, wanted: Wanted, location: str, packet: Packet) -> None:
        self._size += len(packet.data)
        if self._size > self._limits.message_bytes:
            limit = f"message_bytes = {self._limits.message_bytes}"
            raise WsdlError(f"{location} takes the WSDL and its imports over the limit {limit}")
        root = self._parse(location, packet)
        if root.tag == SCHEMA and wanted.namespace and not root.get("targetNamespace"):
            root = _adopted(root, wanted.namespace)
        if (key := (location, root.get("targetNamespace"))) in self._taken:
            return
        self._taken.add(key)
        if root.tag == _DEFINITIONS:
            self._add_definitions(root, location)
        elif root.tag == SCHEMA and self.definitions:
            self._add_schema(root, location)
        else:
            found = "WSDL 2.0" if root.tag == _WSDL_2 else f"the element {quoted(root.tag)}"
            raise WsdlError(f"{location} holds {found}, not WSDL 1.1")

    def _parse(self, location: str, packet: Packet) -> Element:
        if _HTML.search(packet.data, 0, 200):
            raise WsdlError(f"{location} is an HTML page, not WSDL: {start_of(packet.data)}")
        try:
            return parse(packet.data, charset=packet.charset, limits=self._limits)
        except XmlError as error:
            raise WsdlError(f"{location}: {error}") from error

    def _add_definitions(self, definitions: Element, location: str) -> None:
        self.definitions.append(definitions)
        for reference in children(definitions, WSDL.tag("import")):
            self._want(reference.get("location"), location)
        for schema in schemas_in(definitions):
            self._add_schema(schema, location)

    def _add_schema(self, schema: Element, location: str) -> None:
        if schema.find(XS.tag("redefine")) is not None:
            raise WsdlError(f"{location} uses xs:redefine, which is not supported")
        for reference in children(schema, IMPORT):
            if reference.get("namespace") == _SOAP_ENCODING:
                schema.remove(reference)
            elif reference.get("namespace") != XML.uri:
                self._want(reference.get("schemaLocation"), location)
        for reference in children(schema, INCLUDE):
            self._want(reference.get("schemaLocation"), location, schema.get("targetNamespace"))
        self.schemas.append(without_locations(schema))

    def _want(self, reference: str | None, base: str, namespace: str | None = None) -> None:
        if not reference or not reference.strip():
            return
        wanted = Wanted(self._locate(reference.strip(), base), namespace)
        if wanted not in self._seen:
            self._seen.add(wanted)
            self._queue.append(wanted)
        if len(self._seen) > MOST_DOCUMENTS:
            raise WsdlError(f"{base} takes the WSDL's imports over {MOST_DOCUMENTS} documents")


def _adopted(schema: Element, namespace: str) -> Element:
    """An included schema with no namespace takes that of its includer, and so do its names."""
    prefixes = {None: namespace, XS.prefix: XS.uri}
    root = etree.Element(SCHEMA, dict(schema.items()), nsmap=prefixes)
    root.set("targetNamespace", namespace)
    return reparse(wrap(root, *map(serialize, children(schema))))
