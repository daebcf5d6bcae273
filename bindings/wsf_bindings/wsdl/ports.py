"""Reads the SOAP ports of a self-contained WSDL: what goes on the wire for each operation."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from lxml import etree

from wsf import Element, XmlError
from wsf.errors import quoted
from wsf.soap.versions import SoapVersionName
from wsf.xml.names import SB, SB1, SBF, WSA, WSSE, XS, Namespace, local_name, tag_of
from wsf.xml.reading import attribute, children, optional_child, resolve_qname
from wsf.xml.writing import serialize
from wsf_bindings.wsdl.actions import declared_action, default_action
from wsf_bindings.wsdl.markup import SOAP_BINDINGS, WSDL

IMPLIED = "urn:wsf:implied"
"""The namespace in which we declare what a WSDL only implies: rpc wrappers and typed parts."""

# A WSDL may list these headers, but they are the pipeline's to write and to check.
_PIPELINE_NAMESPACES = tuple(each.tag("") for each in (WSA, WSSE, SB, SB1, SBF))


@dataclass(frozen=True)
class Block:
    """A child of the Body, of the Header or of a fault's detail."""

    name: str
    tag: str
    declaration: str
    """The global element that gives it its type."""


@dataclass(frozen=True)
class Message:
    action: str
    body: tuple[Block, ...]
    headers: tuple[Block, ...]


@dataclass(frozen=True)
class Operation:
    name: str
    soap_action: str
    input: Message
    output: Message | None
    faults: tuple[Block, ...]


@dataclass(frozen=True)
class Port:
    name: str
    service: str
    binding: str
    address: str | None
    soap_version: SoapVersionName
    operations: dict[str, Operation] = field(default_factory=dict)
    unsupported: dict[str, str] = field(default_factory=dict)
    """The operations that we cannot use, and why."""


class _Unsupported(Exception):
    pass


