"""Recordings of a stock ZXID 1.30 that ran against us. Nothing here opens a socket."""

import base64
from datetime import UTC, datetime, timedelta
from functools import cache

import pytest
from lxml import etree

from tests.interop import zxid
from tests.support import circle, wire
from tests.support.idp import World
from tests.support.peers import shared_file
from wsf import (
    TLS_NULL,
    Channel,
    Client,
    EndpointReference,
    Packet,
    Partner,
    Processor,
    Provider,
    ReplyRefused,
    Responder,
    SecurityContext,
    SendOptions,
    XmlError,
    new_key_pair,
)
from wsf.toolkit import DISCO, SSOS, local_name
from wsf.toolkit.saml import new_message, new_response, tokens_in
from wsf_services import Declined, User
from wsf_services.authn.messages import SaslResponse

ORIGIN = "https://127.0.0.1:39963"
START = datetime(2026, 12, 19, 1, 40, tzinfo=UTC)


def recorded(name):
    return shared_file(f"samples/zxid-live/{name}").read_bytes()


def partner(name, **options):
    certs = recorded(f"{name}.cert.pem")
    return Partner(f"{ORIGIN}/{name}?o=B", certs=certs, allow="zxid", send=zxid.SEND, **options)


@cache
def key():
    day = timedelta(days=1)
    return new_key_pair("stand-in", not_before=START - day, not_after=START + day)


class Playback(Processor):
    """Answers every call with one reply. Its RelatesTo is signed, so our request takes that ID."""

    def __init__(self, name, sender):
        self.data, self.calls = recorded(f"{name}.response.xml"), 0
        root = etree.fromstring(self.data)
        self.relates_to = wire.find(root, "RelatesTo").text
        self.status = 500 if local_name(root[-1][0]) == "Fault" else 200
        self.clock = circle.Clock(datetime.fromisoformat(wire.find(root, "Created").text))
        self.partner = partner(sender)
        own = Provider(
            circle.WSC, key=key(), partners=[self.partner], clock=self.clock, store=Forgetful()
        )
        self.client = Client(own, self, processors=[self])

    def reference(self, service_type):
        contexts = (SecurityContext((TLS_NULL,)),)
        return EndpointReference(
            ORIGIN, provider_id=self.partner.id, service_type=service_type, contexts=contexts
        )

    async def outbound(self, message):
        message.message_id = self.relates_to

    async def send(self, address, packet, peer):
        self.calls += 1
        return Packet(self.data, status=self.status)


class Forgetful:
    """A store that lets one recording be played twice."""

    async def add(self, *arguments):
        return True


async def test_its_refusal_to_sign_on_shows_its_status():
    playback = Playback("ssos-at-zxididp", "zidp")
    with pytest.raises(Declined) as caught:
        await User(playback.client, [playback.reference(SSOS.uri)]).request_token(circle.WSP)
    assert caught.value.codes == ("Fail",)


async def test_its_reference_until_2037_is_asked_for_again_after_five_minutes():
    playback = Playback("stale-token-discovery", "zidp")
    assert b'notOnOrAfter="2037' in playback.data
    alice = User(playback.client, [playback.reference(DISCO.uri)])
    for seconds, calls in ((0, 1), (299, 1), (1, 2)):
        playback.clock.advance(seconds=seconds)
        endpoint = await alice.discover("urn:wsf:echo")
        assert (local_name(endpoint.token.element), playback.calls) == ("EncryptedAssertion", calls)


async def test_its_fault_for_a_reused_token_is_wrongly_signed_and_is_still_shown():
    playback = Playback("token-reused-at-zxid-wsp", "zwsp")
    endpoint = playback.reference(zxid.ECHO).endpoint(playback.client.provider)
    with pytest.raises(ReplyRefused, match="Duplicate use of credential"):
        await playback.client.call(endpoint, zxid.ECHO_ACTION)


@pytest.mark.parametrize(("option", "kind"), [(False, "Assertion"), (True, "EncryptedAssertion")])
async def test_its_login_names_no_client_and_still_gets_encrypted_tokens(directory, option, kind):
    carrier = circle.partner("wsc", send=SendOptions(encrypt_tokens=option))
    world = await World.build(directory, partners=[carrier], authn_allow=["zxid-login"])
    responder = Responder(world.idp.services["authn"], world.provider)
    packet = Packet(recorded("zxid-login-at-wsf.request.xml"))
    reply = await responder.respond(packet, Channel(tls=True))
    references = SaslResponse.from_element(etree.fromstring(reply.data)[-1][0]).references
    assert {local_name(each.contexts[0].token.element) for each in references} == {kind}


async def test_it_damages_a_clear_assertion_and_we_refuse_that(directory, caplog):
    data = recorded("zxid-discovery-at-wsf.request.xml")
    root = etree.fromstring(data)
    assertion = wire.find(root, "Assertion")
    assert list(assertion.attrib) == ["ID"]  # we gave it a Version and an IssueInstant too
    certs = base64.b64decode(wire.find(assertion, "X509Certificate").text)
    issuer = Partner(wire.find(assertion, "Issuer").text, certs=certs, may_issue=True)
    own = Provider(issuer.id, key=key(), partners=[partner("zwsc"), issuer], clock=lambda: START)
    service = (await World.build(directory)).idp.services["discovery"]
    channel = Channel(tls=True, addresses=(wire.find(root, "To").text,))
    reply = await Responder(service, own).respond(Packet(data), channel)
    assert b"InvalidSecurityToken" in reply.data
    assert "the digest of Assertion" in caplog.messages[-1]


@pytest.mark.parametrize(("answers", "code"), [(None, "Success"), ("_other", "Requester")])
def test_only_a_refusal_may_leave_out_the_request_and_none_may_name_another(answers, code):
    response = new_response(circle.wsp(), answers, (code,))
    with pytest.raises(XmlError, match=r"no InResponseTo|another request"):
        tokens_in(response, new_message("AuthnRequest", START))
