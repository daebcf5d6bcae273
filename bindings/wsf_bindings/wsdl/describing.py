"""The document with which a service answers `?wsdl`. It refers to no other server."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from lxml import etree

from wsf import ConfigError, Element, Service, XmlError
from wsf.message.channel import is_https
from wsf.server.service import Operation
from wsf.xml.names import XML, XS, Namespace, local_name
from wsf.xml.parsing import parse, reparse
from wsf.xml.reading import children
from wsf_bindings.wsdl.markup import (
    IMPORT,
    SCHEMA,
    SOAP_BINDINGS,
    WSAM,
    WSDL,
    assemble,
    literal_binding,
    without_locations,
)
from wsf_bindings.wsdl.republishing import Republished
from wsf_bindings.wsdl.wspolicy.publishing import publish


def describe(service: Service, address: str) -> bytes:
    """Write the WSDL of any service, whose public URL is `address`.

    The schema of `xml:lang` is imported from `address?xsd=xml`.
    """
    written, has_tls = service.description, is_https(address)
    if isinstance(written, Republished):
        definitions = reparse(written.document)
        if not written.keeps_policy:
            publish(definitions, service, {}, has_tls=has_tls)
    else:
        named = _named_operations(service)
        definitions = _derive(service, named)
        own = {name: each.mechanisms for name, each in named.items() if each.mechanisms}
        publish(definitions, service, own, has_tls=has_tls)
    for element in definitions.iter(*(soap.tag("address") for soap in SOAP_BINDINGS.values())):
        element.set("location", address)
    for element in definitions.iter(IMPORT):
        if element.get("namespace") == XML.uri:
            element.set("schemaLocation", f"{address}?xsd=xml")
    return etree.tostring(definitions, encoding="utf-8", xml_declaration=True, pretty_print=True)


@dataclass(frozen=True)
class _Message:
    direction: str
    name: str
    element: str
    action: str


def _named_operations(service: Service) -> dict[str, Operation]:
    """By their names in the WSDL, and each with its element."""
    named: dict[str, Operation] = {}
    for operation in service.operations.values():
        element = operation.element or _element_named_by(operation.action, service)
        name = local_name(element)
        while name in named:
            name += "_"
        named[name] = replace(operation, element=element)
    return named


def _derive(service: Service, named: dict[str, Operation]) -> Element:
    operations = {name: list(_messages(name, x.element or "", x)) for name, x in named.items()}
    messages = [message for each in operations.values() for message in each]
    schemas = [_read_schema(each, service) for each in service.schemas]
    schemas += _open_schemas({each.element for each in messages} - _declared_in(schemas))
    accepted = ", ".join(each.urn for each in service.mechanisms)
    sections = [
        WSDL.element("documentation", f"Headers: {service.profile.name}. Mechanisms: {accepted}."),
        *map(_write_message, messages),
        _port_type(operations, names_actions=service.profile.has_addressing),
        *(_binding(operations, soap) for soap in SOAP_BINDINGS.values()),
        WSDL.element("service", *map(_port, SOAP_BINDINGS.values()), name="Service"),
    ]
    prefixes = {each.prefix: each.uri for each in (XS, WSAM, *SOAP_BINDINGS.values())}
    namespace = service.service_type
    return assemble(
        {"targetNamespace": namespace}, {"tns": namespace, **prefixes}, schemas, sections
    )


def _element_named_by(action: str, service: Service) -> str:
    """By the convention that routing follows too: a namespace, then the element's name."""
    parts = re.fullmatch(r"(.+)[:/#]([A-Za-z_][\w.-]*)", action, re.ASCII)
    if parts:
        return f"{{{parts[1]}}}{parts[2]}"
    name = re.sub(r"^(?![A-Za-z_])|\W", "_", action, flags=re.ASCII)
    return f"{{{service.service_type}}}{name}"


def _messages(name: str, element: str, operation: Operation) -> Iterator[_Message]:
    yield _Message("input", f"{name}.in", element, operation.action)
    if not operation.one_way:
        reply = operation.reply_element or f"{element}Response"
        yield _Message("output", f"{name}.out", reply, operation.reply_action)


def _read_schema(data: bytes, service: Service) -> Element:
    try:
        schema = parse(data)
    except XmlError as error:
        raise ConfigError(f"a schema of {service.service_type}: {error}") from error
    if schema.tag != SCHEMA:
        raise ConfigError(f"a schema of {service.service_type} is a {local_name(schema)}")
    return without_locations(schema)


def _declared_in(schemas: Iterable[Element]) -> set[str]:
    return {
        etree.QName(schema.get("targetNamespace"), element.get("name", "")).text
        for schema in schemas
        for element in children(schema, XS.tag("element"))
    }


def _open_schemas(elements: Iterable[str]) -> list[Element]:
    """Declares each element as taking any content."""
    schemas: dict[str | None, Element] = {}
    for name in map(etree.QName, sorted(elements)):
        anything = XS.element("any", processContents="lax", minOccurs="0", maxOccurs="unbounded")
        content = XS.element(
            "complexType",
            XS.element("sequence", anything),
            XS.element("anyAttribute", processContents="lax"),
            mixed="true",
        )
        schema = XS.element("schema", targetNamespace=name.namespace)
        declaration = XS.element("element", content, name=name.localname)
        schemas.setdefault(name.namespace, schema).append(declaration)
    return list(schemas.values())


def _write_message(message: _Message) -> Element:
    name = etree.QName(message.element)
    holder, value = WSDL, name.localname
    if name.namespace:
        holder, value = WSDL.declaring(Namespace("m", name.namespace)), f"m:{value}"
    part = WSDL.element("part", name="body", element=value)
    return holder.element("message", part, name=message.name)


def _port_type(operations: dict[str, list[_Message]], *, names_actions: bool) -> Element:
    def use(message: _Message) -> Element:
        action = {WSAM.tag("Action"): message.action if names_actions else None}
        return WSDL.element(message.direction, message=f"tns:{message.name}", **action)

    port_type = WSDL.declaring(WSAM).element("portType", name="PortType")
    for name, messages in operations.items():
        port_type.append(WSDL.element("operation", *map(use, messages), name=name))
    return port_type


def _binding(operations: dict[str, list[_Message]], soap: Namespace) -> Element:
    bound = (
        (name, messages[0].action, [(x.direction, x.name) for x in messages])
        for name, messages in operations.items()
    )
    return literal_binding(soap, f"{soap.prefix}Binding", "PortType", bound)


def _port(soap: Namespace) -> Element:
    name = soap.prefix
    return WSDL.element("port", soap.element("address"), name=name, binding=f"tns:{name}Binding")
