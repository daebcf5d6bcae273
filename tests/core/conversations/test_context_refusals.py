"""What a service refuses of a conversation, and that its handler does not run."""

import base64
import re
from dataclasses import replace
from datetime import timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.conversations import BOB, BY_KEY, BY_PASSWORD, Talk, token_of
from tests.support.policies import ALICE, both
from tests.support.rig import E, fault_in
from wsf import Limits, Peer, TokenUnavailable, UsernameToken, policy
from wsf.policy import IssuedToken, Supporting
from wsf.trust.owners import Trust
from wsf.wstrust.context_policies import cancelling, renewing
from wsf.wstrust.messages import Lifetime

BY_TOKEN = policy.conversation(both(Peer.TLS, tokens=[Supporting(IssuedToken(bearer=True))]))
BY_TLS_KEY = policy.conversation(both(Peer.CLIENT_TLS))
ANONYMOUS = policy.ws_http(credential="None", version="1.3")
BAD = "BadContextToken"


def cancel(talk, client, token, target=None):
    under = cancelling(talk.policy, talk.policy.conversation)[0]
    return talk.about(client, "Cancel", under, token, target)


def renew(talk, client, token, target=None, **credentials):
    under = renewing(talk.policy, talk.policy.conversation)
    return talk.about(client, "Renew", under, token, target, credentials)


@pytest.mark.parametrize(("chosen", "given"), [(BY_KEY, {}), (BY_PASSWORD, {"username": BOB})])
async def test_another_senders_context_without_its_key(caplog, chosen, given):
    talk = Talk(caplog, chosen)
    _, theirs = await talk.opened(**given)
    client, own = await talk.opened("other", **given)
    stolen = replace(theirs, secret=own.secret)
    await talk.fails(talk.call(client, token=stolen), "FailedCheck", "does not match")
    await talk.fails(cancel(talk, client, stolen), "FailedCheck", "does not match")
    await talk.fails(renew(talk, client, stolen, **given), "FailedCheck", "does not match")


async def test_another_senders_context_on_ones_own_tls_connection(caplog):
    talk = Talk(caplog, BY_TLS_KEY)
    talk.tls_client = "wsc"
    client, token = await talk.opened()
    assert talk.requests[0].sender == circle.WSC
    talk.tls_client = "other"
    await talk.fails(talk.call(client, token=token), "FailedAuthentication", "one key belongs to")


async def test_a_context_that_is_shown_and_not_proved(caplog):
    talk = Talk(caplog, BY_PASSWORD)
    await talk.opened(username=ALICE)
    unsigned = re.sub(rb"<ds:Signature.*</ds:Signature>", b"", talk.sent[-1])
    await talk.refuses(unsigned, "InvalidSecurity", "no signature")


async def test_a_replayed_call(caplog):
    talk = Talk(caplog, BY_KEY)
    await talk.opened()
    reply = await talk.send(talk.sent[-1])
    assert (reply.status, len(talk.requests)) == (500, 1)
    assert "was received before" in caplog.text


async def test_an_expired_context(caplog):
    talk = Talk(caplog, BY_KEY)
    talk.provider = circle.wsp()  # whose store goes by another clock, and so still has it
    client, token = await talk.opened()
    talk.provider.clock = talk.clock
    talk.clock.advance(minutes=61)
    await talk.fails(talk.call(client, token=token), BAD, "expired")
    await talk.fails(renew(talk, client, token), BAD, "expired")


@pytest.mark.parametrize("by", [0, 1])
async def test_cancelling_ends_both_keys_of_a_renewed_context(caplog, by):
    talk = Talk(caplog, BY_KEY)
    client, first = await talk.opened()
    talk.clock.advance(minutes=56)
    await talk.call(client)
    keys = first, token_of(client)
    await talk.call(client, token=first)
    await talk.fails(renew(talk, client, first), "RequestFailed", "renewed before")
    await cancel(talk, client, keys[by])
    for each in keys:
        await talk.fails(talk.call(client, token=each), BAD, "cancelled")
        await talk.fails(renew(talk, client, each), BAD, "cancelled")


async def test_renewing_or_cancelling_the_context_of_another(caplog):
    talk = Talk(caplog, BY_KEY)
    owner, theirs = await talk.opened()
    client, own = await talk.opened("other")
    for step in (renew, cancel):
        refused = step(talk, client, own, theirs)
        await talk.fails(refused, "FailedAuthentication", "is not the context whose key signed")
    await talk.fails(renew(talk, client, theirs), "FailedAuthentication", "by someone else")
    unendorsed = talk.about(owner, "Renew", BY_KEY.conversation.bootstrap, None, theirs)
    await talk.fails(unendorsed, "InvalidSecurity", "fits none")
    await talk.call(owner, token=theirs)


