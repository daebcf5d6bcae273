"""Opening, using, renewing and ending a conversation."""

import asyncio
import re
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.conversations import BOB, BY_KEY, BY_PASSWORD, Talk, token_of
from tests.support.peers import shared_file
from tests.support.policies import ALICE, both
from tests.support.rig import E
from wsf import (
    BARE,
    IDWSF_1_1,
    IDWSF_2_0,
    PLAIN_2004,
    Channel,
    ConfigError,
    Fault,
    KeyPair,
    Limits,
    Packet,
    Peer,
    Responder,
    offload,
    policy,
    saml,
)
from wsf.client.conversations import OpenContext
from wsf.keys.derived import p_sha1
from wsf.message.token_sources import Lease, TokenSource
from wsf.policy import ContextToken, IssuedToken, Supporting
from wsf.stores import MemoryStore
from wsf.stores.sqlite import SqliteStore
from wsf.wstrust.reading import read_request, read_response

HTTP = "http://wsp.example.test/echo"
READY = {
    "keys": (BY_KEY, circle.WSC, circle.WSC),
    "keys, underived": (
        policy.conversation(policy.sign_and_encrypt(), derived_keys=False),
        circle.WSC,
        circle.WSC,
    ),
    "keys and password": (
        policy.conversation(policy.sign_and_encrypt(password="text")),
        circle.WSC,
        "alice",
    ),
    "password over TLS": (BY_PASSWORD, None, "alice"),
    "WCF password": (policy.ws_http(), None, "alice"),
    "WCF certificate": (policy.ws_http(credential="Certificate"), circle.WSC, circle.WSC),
    "WCF anonymous": (policy.ws_http(credential="None"), None, None),
    "WCF certificate over TLS": (
        policy.ws_http(security="TransportWithMessageCredential", credential="Certificate"),
        circle.WSC,
        circle.WSC,
    ),
}


@pytest.mark.parametrize("name", READY)
async def test_a_whole_conversation(caplog, name):
    chosen, sender, invoker = READY[name]
    talk = Talk(caplog, chosen)
    options = {"username": ALICE} if invoker == "alice" else {}
    options["address"] = wire.ADDRESS if chosen.channel else HTTP
    client, first = await talk.opened(**options)
    await talk.call(client, **options)
    talk.clock.advance(minutes=56)
    await talk.call(client, **options)
    assert token_of(client).secret != first.secret
    talk.clock.advance(minutes=30)
    await talk.call(client, **options)
    await client.end_conversations()
    assert talk.steps == ["SCT", "call", "call", "SCT/Renew", "call", "call", "SCT/Cancel"]
    assert [(each.sender, each.invoker) for each in talk.requests] == [(sender, invoker)] * 4
    assert {each.mechanism for each in talk.requests} == {chosen.name}
    assert not any(
        b"sesame" in x for x, step in zip(talk.sent, talk.steps, strict=True) if step == "call"
    )
    for space in ("contexts", "context-seats"):
        store = talk.provider.store
        assert not [
            key for key in store._spaces[space].entries if await store.get(space, key) is not None
        ]


@pytest.mark.parametrize("profile", [BARE, PLAIN_2004, IDWSF_2_0, IDWSF_1_1])
async def test_under_each_profile(caplog, profile):
    signs_all = replace(BY_KEY.request, signed=policy.Parts(body=True, headers="all"))
    talk = Talk(caplog, replace(BY_KEY, request=signs_all), profile=profile)
    talk.service.operations = {}
    talk.service.action(wire.ACTION, element=E.Echo().tag)(talk._echo)
    client, _ = await talk.opened()
    await client.end_conversations()
    assert talk.steps == ["SCT", "call", "SCT/Cancel"]
    assert talk.requests[0].sender == circle.WSC


async def test_concurrent_calls_share_a_context_and_users_do_not(caplog):
    talk = Talk(caplog, BY_PASSWORD)
    client, users = talk.client(), [ALICE, BOB] * 5
    await asyncio.gather(*(talk.call(client, username=each) for each in users))
    assert talk.steps.count("SCT") == 2
    assert sorted(each.invoker for each in talk.requests) == ["alice"] * 5 + ["bob"] * 5


