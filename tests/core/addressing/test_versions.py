"""WS-Addressing 2004/08 beside 1.0, one-way messages, and the status of a fault."""

import socket
import uuid
from dataclasses import replace

import pytest
from aiohttp import web
from lxml import etree

from tests.support import circle, wire
from tests.support.rig import E, fault_in
from wsf import (
    NULL_NULL,
    NULL_X509,
    PLAIN,
    PLAIN_2004,
    TLS_X509,
    AddressingFault,
    ConfigError,
    Inbox,
    Outbox,
    SecurityPolicy,
    Service,
)
from wsf.policy import Parts, Protection, X509Token
from wsf_bindings import connect, mount_inbox

OLD, NEW = "http://schemas.xmlsoap.org/ws/2004/08/addressing", wire.NS["wsa"]
ANONYMOUS = f"{OLD}/role/anonymous"
NO_HEADERS = dict.fromkeys(["Framework", "Sender", "MessageID", "To", "Action"])
NOTIFY = "urn:test:Notify"


def blocks(uri=OLD, **headers):
    values = {"To": wire.ADDRESS, "Action": wire.ACTION, "MessageID": uuid.uuid4().urn} | headers
    return "".join(
        f'<a:{name} xmlns:a="{uri}" wsu:Id="{name}{len(uri)}">{value}</a:{name}>'
        for name, value in values.items()
        if value is not None
    )


def message(uri=OLD, version="1.1", **headers):
    return wire.message(extra=blocks(uri, **headers), version=version, **NO_HEADERS)


def headers_of(packet):
    header = etree.fromstring(packet.data)[0]
    return {each.tag: each for each in header if not each.tag.endswith("}Security")}


@pytest.mark.parametrize("profile", [PLAIN, PLAIN_2004], ids=str)
@pytest.mark.parametrize(("uri", "to"), [(OLD, ANONYMOUS), (NEW, None)])
async def test_a_service_answers_in_the_version_of_the_request(rig, profile, uri, to):
    reply = await rig(TLS_X509, profile=profile).send(wire.sign(message(uri, MessageID="urn:m")))
    texts = {tag: each.text for tag, each in headers_of(reply).items()}
    assert {etree.QName(tag).namespace for tag in texts} == {uri}
    assert texts[f"{{{uri}}}RelatesTo"] == "urn:m"
    assert texts[f"{{{uri}}}Action"] == f"{wire.ACTION}Response"
    assert texts.get(f"{{{uri}}}To") == to


async def test_reference_properties_and_parameters_come_back_unmarked(rig):
    reference = (
        f"<a:Address>{ANONYMOUS}</a:Address>"
        '<a:ReferenceProperties><One xmlns="urn:x"/></a:ReferenceProperties>'
        '<a:ReferenceParameters><Two xmlns="urn:x"/></a:ReferenceParameters>'
    )
    found = headers_of(await rig(NULL_NULL, profile=PLAIN).send(message(ReplyTo=reference)))
    assert found["{urn:x}One"].attrib == found["{urn:x}Two"].attrib == {}


@pytest.mark.parametrize("version", ["1.1", "1.2"])
@pytest.mark.parametrize(
    ("headers", "code", "cause"),
    [
        ({"To": None}, "MessageInformationHeaderRequired", "wsa:To"),
        ({"Action": None}, "MessageInformationHeaderRequired", "wsa:Action"),
        ({"MessageID": None}, "MessageInformationHeaderRequired", "wsa:MessageID"),
        ({"Action": "urn:test:Other"}, "ActionNotSupported", "actions are"),
        ({"To": "https://other.example.test/"}, "DestinationUnreachable", "other.example"),
        ({"ReplyTo": ""}, "InvalidMessageInformationHeader", "no Address"),
        (
            {"ReplyTo": "<a:Address>http://127.0.0.1:9/</a:Address>"},
            "InvalidMessageInformationHeader",
            "`outbox`",
        ),
    ],
)
async def test_faults_are_those_of_2004(rig, version, headers, code, cause):
    service = rig(NULL_NULL, profile=PLAIN)
    reply = await service.refuses(message(version=version, **headers), code, cause)
    fault = fault_in(reply)
    assert isinstance(fault, AddressingFault)
    assert fault.subcodes == (f"{{{OLD}}}{code}",)
    assert headers_of(reply)[f"{{{OLD}}}Action"].text == f"{OLD}/fault"
    assert NEW.encode() not in reply.data