async def test_a_renewal_needs_the_same_users_current_password(caplog):
    talk = Talk(caplog, BY_PASSWORD)
    client, token = await talk.opened(username=ALICE)
    as_bob = renew(talk, client, token, username=BOB)
    await talk.fails(as_bob, "FailedAuthentication", "by someone else")
    alone = talk.about(client, "Renew", BY_PASSWORD, token)
    await talk.fails(alone, "InvalidSecurity", "requires a UsernameToken")
    talk.users["alice"] = "changed"
    stale = renew(talk, client, token, username=ALICE)
    await talk.fails(stale, "FailedAuthentication", "password validator refused")


async def test_a_wrong_password_opens_nothing(caplog):
    talk = Talk(caplog, BY_PASSWORD)
    with pytest.raises(TokenUnavailable):
        await talk.call(talk.client(), username=UsernameToken("alice", "guess"))
    assert (talk.steps, talk.requests) == (["SCT"], [])
    assert not talk.provider.store._spaces["contexts"].entries


async def test_the_bootstrap_policy_admits_no_call(caplog):
    talk = Talk(caplog, BY_KEY)
    direct = talk.call(talk.client(), mechanism=BY_KEY.conversation.bootstrap)
    await talk.fails(direct, "InvalidSecurity", "fits none")


async def test_a_context_does_not_open_another(caplog):
    talk = Talk(caplog, BY_KEY)
    client, token = await talk.opened()
    await talk.fails(talk.about(client, "Issue", BY_KEY, token), "InvalidSecurity", "fits none")


async def test_a_symmetric_signature_names_nobody(caplog):
    talk = Talk(caplog, ANONYMOUS)
    await talk.opened()
    [request] = talk.requests
    assert (request.sender, request.invoker, request.signing_certificate) == (None, None, None)
    talk.service.action("urn:own", authorize=lambda each: each.sender == circle.WSC)(talk._echo)
    call = talk.client().call(talk.endpoint(), "urn:own", E.Echo())
    await talk.fails(call, "FailedAuthentication", "authorization hook")


async def test_a_context_is_no_good_at_another_service_address_or_policy(caplog):
    talk = Talk(caplog, ANONYMOUS)
    client, token = await talk.opened()
    elsewhere = talk.call(client, token=token, address=f"{wire.ADDRESS}/tenant")
    await talk.fails(elsewhere, BAD, "opened at another address")
    stricter = policy.ws_http(credential="Certificate", version="1.3")
    talk.service.action("urn:strict", mechanisms=stricter)(talk._echo)
    upgraded = client.call(talk.endpoint(mechanism=stricter, token=token), "urn:strict", E.Echo())
    await talk.fails(upgraded, "InvalidSecurity", "fits none")
    await client.call(talk.endpoint(mechanism=stricter), "urn:strict", E.Echo())
    assert talk.requests[-1].sender == circle.WSC
    talk.service.service_type = "urn:another"
    await talk.fails(talk.call(client, token=token), BAD, "another service's")


async def test_an_entry_that_was_changed_or_moved_in_the_store(caplog):
    talk = Talk(caplog, BY_KEY)
    client, first = await talk.opened()
    _, second = await talk.opened("other")
    entries = talk.provider.store._spaces["contexts"].entries
    (one, (end, sealed)), (other, _) = entries.items()
    entries[other] = end, sealed
    await talk.fails(talk.call(client, token=replace(second, secret=first.secret)), BAD, "unknown")
    entries[one] = end, sealed[:-1] + bytes([sealed[-1] ^ 1])
    await talk.fails(talk.call(client, token=first), BAD, "unknown")


def other_keys():
    return {
        "certs": circle.key("other").certificate,
        "tls_certs": circle.tls_key("other").certificate,
    }


@pytest.mark.parametrize(
    ("chosen", "partners", "code", "cause"),
    [
        (BY_KEY, list, BAD, "no longer a partner"),
        (BY_KEY, lambda: [circle.partner("wsc", **other_keys())], BAD, "is not a signing key"),
        (
            BY_KEY,
            lambda: [circle.partner("wsc", may_send=False)],
            "FailedAuthentication",
            "may not send",
        ),
        (BY_TLS_KEY, lambda: [circle.partner("wsc", **other_keys())], BAD, "key of"),
        (BY_TOKEN, lambda: [circle.partner("idp")], BAD, "may no longer issue"),
        (
            BY_TOKEN,
            lambda: [circle.partner("idp", may_issue=True, **other_keys())],
            BAD,
            "is not a signing key",
        ),
    ],
)
async def test_a_context_ends_with_the_trust_that_opened_it(caplog, chosen, partners, code, cause):
    talk = Talk(caplog, chosen)
    talk.tls_client = "wsc"
    given = {"token": tokens.token(tokens.BEARER)} if chosen is BY_TOKEN else {}
    client, token = await talk.opened(**given)
    talk.provider.trust = Trust(partners())
    await talk.fails(talk.call(client, token=token), code, cause)


