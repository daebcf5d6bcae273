"""Every policy stays reachable from the port that it is attached to."""

from tests.bindings.wsdl.swap import DOC, wsdl_around
from wsf.xml.names import WSU, local_name
from wsf_bindings.wsdl import Wsdl

WSP = "http://www.w3.org/ns/ws-policy"
PREFIXES = f'xmlns:p="{WSP}" xmlns:u="{WSU.uri}"'


def policy(name):
    return f'<p:Policy {PREFIXES} u:Id="P"><p:{name}/></p:Policy>'


def test_references_survive_the_merging_of_documents(tmp_path):
    imports = '<import location="other.wsdl"/><import location="bare.xml"/>'
    text = wsdl_around(DOC).replace("<types>", f"{imports}{policy('Own')}<types>")
    text = text.replace(
        "<soap:binding/>", f'<soap:binding/><p:PolicyReference {PREFIXES} URI="#P"/>'
    )
    text = text.replace("<message ", f'<message {PREFIXES} p:PolicyURIs="other.wsdl#P bare.xml#P" ')
    text = text.replace("<portType ", f'<portType {PREFIXES} p:PolicyURIs="unknown.wsdl#P" ')
    (tmp_path / "a.wsdl").write_text(text)
    (tmp_path / "bare.xml").write_text(policy("Bare"))
    (tmp_path / "other.wsdl").write_text(
        f'<definitions xmlns="http://schemas.xmlsoap.org/wsdl/">{policy("Other")}</definitions>'
    )
    wsdl = Wsdl.from_file(tmp_path / "a.wsdl")
    found = wsdl._definitions.iterfind(f"{{{WSP}}}Policy")
    policies = {f"#{each.get(WSU.tag('Id'))}": local_name(each[0]) for each in found}
    binding, port_type = wsdl._port(None).subject
    *_, message = wsdl._port(None).operations["Swap"].input.subject
    assert policies[binding.find(f"{{{WSP}}}PolicyReference").get("URI")] == "Own"
    assert [policies[x] for x in message.get(f"{{{WSP}}}PolicyURIs").split()] == ["Other", "Bare"]
    assert port_type.get(f"{{{WSP}}}PolicyURIs") == "unknown.wsdl#P"


def test_a_binding_with_mime_parts_loads(tmp_path):
    body = '<soap:body use="literal"/>'
    mime = 'xmlns="http://schemas.xmlsoap.org/wsdl/mime/"'
    parts = f"<multipartRelated {mime}><part>{body}</part></multipartRelated>"
    (tmp_path / "a.wsdl").write_text(wsdl_around(DOC).replace(body, parts))
    assert Wsdl.from_file(tmp_path / "a.wsdl").problems == {}
