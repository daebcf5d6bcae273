"""Namespaces, and a builder for elements in them."""

from copy import copy
from functools import lru_cache
from typing import Literal, TypeAlias

from lxml import etree

Element: TypeAlias = etree._Element
"""An XML element of lxml. Bodies and headers are given and returned as these."""
Extent: TypeAlias = Literal["content", "complete"]
"""How much of an attachment is protected: its content, or its MIME headers too."""


class Namespace:
    """A namespace with the prefix that we write for it. Tags are in `{uri}name` form."""

    def __init__(self, prefix: str, uri: str, *also_declared: "Namespace") -> None:
        self.prefix = prefix
        """The prefix that we write."""
        self.uri = uri
        """The namespace's URI."""
        self.nsmap = {prefix: uri} | {other.prefix: other.uri for other in also_declared}
        """The declarations that its elements carry, by prefix."""

    def declaring(self, *others: "Namespace") -> "Namespace":
        """Return the same namespace, whose elements also declare `others`."""
        return _declaring(self, others)

    def tag(self, name: str) -> str:
        """Return `{uri}name` for a local name."""
        return f"{{{self.uri}}}{name}"

    def holds(self, tag: str) -> bool:
        """Return whether a tag is in this namespace."""
        return tag.startswith(self.tag(""))

    def element(
        self, name: str, /, *content: Element | str | None, **attributes: str | None
    ) -> Element:
        """Build an element. Content and attributes that are None are left out."""
        element = copy(_empty_element(self, name))
        for attribute, value in attributes.items():
            if value is not None:
                element.set(attribute, value)
        for item in content:
            if isinstance(item, str):
                _append_text(element, item)
            elif item is not None:
                element.append(item)
        return element


@lru_cache(maxsize=256)
def _declaring(namespace: Namespace, others: tuple[Namespace, ...]) -> Namespace:
    return Namespace(namespace.prefix, namespace.uri, *others)


@lru_cache(maxsize=1024)
def _empty_element(namespace: Namespace, name: str) -> Element:
    """Copying an element takes a quarter of the time of making one."""
    return etree.Element(namespace.tag(name), nsmap=namespace.nsmap)


def _append_text(element: Element, text: str) -> None:
    if len(element):
        element[-1].tail = (element[-1].tail or "") + text
    else:
        element.text = (element.text or "") + text


def tag_of(element: Element) -> str:
    """Return an element's tag in `{uri}name` form, typed as a string."""
    return str(element.tag)


def local_name(element_or_tag: Element | str) -> str:
    """Return the name of an element or tag, without its namespace."""
    tag = element_or_tag if isinstance(element_or_tag, str) else tag_of(element_or_tag)
    return tag.rpartition("}")[2]


WSS_2004 = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss"
WSS_SWA = "http://docs.oasis-open.org/wss/oasis-wss-SwAProfile-1.1"

XML = Namespace("xml", "http://www.w3.org/XML/1998/namespace")
XS = Namespace("xs", "http://www.w3.org/2001/XMLSchema")
"""The namespace of XML Schema."""
XSI = Namespace("xsi", "http://www.w3.org/2001/XMLSchema-instance")
"""The namespace of XML Schema instances, which has `type` and `nil`."""
DS = Namespace("ds", "http://www.w3.org/2000/09/xmldsig#")
"""The namespace of XML Signature."""
DS11 = Namespace("dsig11", "http://www.w3.org/2009/xmldsig11#")
EXC_C14N = Namespace("ec", "http://www.w3.org/2001/10/xml-exc-c14n#")
XENC = Namespace("xenc", "http://www.w3.org/2001/04/xmlenc#")
XENC11 = Namespace("xenc11", "http://www.w3.org/2009/xmlenc11#")

SOAP11 = Namespace("S", "http://schemas.xmlsoap.org/soap/envelope/")
SOAP12 = Namespace("S", "http://www.w3.org/2003/05/soap-envelope")
WSA = Namespace("wsa", "http://www.w3.org/2005/08/addressing")
"""The namespace of WS-Addressing 1.0."""
WSA_2004 = Namespace("wsa", "http://schemas.xmlsoap.org/ws/2004/08/addressing")
WSA_DRAFTS = (
    WSA_2004.uri,
    *(f"http://schemas.xmlsoap.org/ws/{date}/addressing" for date in ("2003/03", "2004/03")),
    *(f"http://www.w3.org/{date}/addressing" for date in ("2004/12", "2005/02", "2005/03")),
)
WSSE = Namespace("wsse", f"{WSS_2004}-wssecurity-secext-1.0.xsd")
WSU = Namespace("wsu", f"{WSS_2004}-wssecurity-utility-1.0.xsd")
WSSE11 = Namespace("wsse11", "http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd")

SAML1 = Namespace("saml1", "urn:oasis:names:tc:SAML:1.0:assertion")
"""The namespace of SAML 1.1 assertions."""
SAML2 = Namespace("saml2", "urn:oasis:names:tc:SAML:2.0:assertion")
"""The namespace of SAML 2.0 assertions."""
SAMLP2 = Namespace("samlp2", "urn:oasis:names:tc:SAML:2.0:protocol")
"""The namespace of the SAML 2.0 protocol."""
MD = Namespace("md", "urn:oasis:names:tc:SAML:2.0:metadata")
"""The namespace of SAML 2.0 metadata."""

SBF = Namespace("sbf", "urn:liberty:sb")
"""The namespace of Liberty's Framework header."""
SB = Namespace("sb", "urn:liberty:sb:2006-08")
"""The namespace of the SOAP headers of ID-WSF 2.0."""
LU = Namespace("lu", "urn:liberty:util:2006-08")
"""The namespace of Liberty's utility schema, which has the Status element."""
SEC = Namespace("sec", "urn:liberty:security:2006-08")
"""The namespace of the security mechanisms of ID-WSF 2.0."""
DISCO = Namespace("disco", "urn:liberty:disco:2006-08")
"""The namespace of Liberty's Discovery Service. Its `uri` is the service type."""

SB1 = Namespace("sb1", "urn:liberty:sb:2003-08")
SEC1 = Namespace("sec1", "urn:liberty:sec:2003-08")
DISCO1 = Namespace("disco1", "urn:liberty:disco:2003-08")
LIB = Namespace("lib", "urn:liberty:iff:2003-08")