async def test_a_replay_is_refused(rig):
    service, signed = rig(TLS_X509, profile=PLAIN), wire.sign(message())
    await service.accepts(signed)
    await service.refuses(signed, "InvalidMessageInformationHeader", "before")


async def test_a_signature_must_cover_the_headers_of_2004(rig):
    signed = wire.sign(message(), leave_out=[f"Action{len(OLD)}"])
    await rig(TLS_X509, profile=PLAIN).refuses(signed, "InvalidSecurity", "Action")


def signing(*headers):
    protection = Protection(signer=X509Token(), signed=Parts(body=True, headers=headers))
    return replace(SecurityPolicy(), request=protection)


@pytest.mark.parametrize(
    ("policy", "extra", "cause"),
    [
        (signing(f"{{{OLD}}}*"), "", "the policy signs"),
        (signing(), blocks(OLD), "is signed"),
    ],
    ids=["policy", "signature"],
)
async def test_unsigned_headers_cannot_stand_in_for_the_other_version(rig, policy, extra, cause):
    root = wire.message(extra=extra, Framework=None, Sender=None)
    signed = wire.sign(root, leave_out=["To", "Action", "MessageID"])
    await rig(policy, profile=PLAIN).refuses(signed, "InvalidAddressingHeader", cause)


async def test_a_reply_in_2004_reaches_a_callback(rig, servers):
    listener = socket.create_server(("127.0.0.1", 0))
    caller, app = circle.wsc(), web.Application()
    inbox = Inbox(f"http://127.0.0.1:{listener.getsockname()[1]}/in", caller)
    mount_inbox(app, "/in", inbox)
    await servers.run(app, listener=listener)
    provider = circle.provider("wsp", circle.partner("wsc", addresses=inbox.address))
    service = rig(NULL_X509, profile=PLAIN, provider=provider)
    url = await servers.serve(service.service, provider, outbox=Outbox())
    async with connect(caller) as client:
        endpoint = service.endpoint(url, profile=PLAIN_2004)
        reply = await client.call(endpoint, wire.ACTION, E.Echo("hi"), reply_to=inbox, timeout=10)
    assert reply.body.text == "hi"
    assert f"{{{OLD}}}RelatesTo" in [each.tag for each in reply.headers]


def with_notify(service):
    @service.service.action(NOTIFY, one_way=True)
    async def notify(request):
        service.requests.append(request)

    return service


@pytest.mark.parametrize("uri", [OLD, NEW])
async def test_a_one_way_message_needs_no_id_and_still_cannot_be_replayed(rig, uri):
    service = with_notify(rig(TLS_X509, profile=PLAIN))
    signed = wire.sign(message(uri, Action=NOTIFY, MessageID=None))
    assert (await service.send(signed)).status == 202
    assert "before" not in service.caplog.text
    assert (await service.send(signed)).status == 500
    assert "before" in service.caplog.text
    assert len(service.requests) == 1


async def test_a_call_needs_an_id_and_so_does_every_liberty_message(rig):
    required = "MessageAddressingHeaderRequired", "MessageID"
    await rig(NULL_NULL, profile=PLAIN).refuses(message(NEW, MessageID=None), *required)
    liberty = with_notify(rig(NULL_NULL))
    await liberty.refuses(wire.message(Action=NOTIFY, MessageID=None), *required)


@pytest.mark.parametrize(("options", "status"), [({}, 400), ({"fault_status": 500}, 500)])
@pytest.mark.parametrize("is_soap", [True, False])
async def test_the_status_of_a_sender_fault_can_be_chosen(rig, options, status, is_soap):
    sent = message(NEW, "1.2", Action="urn:x") if is_soap else b"<"
    service = rig(NULL_NULL, profile=PLAIN, **options)
    reply = await service.send(sent, content_type="application/soap+xml")
    assert (reply.status, fault_in(reply).code) == (status, "Client")


def test_no_other_status_can():
    with pytest.raises(ConfigError, match="use 400 or 500"):
        Service("urn:test", mechanisms=NULL_NULL, fault_status=200)
