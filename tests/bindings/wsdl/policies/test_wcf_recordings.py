"""Requests that Microsoft's WCF client sent, served under a contract's policy and a ready one."""

import re
from datetime import datetime

import pytest
from lxml import etree

from tests.bindings.wsdl.policies import ends
from tests.interop.cxf.contracts import SP_1_1, WSP_1_2
from tests.support import circle
from tests.support.peers import shared_file
from wsf import PLAIN, Channel, Packet, Partner, Provider, Responder, Service, policy
from wsf.xml.names import WSU
from wsf_bindings.wsdl import TypedService

SHOP = "http://example.test/shop"
TRANSPORT = ends.transport(algorithms=ends.suite("Basic256"))
CERTIFICATE = ends.sp(
    "EndorsingSupportingTokens",
    ends.sp("X509Token", ends.sp("RequireThumbprintReference"), include="AlwaysToRecipient"),
    f'<sp:SignedParts><sp:Header Name="To" Namespace="{ends.WSA}"/></sp:SignedParts>',
)
BY_CERTIFICATE = policy.certificate_over_tls(algorithms="Basic256")
RECORDINGS = {
    "password-over-tls": (ends.password(kind="SignedSupportingTokens"), policy.password_over_tls()),
    "certificate-over-tls-soap11": (CERTIFICATE, BY_CERTIFICATE),
    "certificate-over-tls-soap12": (CERTIFICATE + "<wsaw:UsingAddressing/>", BY_CERTIFICATE),
}


def by_contract(name, folder, seen):
    edits = [('"urn:example:echo:Echo"', f'"{SHOP}/IShop/Echo"')] * 2
    edits += [('"urn:example:echo"', f'"{SHOP}"')] * 3
    versions = {"sp": SP_1_1, "wsp": WSP_1_2, "soap": "1.2" if name.endswith("12") else "1.1"}
    wsdl = ends.contract(folder, TRANSPORT + RECORDINGS[name][0], edits=edits, **versions)
    service = TypedService(wsdl)

    @service.operation("Echo")
    async def echo(request):
        seen.append(request)
        return {}

    return service


def by_ready_policy(name, folder, seen):
    service = Service(SHOP, mechanisms=RECORDINGS[name][1], profile=PLAIN)

    @service.action(f"{SHOP}/IShop/Echo")
    async def echo(request):
        seen.append(request)
        return etree.Element(f"{{{SHOP}}}EchoResponse")

    return service


async def replay(name, service, *, tls=True, change=(b"", b"")):
    head, _, body = (
        shared_file(f"samples/wcf/{name}.request.http").read_bytes().partition(b"\r\n\r\n")
    )
    fields = dict(line.split(": ", 1) for line in head.decode().splitlines()[1:])
    sent_at = datetime.fromisoformat(re.search(rb"Created>([^<]+)", body)[1].decode())
    wcf = Partner("urn:wcf", certs=shared_file("samples/wcf/cert.pem"))
    provider = Provider("urn:shop", partners=[wcf], clock=circle.Clock(sent_at))

    @service.password_validator
    async def validate(presented):
        return presented.matches("secret")

    packet = Packet(body.replace(*change), fields["Content-Type"], fields.get("SOAPAction"))
    channel = Channel(tls=tls, addresses=("https://localhost:18743/x509all",))
    return await Responder(service, provider).respond(packet, channel)


@pytest.mark.parametrize("serving", [by_contract, by_ready_policy])
@pytest.mark.parametrize("name", RECORDINGS)
async def test_a_recording_is_served(name, serving, tmp_path):
    seen = []
    reply = await replay(name, serving(name, tmp_path, seen))
    assert reply.status == 200
    assert seen[0].invoker == ("alice" if "password" in name else "urn:wcf")
    [security] = etree.fromstring(reply.data).iter("{*}Security")
    assert [each.tag for each in security] == [WSU.tag("Timestamp")]


@pytest.mark.parametrize("serving", [by_contract, by_ready_policy])
@pytest.mark.parametrize("name", RECORDINGS)
async def test_it_is_refused_outside_tls_or_once_changed(name, serving, tmp_path):
    seen = []
    change = (b">secret<", b">guess<") if "password" in name else (b"01:45:52", b"01:45:51")
    for how in ({"tls": False}, {"change": change}):
        assert (await replay(name, serving(name, tmp_path, seen), **how)).status != 200
    assert not seen