async def test_operations_with_policies_of_their_own_share_a_context(caplog):
    in_the_clear = replace(BY_KEY, request=replace(BY_KEY.request, encrypted=policy.Parts()))
    talk = Talk(caplog, policy.sign())
    responder = Responder(talk.service, talk.provider)
    for name, chosen in (("urn:a", BY_KEY), ("urn:b", in_the_clear)):
        talk.service.action(name, mechanisms=chosen)(talk._echo)
    client = talk.client()
    for name, chosen in (("urn:a", BY_KEY), ("urn:b", in_the_clear)):
        await client.call(talk.endpoint(mechanism=chosen), name, E.Echo())
    assert talk.steps == ["SCT", "call", "call"]
    talk.provider.store = MemoryStore()
    late = await responder.respond(
        Packet(talk.sent[0], "text/xml"), Channel(addresses=(wire.ADDRESS,))
    )
    assert late.status == 200


async def test_the_client_starts_again_when_the_service_has_forgotten(caplog):
    talk = Talk(caplog, BY_KEY)
    client, _ = await talk.opened()
    talk.provider.store = MemoryStore()
    await talk.call(client)
    assert talk.steps == ["SCT", "call", "call", "SCT", "call"]
    talk.provider.store = MemoryStore()
    talk.clock.advance(minutes=56)
    await talk.call(client)
    assert talk.steps[5:] == ["SCT/Renew", "SCT", "call"]
    assert len(talk.requests) == 3


async def test_outside_tls_a_refusal_may_be_forged_so_only_an_idempotent_call_is_repeated(caplog):
    talk = Talk(caplog, BY_KEY)
    client, _ = await talk.opened(address=HTTP)
    talk.provider.store = MemoryStore()
    await talk.fails(talk.call(client, address=HTTP), "BadContextToken", "unknown here")
    await talk.call(client, address=HTTP)
    talk.provider.store = MemoryStore()
    await client.call(talk.endpoint(HTTP), wire.ACTION, E.Echo(), idempotent=True)
    assert len(talk.requests) == 3


async def test_a_caller_who_is_not_authorized_keeps_its_context(caplog):
    talk = Talk(caplog, BY_KEY)
    talk.service.action("urn:closed", authorize=lambda _: False)(talk._echo)
    client, _ = await talk.opened()
    with pytest.raises(Fault) as raised:
        await client.call(talk.endpoint(), "urn:closed", E.Echo())
    assert raised.value.authenticated
    assert talk.steps == ["SCT", "call", "call"]


async def test_a_token_opens_a_context_that_ends_with_it(caplog):
    chosen = policy.conversation(both(Peer.TLS, tokens=[Supporting(IssuedToken(bearer=True))]))
    talk = Talk(caplog, chosen)
    ends = talk.clock() + timedelta(minutes=10)
    facts = saml.AttributeStatement((saml.Attribute("role", ("clerk", b"<a/>")),))
    token = tokens.token(
        tokens.BEARER, conditions=tokens.conditions(not_on_or_after=ends), statements=(facts,)
    )
    client, context = await talk.opened(token=token)
    identity = talk.requests[0].identity
    assert (talk.requests[0].sender, identity.invoker, identity.issuer) == (
        None,
        "alice",
        circle.IDP,
    )
    assert [type(each) for each in identity.attributes["role"]] == [str, bytes]
    talk.clock.time = ends
    await talk.fails(talk.call(client, token=context), "BadContextToken", "expired")


async def test_a_token_is_fetched_only_to_open_a_context_which_is_not_renewed(caplog):
    chosen = policy.conversation(both(Peer.TLS, tokens=[Supporting(IssuedToken(bearer=True))]))
    talk, asked_for = Talk(caplog, chosen), []
    talk.provider.limits = Limits(context_seconds=600)

    class Issuer(TokenSource):
        async def obtain(self, client, endpoint, old):
            asked_for.append(endpoint.mechanism)
            return Lease(tokens.token(tokens.BEARER), talk.clock() + tokens.HOUR)

    client, _ = await talk.opened(token=(issuer := Issuer()))
    talk.clock.advance(minutes=9)
    await talk.call(client, token=issuer)
    assert talk.steps == ["SCT", "call", "SCT", "call"]
    assert asked_for == [chosen.conversation.bootstrap]