class PortReader:
    """Raises `XmlError`. Reading fills `implied`, a schema to add to the document's own."""

    def __init__(self, definitions: Element) -> None:
        self._definitions = definitions
        self._sections = {(each.tag, each.get("name")): each for each in children(definitions)}
        self._prefixes: dict[str | None, str] = {}
        self._implied: dict[bytes, Element] = {}

    def ports(self) -> Iterator[Port]:
        """Then any binding that no port uses, as a port with no address."""
        unused = children(self._definitions, WSDL.tag("binding"))
        for service in children(self._definitions, WSDL.tag("service")):
            for port in children(service, WSDL.tag("port")):
                binding = self._find("binding", attribute(port, "binding"))
                unused = [each for each in unused if each is not binding]
                address = next((x.get("location") for x in children(port, "{*}address")), None)
                names = attribute(port, "name"), attribute(service, "name")
                yield from self._port(*names, binding, address and address.strip())
        for binding in unused:
            yield from self._port(attribute(binding, "name"), "Service", binding, None)

    @property
    def implied(self) -> Element:
        declared = (Namespace(prefix, uri) for uri, prefix in self._prefixes.items() if uri)
        imports = (XS.element("import", namespace=uri) for uri in self._prefixes if uri != XS.uri)
        return XS.declaring(*declared).element(
            "schema", *imports, *self._implied.values(), targetNamespace=IMPLIED
        )

    def _port(
        self, name: str, service: str, binding: Element, address: str | None
    ) -> Iterator[Port]:
        for version, soap in SOAP_BINDINGS.items():
            if (details := optional_child(binding, soap.tag("binding"))) is None:
                continue
            port_type = self._find("portType", attribute(binding, "type"))
            port = Port(name, service, attribute(binding, "name"), address, version)
            for bound in children(binding, WSDL.tag("operation")):
                title = attribute(bound, "name")
                try:
                    style = details.get("style", "document")
                    port.operations[title] = self._operation(bound, port_type, soap, style)
                except _Unsupported as reason:
                    port.unsupported[title] = str(reason)
            yield port

    def _operation(
        self, bound: Element, port_type: Element, soap: Namespace, style: str
    ) -> Operation:
        name = attribute(bound, "name")
        found = [x for x in children(port_type, WSDL.tag("operation")) if x.get("name") == name]
        if not found:
            raise XmlError(f"the operation {quoted(name)} is bound, but is not in the portType")
        if len(found) > 1:
            raise _Unsupported("its name is overloaded")
        abstract, soap_action = found[0], ""
        if (details := optional_child(bound, soap.tag("operation"))) is not None:
            soap_action, style = details.get("soapAction", "").strip(), details.get("style", style)
        messages: dict[str, Message] = {}
        for use in abstract.iterchildren(WSDL.tag("input"), WSDL.tag("output")):
            is_input = use.tag == WSDL.tag("input")
            action = declared_action(use) or (soap_action if is_input else "")
            wrapper = name if is_input else f"{name}Response"
            messages[local_name(use)] = Message(
                action or default_action(use, abstract, port_type),
                *self._blocks(use, bound, soap, wrapper if style == "rpc" else None),
            )
        if next(iter(messages), None) != "input":
            raise _Unsupported("it does not begin with a request")
        faults = tuple(
            self._block(part, attribute(fault, "name"))
            for fault in children(abstract, WSDL.tag("fault"))
            for part in self._parts(fault)[:1]
        )
        return Operation(name, soap_action, messages["input"], messages.get("output"), faults)

    def _blocks(
        self, use: Element, bound: Element, soap: Namespace, wrapper: str | None
    ) -> tuple[tuple[Block, ...], tuple[Block, ...]]:
        """Return the blocks of the Body, and those of the Header."""
        body = bound.find(f"{tag_of(use)}/{soap.tag('body')}")
        if body is None and bound.find(f"{tag_of(use)}/{{*}}multipartRelated") is not None:
            raise _Unsupported("it has MIME attachments")
        options = {} if body is None else dict(body.items())
        if options.get("use", "literal") != "literal":
            raise _Unsupported("it uses SOAP encoding, and only literal messages are supported")
        in_header = [*map(self._header_part, bound.iterfind(f"{tag_of(use)}/{soap.tag('header')}"))]
        parts = [part for part in self._parts(use) if part not in in_header]
        if "parts" in options:
            parts = [part for part in parts if part.get("name") in options["parts"].split()]
        headers = tuple(
            block
            for block in map(self._block, in_header)
            if not block.tag.startswith(_PIPELINE_NAMESPACES)
        )
        if wrapper is None:
            return tuple(map(self._block, parts)), headers
        namespace = options.get("namespace") or self._definitions.get("targetNamespace")
        content = XS.element("complexType", XS.element("sequence", *map(self._accessor, parts)))
        tag = etree.QName(namespace, wrapper).text
        return (Block(wrapper, tag, self._imply(wrapper, content)),), headers

    def _header_part(self, header: Element) -> Element:
        name = attribute(header, "part")
        for part in self._parts(header):
            if part.get("name") == name:
                return part
        raise XmlError(f"a header is the part {quoted(name)}, which its message does not have")

    def _parts(self, use: Element) -> list[Element]:
        return children(self._find("message", attribute(use, "message")), WSDL.tag("part"))

    def _block(self, part: Element, name: str | None = None) -> Block:
        own = attribute(part, "name")
        if element := part.get("element"):
            tag = resolve_qname(part, element)
            return Block(name or own, tag, tag)
        return Block(name or own, own, self._imply(own, type=self._reference(part, "type")))

    def _accessor(self, part: Element) -> Element:
        if part.get("element"):
            return XS.element("element", ref=self._reference(part, "element"))
        return XS.element(
            "element", name=attribute(part, "name"), type=self._reference(part, "type")
        )

    def _imply(self, name: str, content: Element | None = None, **attributes: str) -> str:
        """Ports that differ only in their SOAP version get the very same declarations."""
        element = XS.element("element", content, name=name, **attributes)
        key = serialize(element)
        element.set("name", f"{name}.{len(self._implied)}")
        return f"{{{IMPLIED}}}{self._implied.setdefault(key, element).get('name')}"

    def _reference(self, part: Element, kind: str) -> str:
        """What the part names, as the implied schema spells it."""
        name = etree.QName(resolve_qname(part, attribute(part, kind)))
        prefix = self._prefixes.setdefault(name.namespace, f"n{len(self._prefixes)}")
        return f"{prefix}:{name.localname}" if name.namespace else name.localname

    def _find(self, kind: str, reference: str) -> Element:
        key = WSDL.tag(kind), reference.rpartition(":")[2]
        if key not in self._sections:
            raise XmlError(f"the {kind} {quoted(reference)} is used but not defined")
        return self._sections[key]
