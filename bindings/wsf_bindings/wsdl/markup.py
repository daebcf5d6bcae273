"""The vocabulary of WSDL 1.1, and a way to build one document from the parts of several."""

from collections.abc import Iterable, Mapping

from lxml import etree

from wsf.soap.versions import SoapVersionName
from wsf.xml.names import XML, XS, Element, Namespace
from wsf.xml.reading import children
from wsf.xml.writing import serialize, wrap

WSDL = Namespace("wsdl", "http://schemas.xmlsoap.org/wsdl/")
WSAM = Namespace("wsam", "http://www.w3.org/2007/05/addressing/metadata")
WSAW = Namespace("wsaw", "http://www.w3.org/2006/05/addressing/wsdl")
SOAP_BINDINGS: dict[SoapVersionName, Namespace] = {
    "1.1": Namespace("soap", f"{WSDL.uri}soap/"),
    "1.2": Namespace("soap12", f"{WSDL.uri}soap12/"),
}
SCHEMA, IMPORT, INCLUDE = XS.tag("schema"), XS.tag("import"), XS.tag("include")
REDEFINE = XS.tag("redefine")
SOAP_ENCODING = Namespace("soapenc", "http://schemas.xmlsoap.org/soap/encoding/")
BUILT_IN = (XML.uri, XS.uri, SOAP_ENCODING.uri)
"""Every tool knows these namespaces, so we neither fetch their schemas nor publish them."""

_Uses = Iterable[tuple[str, str]]  # the direction and the name of each message
_ORDERED = ("message", "portType", "binding", "service")
_RANKS = {WSDL.tag("documentation"): -2} | {WSDL.tag(x): n for n, x in enumerate(_ORDERED)}
_HTTP = "http://schemas.xmlsoap.org/soap/http"
_SIMPLE_TYPES = """
    string normalizedString token language Name NCName ID IDREF IDREFS ENTITY ENTITIES
    NMTOKEN NMTOKENS boolean base64Binary hexBinary float double anyURI QName NOTATION decimal
    integer nonPositiveInteger negativeInteger nonNegativeInteger positiveInteger long int short
    byte unsignedLong unsignedInt unsignedShort unsignedByte duration dateTime time date gYearMonth
    gYear gMonthDay gDay gMonth
"""
SIMPLE_TYPES = tuple(_SIMPLE_TYPES.split())

XML_SCHEMA = serialize(
    XS.element(
        "schema",
        *(XS.element("attribute", name=each, type="xs:string") for each in ("lang", "space")),
        XS.element("attribute", name="base", type="xs:anyURI"),
        XS.element("attribute", name="id", type="xs:ID"),
        XS.element(
            "attributeGroup",
            *(XS.element("attribute", ref=f"xml:{x}") for x in ("lang", "space", "base", "id")),
            name="specialAttrs",
        ),
        targetNamespace=XML.uri,
    )
)
"""Declares xml:lang and its kin, which tools would otherwise fetch from the W3C."""


def assemble(
    attributes: Mapping[str, str],
    prefixes: Mapping[str, str],
    schemas: Iterable[Element],
    sections: Iterable[Element],
) -> Element:
    """Joins the parts as bytes, since moving one would lose the prefixes that its values use.

    The root has no default namespace, which would change what a part's unprefixed names mean.
    """
    root = etree.Element(WSDL.tag("definitions"), attributes, nsmap={**prefixes, **WSDL.nsmap})
    types = wrap(WSDL.element("types"), *map(serialize, schemas))
    ordered = sorted([(_rank(each), serialize(each)) for each in sections], key=lambda x: x[0])
    before = [data for rank, data in ordered if rank < 0]
    after = [data for rank, data in ordered if rank >= 0]
    parser = etree.XMLParser(ns_clean=True, huge_tree=True, resolve_entities=False)
    return etree.fromstring(wrap(root, *before, types, *after), parser)


def _rank(section: Element) -> int:
    return _RANKS.get(str(section.tag), -1)


def literal_binding(
    soap: Namespace, name: str, port_type: str, operations: Iterable[tuple[str, str, _Uses]]
) -> Element:
    """A document/literal binding. Each operation is given by its name, action and messages."""
    style = soap.element("binding", style="document", transport=_HTTP)
    binding = WSDL.element("binding", style, name=name, type=f"tns:{port_type}")
    for operation, action, uses in operations:
        messages = (
            WSDL.element("fault", soap.element("fault", name=title, use="literal"), name=title)
            if direction == "fault"
            else WSDL.element(direction, soap.element("body", use="literal"))
            for direction, title in uses
        )
        bound = soap.element("operation", soapAction=action)
        binding.append(WSDL.element("operation", bound, *messages, name=operation))
    return binding


def without_locations(schema: Element) -> Element:
    """For a schema that will stand beside all those that it imports and includes."""
    for reference in children(schema, IMPORT):
        reference.attrib.pop("schemaLocation", None)
    for reference in children(schema, INCLUDE):
        schema.remove(reference)
    return schema


def schemas_in(definitions: Element) -> list[Element]:
    return definitions.findall(f"{WSDL.tag('types')}/{SCHEMA}")