async def test_a_context_ends_when_its_key_is_revoked(caplog):
    talk, certificate = Talk(caplog, BY_KEY), circle.key("wsc").certificate
    client, token = await talk.opened()
    talk.provider.trust = Trust(
        [circle.partner("wsc", ca=circle.ca().certificate, crls=revoking(certificate))]
    )
    await talk.fails(talk.call(client, token=token), BAD, "revoked")


def revoking(certificate):
    past = circle.now() - timedelta(hours=1)
    entry = x509.RevokedCertificateBuilder(certificate.x509.serial_number, past).build()
    builder = x509.CertificateRevocationListBuilder().issuer_name(
        circle.ca().certificate.x509.subject
    )
    builder = builder.last_update(past).next_update(past + timedelta(days=1))
    signed = builder.add_revoked_certificate(entry).sign(circle.ca().private_key, hashes.SHA256())
    return signed.public_bytes(serialization.Encoding.PEM)


async def test_a_token_for_one_use_opens_no_context(caplog):
    talk = Talk(caplog, BY_TOKEN)
    once = tokens.token(tokens.BEARER, conditions=tokens.conditions(one_time_use=True))
    await talk.fails(
        talk.call(talk.client(), token=once), "InvalidSecurityToken", "limits its uses"
    )


@pytest.mark.parametrize(
    ("chosen", "one", "other"),
    [
        (BY_KEY, {}, {"name": "other"}),
        (BY_PASSWORD, {"username": ALICE}, {"username": BOB}),
        (ANONYMOUS, {}, None),
    ],
)
async def test_each_sender_has_a_share_and_strangers_have_one(caplog, chosen, one, other):
    talk = Talk(caplog, chosen)
    talk.provider.limits = Limits(contexts=2)
    client, _ = await talk.opened(**one)
    await talk.opened(**one)
    await talk.fails(talk.opened(**one), "RequestFailed", "the limit `contexts`")
    if other is None:
        await talk.fails(talk.opened("other"), "RequestFailed", "of the strangers")
    else:
        await talk.opened(**other)
    await client.end_conversations()
    await talk.opened(**one)
    await talk.fails(talk.opened(**one), "RequestFailed", "the limit `contexts`")
    talk.clock.advance(minutes=61)
    await talk.opened(**one)


def parameter(name, **attributes):
    return etree.Element(f"{{http://docs.oasis-open.org/ws-sx/ws-trust/200512}}{name}", attributes)


@pytest.mark.parametrize(
    ("asked", "code", "cause"),
    [
        ({"key_bits": 64}, "InvalidRequest", "not 64"),
        ({"entropy": b"short"}, "InvalidRequest", "refused"),
        ({"key_type": "bearer"}, "InvalidRequest", "a bearer key"),
        ({"token_type": "urn:saml"}, "InvalidRequest", "TokenType"),
        ({"on_behalf_of": E.Bob()}, "InvalidRequest", "OnBehalfOf"),
        ({"act_as": E.Bob()}, "InvalidRequest", "ActAs"),
        ({"others": (parameter("Renewing", OK="true"),)}, "InvalidRequest", "Renewing"),
        ({"others": (parameter("BinaryExchange"),)}, "InvalidRequest", "SPNEGO"),
        ({"applies_to": "https://other.example.test/"}, "InvalidScope", "this service is not"),
        (
            {"lifetime": Lifetime(None, circle.now() - timedelta(hours=1))},
            "InvalidTimeRange",
            "present",
        ),
    ],
)
async def test_what_cannot_be_honoured_is_refused(caplog, asked, code, cause):
    talk = Talk(caplog, BY_KEY)
    opening = talk.about(talk.client(), "Issue", BY_KEY.conversation.bootstrap, None, **asked)
    await talk.fails(opening, code, cause)
    assert not talk.provider.store._spaces["contexts"].entries


@pytest.mark.parametrize("suite", ["Basic256", "Basic128GCM"])
async def test_every_decryption_failure_looks_alike(caplog, suite):
    talk = Talk(caplog, policy.ws_http(algorithms=suite))
    await talk.opened(username=ALICE)
    sent, faults = talk.sent[-1], set()
    for found in re.finditer(rb"(?:CipherValue|Nonce)>([^<]+)</", sent):
        data = base64.b64decode(found[1])
        flipped = (
            data[:at] + bytes([data[at] ^ 0x20]) + data[at + 1 :]
            for at in {0, 5, len(data) // 2, max(len(data) - 17, 0), len(data) - 1}
        )
        for changed in (*flipped, data[:-1], data[:-16] or b"x"):
            reply = await talk.send(sent.replace(found[1], base64.b64encode(changed)))
            fault = fault_in(reply)
            faults.add((reply.status, fault.name, fault.reason.partition(" (")[0], len(reply.data)))
    assert [each[1] for each in faults] == ["FailedCheck"]
    assert len(talk.requests) == 1
