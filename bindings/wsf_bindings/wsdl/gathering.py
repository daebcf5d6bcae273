"""Follows a WSDL's imports. It reads nothing: the caller reads each location that it asks for."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from wsf import Element, Limits, Packet, XmlError
from wsf.errors import quoted
from wsf.xml.names import XML, XS, local_name
from wsf.xml.parsing import reparse
from wsf.xml.reading import children
from wsf.xml.writing import serialize, wrap
from wsf_bindings.wsdl.catalog import Catalog
from wsf_bindings.wsdl.documents import parse_document
from wsf_bindings.wsdl.errors import WsdlError
from wsf_bindings.wsdl.known import KNOWN
from wsf_bindings.wsdl.markup import (
    BUILT_IN,
    IMPORT,
    INCLUDE,
    REDEFINE,
    SCHEMA,
    SOAP_ENCODING,
    WSDL,
    schemas_in,
    without_locations,
)
from wsf_bindings.wsdl.sources import Files, Origins, is_url, joined

MOST_DOCUMENTS = 200
_MOST_SHOWN = 10
_DEFINITIONS = WSDL.tag("definitions")
_WSDL_2 = "{http://www.w3.org/ns/wsdl}description"


class Wanted(NamedTuple):
    location: str
    namespace: str | None = None
    """That of the schema which includes it."""


class _LeftOut(NamedTuple):
    error: WsdlError
    namespace: str | None
    """That of an xs:import, which another schema may yet define."""


class Gathering:
    """Iterate over it, and `add` each document. It ends by naming all that could not be had."""

    def __init__(
        self,
        start: str,
        catalog: Catalog,
        files: Files,
        limits: Limits,
        origins: Origins | None = None,
    ) -> None:
        self.definitions: dict[str, Element] = {}
        """The WSDL documents by location, the first being the start."""
        self.schemas: list[Element] = []
        self.packets: dict[str, Packet] = {}
        self._catalog, self._files, self._origins = catalog, files, origins
        self._limits = limits
        self._queue = deque([Wanted(start)])
        self._seen = set(self._queue)
        self._taken: set[tuple[str, str | None]] = set()
        self._links: dict[tuple[str, str], str] = {}
        self._answered: dict[str, str] = {}
        self._left_out: dict[str, _LeftOut] = {}
        self._size = 0

    def __iter__(self) -> Iterator[Wanted]:
        while self._queue:
            yield self._queue.popleft()
        self._check_whole()

    def add(self, wanted: Wanted, location: str, packet: Packet) -> None:
        self._size += len(packet.data)
        if self._size > self._limits.message_bytes:
            limit = f"message_bytes = {self._limits.message_bytes}"
            raise WsdlError(f"{location} takes the WSDL and its imports over the limit {limit}")
        root = parse_document(location, packet, self._limits)
        self._answered[wanted.location], self.packets[location] = location, packet
        if root.tag == SCHEMA and wanted.namespace and not root.get("targetNamespace"):
            try:
                root = _adopted(root, wanted.namespace)
            except (XmlError, ValueError) as error:  # lxml refuses a malformed URI with the latter
                raise WsdlError(f"{location} cannot be included: {error}") from error
        if (key := (location, root.get("targetNamespace"))) in self._taken:
            return
        self._taken.add(key)
        if root.tag == _DEFINITIONS:
            self._add_definitions(root, location)
        elif root.tag == SCHEMA and self.definitions:
            self._add_schema(root, location)
        elif local_name(root) == "Policy" and self.definitions:
            self.definitions[location] = reparse(wrap(WSDL.element("definitions"), serialize(root)))
        else:
            found = "WSDL 2.0" if root.tag == _WSDL_2 else f"the element {quoted(root.tag)}"
            raise WsdlError(f"{location} holds {found}, not WSDL 1.1")

    def target(self, reference: str, base: str) -> str | None:
        """The location of the gathered document that a reference in `base` leads to."""
        wanted = self._links.get((base, reference.strip())) or joined(base, reference.strip())
        return self._answered.get(wanted, wanted if wanted in self.packets else None)

    def _add_definitions(self, definitions: Element, location: str) -> None:
        self.definitions[location] = definitions
        for reference in children(definitions, WSDL.tag("import")):
            self._want(reference.get("location", ""), location)
        for schema in schemas_in(definitions):
            self._add_schema(schema, location)

    def _add_schema(self, schema: Element, location: str) -> None:
        if (own := schema.get("targetNamespace")) in (XML.uri, XS.uri):
            return
        for reference in children(schema, IMPORT):
            namespace = reference.get("namespace")
            if namespace == SOAP_ENCODING.uri:  # old tools import it whether it is used or not
                schema.remove(reference)
            elif namespace not in BUILT_IN:
                imported = None if namespace == own else namespace
                self._want(reference.get("schemaLocation", ""), location, imported=imported)
        for reference in schema.iterchildren(INCLUDE, REDEFINE):
            self._want(reference.get("schemaLocation", ""), location, includer=own)
        self.schemas.append(without_locations(schema))

    def _want(
        self, reference: str, base: str, *, imported: str | None = None, includer: str | None = None
    ) -> None:
        reference = reference.strip()
        try:
            location = self._locate(reference, base, imported)
        except WsdlError as error:
            self._left_out.setdefault(joined(base, reference), _LeftOut(error, imported))
            return
        if location is None:
            return
        self._links[base, reference] = location
        if (wanted := Wanted(location, includer)) not in self._seen:
            self._seen.add(wanted)
            self._queue.append(wanted)
        if len(self._seen) > MOST_DOCUMENTS:
            raise WsdlError(f"{base} takes the WSDL's imports over {MOST_DOCUMENTS} documents")

    def _locate(self, reference: str, base: str, namespace: str | None) -> str | None:
        try:
            copy = self._copy_of(reference, base, namespace)
        except KeyError:
            if not reference:
                return None
            source = self._origins if self._origins and is_url(base) else self._files
            return source.locate(reference, base)
        if copy is None:
            return None
        self._files.admit(copy)
        return str(copy)

    def _copy_of(self, reference: str, base: str, namespace: str | None) -> Path | None:
        for name in (reference, joined(base, reference)) if reference else ():
            with suppress(KeyError):
                return self._catalog[name]
        return self._catalog.for_namespace(namespace or "")

    def _check_whole(self) -> None:
        defined = {
            each.get("targetNamespace") for each in self.schemas if each.find("*") is not None
        }
        needed = [
            error
            for error, namespace in self._left_out.values()
            if namespace is None or not (namespace in defined or namespace in KNOWN)
        ]
        if needed:
            causes = ". ".join(map(str, needed[:_MOST_SHOWN]))
            more = f", and {len(needed) - _MOST_SHOWN} more" * (len(needed) > _MOST_SHOWN)
            raise type(needed[0])(
                f"{causes}{more}. `catalog={{location: path}}` names a local copy, "
                "and a path of None goes without the document"
            )


def _adopted(schema: Element, namespace: str) -> Element:
    """An included schema with no namespace takes that of its includer, and so do its names."""
    prefixes = {None: namespace, XS.prefix: XS.uri}
    root = etree.Element(SCHEMA, dict(schema.items()), nsmap=prefixes)
    root.set("targetNamespace", namespace)
    return reparse(wrap(root, *map(serialize, children(schema))))