async def test_a_request_need_not_carry_the_token(caplog):
    talk = Talk(caplog, BY_PASSWORD)
    await talk.opened(username=ALICE)
    sent = talk.sent[-1]
    identifier = re.search(rb"Identifier>([^<]+)", sent)[1]
    bare = re.sub(rb"<wsc:SecurityContextToken.*</wsc:SecurityContextToken>", b"", sent)
    bare = re.sub(rb'URI="#context-\w+"', b'URI="%b"' % identifier, bare)
    for space in ("replay", "replay-anonymous"):
        talk.provider.store._spaces.pop(space, None)
    assert (await talk.accepts(bare)).invoker == "alice"


class FourMethods:
    """A user's own store."""

    def __init__(self, inner):
        self.add, self.get, self.take, self.increment = (
            inner.add,
            inner.get,
            inner.take,
            inner.increment,
        )


async def test_any_worker_continues_and_the_store_learns_nothing(caplog, tmp_path):
    talk, path = Talk(caplog, BY_PASSWORD), tmp_path / "store"
    async with SqliteStore(path) as one, SqliteStore(path) as other:
        talk.provider = circle.wsp(store=FourMethods(one))
        client, token = await talk.opened(username=ALICE)
        talk.provider = circle.wsp(store=FourMethods(other))
        await talk.call(client, username=ALICE)
        assert talk.steps == ["SCT", "call", "call"]
        # Another key does not open it.
        talk.provider = circle.wsp(store=other, key=circle.key("other"))
        await talk.fails(talk.call(client, token=token), "BadContextToken", "unknown here")
        with pytest.raises(ConfigError, match="sealed in the store"):
            Responder(talk.service, circle.wsp(store=other, key=None, tls_key=None))
    stored = b"".join(each.read_bytes() for each in tmp_path.iterdir())
    for secret in (token.secret, b"alice", token.element[0].text.encode(), b"secret"):
        assert secret not in stored


async def test_an_external_key_seals_too(caplog):
    class Device:
        sign = circle.key("wsp").private_key.sign

    talk, store = Talk(caplog, BY_PASSWORD), FourMethods(MemoryStore())
    client = talk.client()
    for _ in range(2):
        key = KeyPair(Device(), circle.key("wsp").certificate)
        talk.provider = circle.wsp(store=store, key=key, tls_key=None)
        await talk.call(client, username=ALICE)
    assert talk.steps == ["SCT", "call", "call"]


@pytest.mark.slow
def test_every_process_gives_a_policy_the_same_scope():
    code = (
        "from wsf import Allow, policy\n"
        "suite = policy.Algorithms(also_read=frozenset(Allow))\n"
        "print(policy.ws_http(algorithms=suite).conversation.scope)"
    )
    run = [sys.executable, "-c", code]
    scopes = {subprocess.check_output(run, env={"PYTHONHASHSEED": x}, timeout=120) for x in "12"}
    assert len(scopes) == 1


@pytest.mark.parametrize("is_pinned", [True, False])
async def test_a_call_in_a_conversation_makes_no_rsa_operation(caplog, monkeypatch, is_pinned):
    monkeypatch.setattr(offload, "_spare_cores", lambda _: 0)
    talk, operations = Talk(caplog, BY_KEY), []
    if not is_pinned:
        by_name = circle.partner("wsc", certs=(), ca=circle.ca().certificate, subject="CN=wsc")
        talk.provider = circle.provider("wsp", by_name)
    client = talk.client()

    def watch(frame, event, called):
        is_rsa = event == "c_call" and "RSA" in type(getattr(called, "__self__", None)).__name__
        if is_rsa and called.__name__ in ("sign", "verify", "encrypt", "decrypt"):
            operations.append(called.__name__)
        if event == "c_call" and called.__name__.startswith(("verify_", "is_signature_valid")):
            operations.append("verify")  # of a certificate or a CRL

    async def counted():
        operations.clear()
        sys.setprofile(watch)
        try:
            await talk.call(client)
        finally:
            sys.setprofile(None)
        return set(operations)

    assert await counted() == {"sign", "verify", "encrypt", "decrypt"}
    assert await counted() == set()


