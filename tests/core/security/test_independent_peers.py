import subprocess
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from lxml import etree
from zeep.wsa import WsAddressingPlugin
from zeep.wsse.signature import BinarySignature, Signature

from tests.support import circle, wire
from tests.support.peers import require_program, shared_file
from tests.support.recording import Recording
from tests.support.rig import E
from wsf import NULL_X509, PLAIN, Channel, Client, Packet, Partner, Responder, SendOptions, verbatim

XSI = "http://www.w3.org/2001/XMLSchema-instance"
TYPED = etree.fromstring(
    f'<Echo xmlns="urn:test" xmlns:i="{XSI}" xmlns:x="urn:types"><a i:type="x:T">é\r</a></Echo>'
)


def xmlsec1_verifies(data, key, folder):
    (folder / "message.xml").write_bytes(data)
    (folder / "cert.pem").write_bytes(key.certificate.pem)
    names = {etree.QName(each).localname for each in etree.fromstring(data).iter()}
    ids = [word for name in names for kind in ("Id", "id") for word in (f"--id-attr:{kind}", name)]
    command = [require_program("xmlsec1", "xmlsec1"), "--verify", "--pubkey-cert-pem", "cert.pem"]
    return not subprocess.run(
        [*command, *ids, "message.xml"], cwd=folder, capture_output=True
    ).returncode


async def exchange(rig, options, version="1.1", keys=circle.key):
    def provider(name, other):
        partner = circle.partner(other, certs=keys(other).certificate, send=options)
        return circle.provider(name, partner, key=keys(name))

    service = rig(NULL_X509, provider=provider("wsp", "wsc"))
    transport = Recording(service)
    client = Client(provider("wsc", "wsp"), transport)
    await client.call(
        service.endpoint(soap_version=version), wire.ACTION, TYPED, headers=[E.Note()]
    )
    return transport.messages


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "version", "keys"),
    [
        (SendOptions(), "1.1", circle.key),
        (SendOptions(digest="sha512", key_reference="thumbprint"), "1.2", circle.key),
        (SendOptions(body_id="id", key_reference="none"), "1.1", circle.key),
        (SendOptions(key_reference="issuer-serial"), "1.2", circle.tls_key),
        (SendOptions(digest="sha384", key_reference="key-identifier"), "1.1", circle.tls_key),
    ],
)
async def test_xmlsec1_verifies_our_requests_and_replies(rig, tmp_path, options, version, keys):
    request, reply = await exchange(rig, options, version, keys)
    assert xmlsec1_verifies(request, keys("wsc"), tmp_path)
    assert xmlsec1_verifies(reply, keys("wsp"), tmp_path)
    # Only the InclusiveNamespaces list puts the type's namespace under the signature.
    assert not xmlsec1_verifies(request.replace(b"urn:types", b"urn:tipes"), keys("wsc"), tmp_path)


async def test_we_sign_the_body_the_timestamp_the_token_and_every_header(rig):
    request, _ = await exchange(rig, SendOptions())
    root = etree.fromstring(request)
    uris = root.xpath("//ds:Reference/@URI", namespaces=wire.NS)
    signed = [root.xpath("//*[@wsu:Id = $id]", id=uri[1:], namespaces=wire.NS)[0] for uri in uris]
    assert {etree.QName(each).localname for each in signed} == {
        *("Body", "Timestamp", "BinarySecurityToken", "Note"),
        *("MessageID", "To", "Action", "Framework", "Sender"),
    }


@pytest.mark.parametrize("style", ["token", "issuer-serial", "key-identifier", "thumbprint"])
async def test_we_read_our_own_str_transform(rig, style):
    messages = await exchange(rig, SendOptions(key_reference=style, str_transform=True))
    assert all(b"#STR-Transform" in each for each in messages)


@pytest.mark.parametrize("name", ["sign-bst", "sign-issuerserial", "sign-ski", "strtransform-bst"])
async def test_recorded_wss4j_requests_reach_the_handler(rig, name):
    partner = Partner("urn:wss4j", certs=shared_file("samples/wss4j/cert.pem"))
    clock = circle.Clock(datetime(2026, 12, 18, 3, 15, tzinfo=UTC))
    service = rig(NULL_X509, provider=circle.provider("wsp", partner, clock=clock))
    service.service.action("urn:example:echo/Echo")(service._echo)
    packet = Packet(shared_file(f"samples/wss4j/{name}.xml").read_bytes())
    responder = Responder(service.service, service.provider)
    await responder.respond(packet, Channel(addresses=("http://127.0.0.1/echo",)))
    assert [each.sender for each in service.requests] == ["urn:wss4j"]


@pytest.mark.parametrize("signer", [BinarySignature, Signature])
@pytest.mark.parametrize("addressed", [True, False])
async def test_zeep_is_accepted_under_a_policy_for_what_it_signs(rig, tmp_path, signer, addressed):
    key = circle.key("wsc")
    (tmp_path / "key.pem").write_bytes(key.private_pem())
    (tmp_path / "cert.pem").write_bytes(key.certificate.pem)
    root = etree.fromstring(
        f'<S:Envelope xmlns:S="{wire.SOAP["1.1"]}"><S:Body>{wire.BODY}</S:Body></S:Envelope>'
    )
    if addressed:
        operation = SimpleNamespace(abstract=SimpleNamespace(wsa_action=wire.ACTION))
        WsAddressingPlugin().egress(root, {}, operation, {"address": wire.ADDRESS})
    signer(str(tmp_path / "key.pem"), str(tmp_path / "cert.pem")).apply(root, {})
    await rig(NULL_X509, profile=PLAIN).refuses(root, "UnsupportedAlgorithm", "SHA-1")

    provider = circle.provider("wsp", circle.partner("wsc", allow="zeep"))
    service = rig(NULL_X509, profile=PLAIN, provider=provider)
    assert (await service.accepts(root)).sender == circle.WSC
    await service.refuses(root, "DuplicateMessageID", "received before")
    wire.find(root, "Echo").text = "changed"
    await service.refuses(root, "FailedCheck", "Body")


async def test_a_message_can_carry_an_earlier_one_without_their_ids_clashing(rig):
    earlier, _ = await exchange(rig, SendOptions())
    service = rig(NULL_X509)
    reply = await service.client().call(service.endpoint(), wire.ACTION, E.Echo(verbatim(earlier)))
    assert reply.sender == circle.WSP
    assert service.requests[0].body[0].tag.endswith("}Envelope")
