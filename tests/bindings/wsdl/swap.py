"""A contract around whatever schema a test gives it. Its one operation swaps `Doc` elements."""

from lxml import etree

from wsf import BARE, NULL_NULL, Fault
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import TypedService

XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"'
DOC = '<xs:element name="Doc" type="xs:string"/>'


def schema(content, namespace="urn:t"):
    target = f'targetNamespace="{namespace}"' if namespace else ""
    return (
        f'<xs:schema {XS} xmlns:t="urn:t" xmlns:m="urn:m" {target} '
        f'elementFormDefault="qualified">{content}</xs:schema>'
    )


def doc(particles):
    return (
        '<xs:element name="Doc"><xs:complexType>'
        f"<xs:sequence>{particles}</xs:sequence></xs:complexType></xs:element>"
    )


def wsdl_around(content, *others):
    return f"""<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" targetNamespace="urn:t"
    xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:t="urn:t">
  <types>{schema(content)}{"".join(others)}</types>
  <message name="Doc"><part name="body" element="t:Doc"/></message>
  <portType name="Type"><operation name="Swap"><input message="t:Doc"/></operation></portType>
  <binding name="Port" type="t:Type"><soap:binding/>
    <operation name="Swap"><soap:operation soapAction="urn:swap"/>
      <input><soap:body use="literal"/></input></operation>
  </binding>
</definitions>"""


def saved(folder, content, *others, **files):
    for name, text in files.items():
        (folder / f"{name}.xsd").write_text(text)
    (folder / "swap.wsdl").write_text(wsdl_around(content, *others))
    return folder / "swap.wsdl"


async def received(wsdl, content):
    """The value that a handler gets for a `Doc`, or None if the service refuses it."""
    service, values = TypedService(wsdl, mechanisms=[NULL_NULL], profile=BARE), []

    @service.operation("Swap")
    async def swap(request):
        values.append(request.value)

    peers = Circle()
    body = etree.fromstring(f'<Doc xmlns="urn:t" xmlns:m="urn:m">{content}</Doc>')
    try:
        await peers.client.send(peers.endpoint(service), "urn:swap", body)
    except Fault as fault:
        if values or "is invalid" not in str(fault):
            raise
        return None
    return values[0]
