"""A contract for one element, and a way to tell whether two elements say the same."""

import tempfile
from decimal import Decimal, InvalidOperation
from pathlib import Path

from lxml import etree

from wsf.xml.writing import detached
from wsf_bindings.wsdl import Wsdl

XS, XSI = "http://www.w3.org/2001/XMLSchema", "http://www.w3.org/2001/XMLSchema-instance"
PREFIXES = f'xmlns:t="urn:t" xmlns:o="urn:other" xmlns:xs="{XS}" xmlns:xsi="{XSI}"'
_WSDL = """
<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:t="urn:t" targetNamespace="urn:t"
    xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/">
  <types>{schema}</types>
  <message name="Doc"><part name="body" element="t:Doc"/></message>
  <portType name="P">
    <operation name="Swap"><input message="t:Doc"/><output message="t:Doc"/></operation>
  </portType>
  <binding name="B" type="t:P">
    <soap:binding transport="http://schemas.xmlsoap.org/soap/http"/>
    <operation name="Swap"><soap:operation soapAction="urn:t:Swap"/>
      <input><soap:body use="literal"/></input><output><soap:body use="literal"/></output>
    </operation>
  </binding>
</definitions>"""


def schema_of(definitions, form="unqualified"):
    head = f'<schema xmlns="{XS}" {PREFIXES} targetNamespace="urn:t" elementFormDefault="{form}">'
    return f"{head}{definitions}</schema>"


class Doc:
    """Reads and writes the element t:Doc of a schema."""

    def __init__(self, schema, files=(), **options):
        with tempfile.TemporaryDirectory() as folder:
            for name, text in {"doc.wsdl": _WSDL.format(schema=schema), **dict(files)}.items():
                Path(folder, name).write_text(text)
            self.wsdl = Wsdl.from_file(Path(folder, "doc.wsdl"), **options)
        [self.block] = self.wsdl._operation(self.wsdl._port(None), "Swap").input.body

    def read(self, element):
        return self.wsdl._values.read(self.block, as_element(element))

    def write(self, value):
        return detached(self.wsdl._values.write(self.block, value))


def doc(content, definitions="", **options):
    """`content` is that of t:Doc's complex type."""
    element = f'<element name="Doc"><complexType>{content}</complexType></element>'
    return Doc(schema_of(element + definitions), **options)


def as_element(content):
    if not isinstance(content, str):
        return content
    return etree.fromstring(f"<t:Doc {PREFIXES}>{content}</t:Doc>")


def meaning(element):
    """All that an element says, apart from its prefixes and the spelling of its numbers."""
    element = as_element(element)
    attributes = {name: _word(element, text) for name, text in element.items()}
    children = [(meaning(each), each.tail or "") for each in element]
    return element.tag, attributes, _word(element, element.text or ""), children


def _word(element, text):
    prefix, colon, name = text.partition(":")
    if colon and prefix in element.nsmap:
        return f"{{{element.nsmap[prefix]}}}{name}"
    try:
        number = Decimal(text)
    except InvalidOperation:
        return {"true": 1, "false": 0}.get(text, text)
    return number if number.is_finite() else text
