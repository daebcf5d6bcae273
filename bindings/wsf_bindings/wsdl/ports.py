"""Reads the SOAP ports of a self-contained WSDL: what goes on the wire for each operation."""

from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

from lxml import etree

from wsf import Element, XmlError
from wsf.errors import quoted
from wsf.mime.fields import OCTET_STREAM
from wsf.soap.versions import SoapVersionName
from wsf.xml.names import SB, SB1, SBF, WSA, WSA_2004, WSSE, XS, Namespace, local_name, tag_of
from wsf.xml.reading import attribute, children, optional_child, resolve_qname
from wsf.xml.writing import serialize
from wsf_bindings.wsdl.actions import declared_action, default_action
from wsf_bindings.wsdl.markup import SOAP_BINDINGS, WSDL

IMPLIED = "urn:wsf:implied"
"""The namespace in which we declare what a WSDL only implies: rpc wrappers and typed parts."""

Subject: TypeAlias = tuple[Element, ...]
"""The elements of the merged document that describe one thing, and so may attach a policy to it."""

# A WSDL may list these headers, but they are the pipeline's to write and to check.
_PIPELINE_NAMESPACES = tuple(each.tag("") for each in (WSA, WSA_2004, WSSE, SB, SB1, SBF))
_MIME = Namespace("mime", "http://schemas.xmlsoap.org/wsdl/mime/")
_SOAP_ENCODINGS = ("schemas.xmlsoap.org/soap/encoding", "/soap-encoding")


@dataclass(frozen=True)
class Block:
    """A child of the Body, of the Header or of a fault's detail."""

    name: str
    tag: str
    declaration: str
    """The global element that gives it its type."""
    encoding: SoapVersionName | None = None
    """The version of SOAP whose encoding it has, if the binding says `use="encoded"`."""
    is_rpc_reply: bool = False


@dataclass(frozen=True)
class Message:
    action: str
    body: tuple[Block, ...]
    headers: tuple[Block, ...]
    subject: Subject = field(default=(), compare=False)
    """The input or output of the binding and of the portType, and the message."""
    attachments: dict[str, str] = field(default_factory=dict, hash=False)
    """The parts that a MIME binding attaches, and the content type of each."""


@dataclass(frozen=True)
class Operation:
    name: str
    soap_action: str
    input: Message
    output: Message | None
    faults: tuple[Block, ...]
    subject: Subject = field(default=(), compare=False)
    """The operation of the binding and of the portType."""
    fault_subjects: dict[str, Subject] = field(default_factory=dict, compare=False)
    """By the fault's name, as for a message."""

    @property
    def blocks(self) -> Iterator[Block]:
        yield from self.faults
        for message in filter(None, (self.input, self.output)):
            yield from (*message.body, *message.headers)


@dataclass(frozen=True)
class Port:
    name: str
    service: str
    binding: str
    address: str | None
    soap_version: SoapVersionName
    subject: Subject = field(default=(), compare=False)
    """The service and port, where the binding has them, then the binding and the portType."""
    operations: dict[str, Operation] = field(default_factory=dict)
    unsupported: dict[str, str] = field(default_factory=dict)
    """The operations that we cannot use, and why."""


