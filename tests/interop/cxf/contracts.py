"""Writes a small WSDL around any policy."""

NAMESPACE = "urn:example:echo"
PORT = "EchoPort"
BODY = f'<e:Echo xmlns:e="{NAMESPACE}"><e:text>hello</e:text><e:secret>hush</e:secret></e:Echo>'
ONE_WAY_BODY = f'<e:Notify xmlns:e="{NAMESPACE}"><e:text>hello</e:text></e:Notify>'
SP_1_1 = "http://schemas.xmlsoap.org/ws/2005/07/securitypolicy"
SP_1_2 = "http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702"
WSP_1_2 = "http://schemas.xmlsoap.org/ws/2004/09/policy"
WSP_1_5 = "http://www.w3.org/ns/ws-policy"
_SOAP = {
    "1.1": "http://schemas.xmlsoap.org/wsdl/soap/",
    "1.2": "http://schemas.xmlsoap.org/wsdl/soap12/",
}
_OPEN_CONTENT = """<xs:complexType><xs:sequence>
      <xs:any processContents="lax" minOccurs="0" maxOccurs="unbounded"/>
    </xs:sequence></xs:complexType>"""


def write_contract(
    path,
    endpoint="",
    request="",
    reply=None,
    *,
    soap="1.1",
    sp=SP_1_2,
    wsp=WSP_1_5,
    url="http://127.0.0.1:0/",
):
    """A port with the operations Echo and, one-way, Notify. Return `path`.

    `endpoint`, `request` and `reply` are the assertions attached at each place, written with the
    prefixes declared below. By default the reply has those of the request.
    """
    path.write_text(
        f"""<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" targetNamespace="{NAMESPACE}"
    xmlns:e="{NAMESPACE}" xmlns:soap="{_SOAP[soap]}"
    xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:wsp="{wsp}" xmlns:sp="{sp}"
    xmlns:sp13="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200802"
    xmlns:wst="http://docs.oasis-open.org/ws-sx/ws-trust/200512"
    xmlns:wsa="http://www.w3.org/2005/08/addressing"
    xmlns:wsam="http://www.w3.org/2007/05/addressing/metadata"
    xmlns:wsaw="http://www.w3.org/2006/05/addressing/wsdl">
  <types><xs:schema targetNamespace="{NAMESPACE}" elementFormDefault="qualified">
    <xs:element name="Echo">{_OPEN_CONTENT}</xs:element>
    <xs:element name="Notify">{_OPEN_CONTENT}</xs:element>
  </xs:schema></types>
  <message name="Echo"><part name="body" element="e:Echo"/></message>
  <message name="Notify"><part name="body" element="e:Notify"/></message>
  <portType name="Echoing">
    <operation name="Echo">
      <input message="e:Echo" wsam:Action="{NAMESPACE}:Echo"/>
      <output message="e:Echo" wsam:Action="{NAMESPACE}:EchoResponse"/>
    </operation>
    <operation name="Notify">
      <input message="e:Notify" wsam:Action="{NAMESPACE}:Notify"/>
    </operation>
  </portType>
  <binding name="EchoBinding" type="e:Echoing">
    {_policy(endpoint)}
    <soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
    <operation name="Echo">
      <soap:operation soapAction="{NAMESPACE}:Echo"/>
      <input>{_policy(request)}<soap:body use="literal"/></input>
      <output>{_policy(request if reply is None else reply)}<soap:body use="literal"/></output>
    </operation>
    <operation name="Notify">
      <soap:operation soapAction="{NAMESPACE}:Notify"/>
      <input>{_policy(request)}<soap:body use="literal"/></input>
    </operation>
  </binding>
  <service name="EchoService">
    <port name="{PORT}" binding="e:EchoBinding"><soap:address location="{url}"/></port>
  </service>
</definitions>
""",
        encoding="utf-8",
    )
    return path


def _policy(assertions):
    return f"<wsp:Policy>{assertions}</wsp:Policy>" if assertions else ""