async def test_the_request_that_wcf_sent(caplog):
    recorded = shared_file("samples/wcf/secure-conversation-rst.request.http").read_bytes()
    data = recorded[recorded.index(b"<s:Envelope") :]
    clock = circle.Clock(datetime(2026, 12, 19, 1, 40, 18, tzinfo=UTC))
    chosen = policy.ws_http(security="TransportWithMessageCredential")
    talk = Talk(caplog, chosen, provider=circle.wsp(clock=clock))
    talk.clock, talk.users, address = clock, {"alice": "secret"}, "https://localhost:18743/pw"
    answer = await Responder(talk.service, talk.provider).respond(
        Packet(data, "application/soap+xml; charset=utf-8"), Channel(tls=True, addresses=(address,))
    )
    assert answer.status == 200, caplog.text
    header, body = etree.fromstring(answer.data)
    assert header.findtext("{*}Action") == "http://schemas.xmlsoap.org/ws/2005/02/trust/RSTR/SCT"
    assert header.findtext("{*}RelatesTo") == "urn:uuid:8e844d89-3264-45f6-ab15-5956bad92061"
    assert header.find("{*}Security/{*}Timestamp") is not None
    assert (
        body[0].tag == "{http://schemas.xmlsoap.org/ws/2005/02/trust}RequestSecurityTokenResponse"
    )
    asked, given = read_request(etree.fromstring(data)[1][0]), read_response(body[0])
    assert given.token.element.tag.startswith("{http://schemas.xmlsoap.org/ws/2005/02/sc}")
    secret = p_sha1(asked.entropy, given.entropy, 32)
    token = OpenContext(given.token.xml, secret=secret, reference=given.attached_reference)
    await talk.call(talk.client(), address=address, token=token, soap_version="1.2")
    assert talk.requests[0].invoker == "alice"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: policy.conversation(policy.sign()), "carries the conversation's key"),
        (lambda: policy.conversation(BY_KEY), "cannot open another"),
        (lambda: policy.conversation(policy.sign_and_encrypt(), version="1.4"), "version: choose"),
        (lambda: both(Peer.TLS, tokens=[Supporting(BY_KEY.conversation)]), "must sign or endorse"),
        (
            lambda: both(
                Peer.TLS,
                tokens=[Supporting(IssuedToken()), Supporting(BY_KEY.conversation, endorsing=True)],
            ),
            "has one token",
        ),
        (lambda: policy.ws_http(credential="Windows"), "Kerberos or SPNEGO"),
        (lambda: policy.ws_http(security="Transport"), "security: choose"),
    ],
)
def test_a_policy_that_could_not_be_safe(make, cause):
    with pytest.raises(ConfigError, match=cause):
        make()


def test_wcfs_binding_in_a_configuration_and_in_words(tmp_path):
    (path := tmp_path / "wsf.toml").write_text(
        '[policy.a]\nmode = "ws-http"\ncredential = "Certificate"\nversion = "1.3"\n'
    )
    read = policy.from_config(path, "a")
    assert isinstance(read.request.signer, ContextToken)
    assert read.request == policy.ws_http(credential="Certificate", version="1.3").request
    calls, _, opening = policy.in_words(read).partition("(WS-SecureConversation 1.3)")
    assert "signed with a key derived from a security context" in calls
    assert "carries the caller's certificate" in opening


@pytest.mark.parametrize("chosen", [BY_KEY, BY_PASSWORD], ids=["key", "password"])
async def test_a_context_that_is_not_included_is_used_renewed_and_cancelled(caplog, chosen):
    def named(protection):
        def token(each):
            return replace(each, included=False) if each == chosen.conversation else each

        roles = [replace(each, token=token(each.token)) for each in protection.tokens]
        keys = {name: token(getattr(protection, name)) for name in ("signer", "recipient")}
        return replace(protection, tokens=roles, **keys)

    messages = {name: named(getattr(chosen, name)) for name in ("request", "reply", "fault")}
    talk = Talk(caplog, replace(chosen, **messages))
    given = {"username": ALICE} if chosen is BY_PASSWORD else {}
    client, _ = await talk.opened(**given)
    talk.clock.advance(minutes=57)
    await talk.call(client, **given)
    await client.end_conversations()
    assert talk.steps == ["SCT", "call", "SCT/Renew", "call", "SCT/Cancel"]
    assert not any(b":SecurityContextToken" in each for each in talk.sent)
    assert not caplog.text