class PortReader:
    """Reading fills `unusable`, and `implied`, a schema to add to the document's own."""

    def __init__(self, definitions: Element) -> None:
        self.unusable: dict[str, str] = {}
        """The ports that we cannot use, and why."""
        self._definitions = definitions
        self._sections = {(each.tag, each.get("name")): each for each in children(definitions)}
        self._prefixes: dict[str | None, str] = {}
        self._implied: dict[bytes, Element] = {}

    def ports(self) -> Iterator[Port]:
        """Then any binding that no port uses, as a port with no address."""
        used: set[Element] = set()
        for service in children(self._definitions, WSDL.tag("service")):
            for port in children(service, WSDL.tag("port")):
                with _noting(self.unusable, port):
                    binding = self._find("binding", attribute(port, "binding"))
                    used.add(binding)
                    address = next((x.get("location") for x in children(port, "{*}address")), None)
                    names = attribute(port, "name"), attribute(service, "name")
                    yield self._port(*names, address and address.strip(), (service, port, binding))
        for binding in children(self._definitions, WSDL.tag("binding")):
            if binding not in used:
                with _noting(self.unusable, binding):
                    yield self._port(attribute(binding, "name"), "Service", None, (binding,))

    @property
    def implied(self) -> Element:
        declared = (Namespace(prefix, uri) for uri, prefix in self._prefixes.items() if uri)
        imports = (XS.element("import", namespace=uri) for uri in self._prefixes if uri != XS.uri)
        return XS.declaring(*declared).element(
            "schema", *imports, *self._implied.values(), targetNamespace=IMPLIED
        )

    def _port(self, name: str, service: str, address: str | None, subject: Subject) -> Port:
        binding = subject[-1]
        for version, soap in SOAP_BINDINGS.items():
            if (details := optional_child(binding, soap.tag("binding"))) is None:
                continue
            port_type = self._find("portType", attribute(binding, "type"))
            port = Port(
                name, service, attribute(binding, "name"), address, version, (*subject, port_type)
            )
            style = details.get("style", "document")
            declared: dict[str | None, list[Element]] = {}
            for abstract in children(port_type, WSDL.tag("operation")):
                declared.setdefault(abstract.get("name"), []).append(abstract)
            for bound in children(binding, WSDL.tag("operation")):
                with _noting(port.unsupported, bound):
                    found = declared.get(attribute(bound, "name"), [])
                    operation = self._operation(bound, found, port_type, soap, style)
                    port.operations[operation.name] = operation
            return port
        raise XmlError("it has no SOAP binding")

    def _operation(
        self, bound: Element, found: list[Element], port_type: Element, soap: Namespace, style: str
    ) -> Operation:
        """`found` are the portType's operations of the same name."""
        name = attribute(bound, "name")
        if not found:
            raise XmlError(f"the operation {quoted(name)} is bound, but is not in the portType")
        if len(found) > 1:
            raise XmlError("its name is overloaded")
        abstract, soap_action = found[0], ""
        if (details := optional_child(bound, soap.tag("operation"))) is not None:
            soap_action, style = details.get("soapAction", "").strip(), details.get("style", style)
        messages: dict[str, Message] = {}
        for use in abstract.iterchildren(WSDL.tag("input"), WSDL.tag("output")):
            is_input = use.tag == WSDL.tag("input")
            action = declared_action(use) or (soap_action if is_input else "")
            wrapper = name if is_input else f"{name}Response"
            bindings = children(bound, tag_of(use))
            attached = _mime_parts(bindings)
            messages[local_name(use)] = Message(
                action or default_action(use, abstract, port_type),
                *self._blocks(use, bindings, attached, soap, wrapper if style == "rpc" else None),
                self._subject(use, bindings),
                attached,
            )
        if next(iter(messages), None) != "input":
            raise XmlError("it does not begin with a request")
        faults, subjects = [], {}
        for fault in children(abstract, WSDL.tag("fault")):
            title = attribute(fault, "name")
            bindings = [x for x in children(bound, WSDL.tag("fault")) if x.get("name") == title]
            encoding = next((_encoding(x.find(soap.tag("fault"))) for x in bindings), None)
            faults += [self._block(part, encoding, title) for part in self._parts(fault)[:1]]
            subjects[title] = self._subject(fault, bindings)
        request, reply = messages["input"], messages.get("output")
        return Operation(
            name, soap_action, request, reply, tuple(faults), (bound, abstract), subjects
        )

    def _subject(self, use: Element, bindings: list[Element]) -> Subject:
        return *bindings, use, self._find("message", attribute(use, "message"))

    def _blocks(
        self,
        use: Element,
        bindings: list[Element],
        attached: Container[str],
        soap: Namespace,
        wrapper: str | None,
    ) -> tuple[tuple[Block, ...], tuple[Block, ...]]:
        """Return the blocks of the Body, and those of the Header."""
        # A MIME binding has them in one of its mime:part elements.
        body = next((x for each in bindings for x in each.iter(soap.tag("body"))), None)
        options = {} if body is None else dict(body.items())
        declared = [x for each in bindings for x in each.iter(soap.tag("header"))]
        in_header, encoding = [*map(self._header_part, declared)], _encoding(body)
        parts = [
            x for x in self._parts(use) if x not in in_header and x.get("name") not in attached
        ]
        if "parts" in options:
            parts = [part for part in parts if part.get("name") in options["parts"].split()]
        headers = tuple(
            block
            for block in map(self._block, in_header, map(_encoding, declared))
            if not block.tag.startswith(_PIPELINE_NAMESPACES)
        )
        if wrapper is None:
            return tuple(self._block(part, encoding) for part in parts), headers
        namespace = options.get("namespace") or self._definitions.get("targetNamespace")
        content = XS.element("complexType", XS.element("sequence", *map(self._accessor, parts)))
        tag = etree.QName(namespace, wrapper).text
        is_reply = use.tag == WSDL.tag("output")
        return (Block(wrapper, tag, self._imply(wrapper, content), encoding, is_reply),), headers

    def _header_part(self, header: Element) -> Element:
        name = attribute(header, "part")
        for part in self._parts(header):
            if part.get("name") == name:
                return part
        raise XmlError(f"a header is the part {quoted(name)}, which its message does not have")

    def _parts(self, use: Element) -> list[Element]:
        return children(self._find("message", attribute(use, "message")), WSDL.tag("part"))

    def _block(
        self, part: Element, encoding: SoapVersionName | None, name: str | None = None
    ) -> Block:
        own = attribute(part, "name")
        if element := part.get("element"):
            tag = resolve_qname(part, element)
            return Block(name or own, tag, tag, encoding)
        return Block(
            name or own, own, self._imply(own, type=self._reference(part, "type")), encoding
        )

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


def _mime_parts(bindings: list[Element]) -> dict[str, str]:
    """Several mime:content elements for one part are alternatives."""
    parts: dict[str, str] = {}
    packages = (x for each in bindings for x in children(each, _MIME.tag("multipartRelated")))
    for content in (x for each in packages for x in each.iter(_MIME.tag("content"))):
        stated = content.get("type", "*").strip()
        parts.setdefault(attribute(content, "part"), OCTET_STREAM if "*" in stated else stated)
    return parts


def _encoding(extension: Element | None) -> SoapVersionName | None:
    if extension is None or extension.get("use", "literal") == "literal":
        return None
    styles = extension.get("encodingStyle", "").split()
    if styles and not any(each.rstrip("/").endswith(_SOAP_ENCODINGS) for each in styles):
        raise XmlError(f"its encodingStyle is {quoted(styles[0])}, which is not SOAP's")
    return next(name for name, soap in SOAP_BINDINGS.items() if soap.holds(tag_of(extension)))


@contextmanager
def _noting(reasons: dict[str, str], element: Element) -> Iterator[None]:
    """What is wrong with one port or operation must not stop the others."""
    try:
        yield
    except (XmlError, ValueError) as error:  # lxml refuses a malformed name with the latter
        reasons[element.get("name", "")] = str(error)
