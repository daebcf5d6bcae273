import pytest
from lxml import etree

from tests.support import circle, wire
from tests.support.rig import E
from wsf import (
    NULL_NULL,
    NULL_X509,
    Client,
    ConfigError,
    Endpoint,
    Fault,
    LibertyFault,
    Packet,
    ReplyRefused,
    UnexpectedReply,
)
from wsf.xml.names import WSSE11

FAULT = "<S:Fault><faultcode>S:Server</faultcode><faultstring>down</faultstring></S:Fault>"


class Scripted:
    """A transport whose answer is made from the request's MessageID."""

    def __init__(self, answer, status=200):
        self.answer, self.status = answer, status

    async def send(self, address, packet, peer):
        message_id = wire.find(etree.fromstring(packet.data), "MessageID").text
        return Packet(wire.to_bytes(self.answer(message_id)), status=self.status)


def reply(relates_to, **options):
    return wire.message(**({"Sender": circle.WSP, "To": None, "RelatesTo": relates_to} | options))


def signed_reply(relates_to, signer="wsp", leave_out=(), **options):
    return wire.sign(reply(relates_to, **options), circle.key(signer), leave_out=leave_out)


def caller(answer, urn=NULL_X509, allow=(), status=200):
    provider = circle.provider("wsc", circle.partner("wsp", allow=allow), circle.partner("other"))
    client = Client(provider, Scripted(answer, status))
    return lambda: client.call(Endpoint(wire.ADDRESS, urn, provider_id=circle.WSP), wire.ACTION)


def tampered(message_id):
    root = signed_reply(message_id)
    wire.find(root, "Echo").text = "changed"
    return root


MANDATORY = '<x:A xmlns:x="urn:x" S:mustUnderstand="1"/>'


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (reply, "unsigned-replies"),
        (tampered, "changed after signing"),
        (lambda _: signed_reply("urn:another-request"), "answers 'urn:another-request'"),
        (lambda _: signed_reply(None), "no-relates-to"),
        (lambda id: signed_reply(id, leave_out=["RelatesTo"]), "does not cover.*RelatesTo"),
        (lambda id: signed_reply(id, "stranger"), "not a signing key"),
        (lambda id: signed_reply(id, "other", Sender=circle.OTHER), "but we called"),
        (lambda id: signed_reply(id, Sender=circle.OTHER), "names the sender"),
        (lambda id: signed_reply(id, created="2001-01-01T00:00:00Z"), "ago"),
        (lambda id: signed_reply(id, extra=MANDATORY), "not understood"),
        (lambda id: signed_reply(id, "stranger", body=FAULT), "not a signing key"),
        (lambda _: reply("urn:another-request", body=FAULT), "answers 'urn:another-request'"),
    ],
)
async def test_a_bad_reply_is_refused(answer, cause):
    with pytest.raises(ReplyRefused, match=cause):
        await caller(answer)()


async def test_a_reply_signed_by_another_stack_is_accepted_even_with_no_action():
    answer = await caller(lambda id: signed_reply(id, Action=None))()
    assert (answer.body.text, answer.sender) == ("hello", circle.WSP)


@pytest.mark.parametrize(
    ("allow", "cause"), [((), "not our"), ("no-relates-to", "received before")]
)
async def test_a_replayed_reply_is_refused(allow, cause):
    recorded = []

    def first_again(message_id):
        recorded.append(signed_reply(None if allow else message_id))
        return recorded[0]

    call = caller(first_again, allow=allow)
    await call()
    with pytest.raises(ReplyRefused, match=cause):
        await call()


async def test_an_unsigned_call_still_checks_relates_to():
    with pytest.raises(ReplyRefused, match="not our"):
        await caller(lambda _: reply("urn:another-request"), NULL_NULL)()


async def test_a_partner_may_be_allowed_unsigned_replies():
    assert (await caller(reply, allow="unsigned-replies")()).sender is None


async def test_an_unsigned_fault_arrives_marked():
    bare = f'<S:Envelope xmlns:S="{wire.SOAP["1.1"]}"><S:Body>{FAULT}</S:Body></S:Envelope>'
    with pytest.raises(Fault, match=r"Server: down \[unauthenticated\]") as raised:
        await caller(lambda _: bare.encode(), status=500)()
    assert not raised.value.authenticated


async def test_our_services_refusal_arrives_typed_and_marked(rig):
    service = rig(NULL_X509)
    with pytest.raises(LibertyFault) as raised:
        await service.client().call(service.endpoint(mechanism=NULL_NULL), wire.ACTION, E.Echo())
    assert (raised.value.status, raised.value.authenticated) == ("InappropriateCredentials", False)


async def test_an_error_status_with_no_fault_is_not_a_reply():
    with pytest.raises(UnexpectedReply, match="HTTP 500 with no fault"):
        await caller(signed_reply, status=500)()


@pytest.mark.parametrize(
    ("provider", "provider_id", "cause"),
    [
        (circle.wsc, None, "provider_id"),
        (circle.wsc, "urn:unknown", "urn:unknown"),
        (lambda: circle.wsc(key=None), circle.WSP, "give the provider a `key`"),
    ],
)
async def test_a_call_that_could_not_be_secured_is_never_sent(rig, provider, provider_id, cause):
    service = rig(NULL_X509)
    with pytest.raises(ConfigError, match=cause):
        await service.client(provider()).call(
            service.endpoint(provider_id=provider_id), wire.ACTION
        )
    assert not service.requests


@pytest.mark.parametrize(
    ("urn", "values", "holds"),
    [
        (NULL_X509, ["ours"], True),
        (NULL_NULL, [None], True),
        (NULL_X509, ["QUJD"], False),
        (NULL_X509, [None], False),
        (NULL_X509, ["ours", "QUJD"], False),
        (NULL_NULL, ["QUJD"], False),
    ],
)
async def test_a_signature_confirmation_must_repeat_our_signature(urn, values, holds):
    class Confirming:
        async def send(self, address, packet, peer):
            request = etree.fromstring(packet.data)
            ours = request.findtext(".//{*}SignatureValue")
            given = [
                f'Value="{ours if each == "ours" else each}"' if each else "" for each in values
            ]
            security = "".join(
                f'<SignatureConfirmation xmlns="{WSSE11.uri}" wsu:Id="c{n}" {each}/>'
                for n, each in enumerate(given)
            )
            answer = signed_reply(wire.find(request, "MessageID").text, security=security)
            return Packet(wire.to_bytes(answer))

    endpoint = Endpoint(wire.ADDRESS, urn, provider_id=circle.WSP)
    call = Client(circle.wsc(), Confirming()).call(endpoint, wire.ACTION)
    if holds:
        assert (await call).sender == circle.WSP
    else:
        with pytest.raises(ReplyRefused, match="SignatureConfirmation is for another request"):
            await call
