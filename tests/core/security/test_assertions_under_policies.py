"""SAML as Java and .NET use it: sender-vouches, their audiences, their suites and their keys."""

from dataclasses import replace

import pytest
from lxml import etree

from tests.support import circle, tokens, wire
from tests.support.policies import PolicyRig, both
from tests.support.tokens import BEARER, HOUR, VOUCHED
from wsf import TLS_BEARER, Peer, Token
from wsf.keys.issuing import new_key_pair
from wsf.policy import Algorithms, EphemeralKey, IssuedToken, Parts, Supporting, X509Token
from wsf.saml import Confirmation, Method, issue

BODY, KEY = Parts(body=True), EphemeralKey()
CARRIED, COVERED = Supporting(IssuedToken()), Supporting(IssuedToken(), signed=True)
ENDORSER = Supporting(X509Token(), endorsing=True)
SIGNED = both(signer=X509Token(), signed=BODY, tokens=[COVERED])
SYMMETRIC = {"signer": KEY, "recipient": KEY, "signed": BODY}
SHA1 = Algorithms(digest="sha1")
TOKEN, NOT_PROVED = "InvalidSecurityToken", "FailedAuthentication"
TIED = {
    "a signature": SIGNED,
    "an endorsement": both(**SYMMETRIC, tokens=[COVERED, ENDORSER]),
    "mutual TLS": both(Peer.CLIENT_TLS, tokens=[CARRIED]),
}


def unsigned(*confirmations, **changes):
    root = etree.fromstring(tokens.token(*confirmations, **changes).xml)
    root.remove(root.find("{*}Signature"))
    return Token.from_element(root)


def taking_its_word(**options):
    return circle.provider("wsp", circle.partner("wsc", may_issue=True, **options))


def trusting_the_issuer(**options):
    issuer = circle.partner("idp", may_issue=True, **options)
    return circle.provider("wsp", circle.partner("wsc"), issuer)


@pytest.mark.parametrize("version", ["1.1", "2.0"])
@pytest.mark.parametrize("policy", TIED.values(), ids=TIED)
async def test_a_proved_sender_vouches_with_an_issuers_assertion(caplog, policy, version):
    rig = PolicyRig(caplog, policy)
    await rig.call(policy, token=tokens.token(VOUCHED, version=version))
    [seen] = rig.requests
    assert (seen.sender, seen.invoker, seen.issuer) == (circle.WSC, "alice", circle.IDP)


@pytest.mark.parametrize("version", ["1.1", "2.0"])
@pytest.mark.parametrize("policy", TIED.values(), ids=TIED)
async def test_the_issuer_of_an_unsigned_assertion_is_its_sender(caplog, policy, version):
    rig = PolicyRig(caplog, policy, provider=taking_its_word())
    await rig.call(policy, token=unsigned(VOUCHED, version=version, issuer=circle.IDP))
    [seen] = rig.requests
    assert (seen.sender, seen.invoker) == (circle.WSC, "alice")
    assert seen.issuer == seen.identity.assertion.issuer == circle.WSC


async def test_only_a_partner_that_may_issue_is_taken_at_its_word(caplog):
    rig = PolicyRig(caplog, SIGNED)
    await rig.refuses(await rig.sealed(SIGNED, token=unsigned(VOUCHED)), TOKEN, "may not issue")


@pytest.mark.parametrize("make", [tokens.token, unsigned])
@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (both(Peer.TLS, tokens=[CARRIED]), "needs a partner to vouch"),
        (both(**SYMMETRIC, tokens=[COVERED]), "needs a partner to vouch"),
        (both(signer=X509Token(), signed=BODY, tokens=[CARRIED]), "does not cover the sender-v"),
        (both(Peer.TLS, tokens=[CARRIED, ENDORSER]), "does not cover the sender-v"),
    ],
)
async def test_a_vouched_assertion_must_be_tied_to_a_proved_sender(caplog, policy, cause, make):
    rig = PolicyRig(caplog, policy)
    request = await rig.sealed(policy, token=make(VOUCHED))
    await rig.refuses(request, NOT_PROVED, cause, client=circle.tls_key("wsc"))


async def test_outside_tls_the_vouching_signature_must_cover_the_body(caplog):
    policy = both(signer=X509Token(), tokens=[COVERED])
    rig = PolicyRig(caplog, policy)
    request = await rig.sealed(policy, token=tokens.token(VOUCHED))
    await rig.refuses(request, NOT_PROVED, "needs a partner to vouch", tls=False)


@pytest.mark.parametrize(
    ("confirmation", "changes", "code", "cause"),
    [
        (BEARER, {}, TOKEN, "is not signed"),
        (tokens.held_by(), {}, TOKEN, "is not signed"),
        (VOUCHED, {"audience_restrictions": (("urn:else",),)}, TOKEN, "audience is"),
        (VOUCHED, {"not_on_or_after": circle.now() - HOUR}, TOKEN, "expired"),
        (replace(VOUCHED, recipient="urn:else"), {}, TOKEN, "for the recipient"),
        (replace(VOUCHED, name=tokens.entity(circle.OTHER)), {}, NOT_PROVED, "another presenter"),
    ],
)
async def test_an_unsigned_assertion_is_held_to_its_terms(
    caplog, confirmation, changes, code, cause
):
    rig = PolicyRig(caplog, SIGNED, provider=taking_its_word())
    token = unsigned(confirmation, issuer=circle.WSC, conditions=tokens.conditions(**changes))
    await rig.refuses(await rig.sealed(SIGNED, token=token), code, cause)


async def test_a_bad_signature_on_an_assertion_is_not_taken_for_none(caplog):
    rig = PolicyRig(caplog, SIGNED, provider=taking_its_word())
    token = tokens.token(VOUCHED, issuer=circle.WSC, signer="other")
    await rig.refuses(await rig.sealed(SIGNED, token=token), TOKEN, "is not a signing key")


async def test_an_assertion_may_use_sha_1_only_where_its_policys_suite_does(caplog):
    token = issue(tokens.assertion(BEARER), circle.key("idp"), digest="sha1")
    weak = both(signer=X509Token(), signed=BODY, encrypted=BODY, tokens=[COVERED], algorithms=SHA1)
    rig = PolicyRig(caplog, SIGNED, weak)
    assert (await rig.accepts(await rig.sealed(weak, token=token))).invoker == "alice"
    await rig.refuses(await rig.sealed(SIGNED, token=token), TOKEN, "with SHA-1")


async def test_the_audience_may_be_the_address_that_is_called(caplog):
    rig = PolicyRig(caplog, SIGNED)

    def sealed(*restrictions):
        conditions = tokens.conditions(audience_restrictions=restrictions)
        return rig.sealed(SIGNED, token=tokens.token(BEARER, conditions=conditions))

    await rig.accepts(await sealed((wire.ADDRESS,), ("urn:else", circle.WSP)))
    await rig.refuses(await sealed((f"{wire.ADDRESS}/other",)), TOKEN, "audience is")
    await rig.refuses(await sealed((wire.ADDRESS,), ("urn:else",)), TOKEN, "audience is")


async def test_under_a_liberty_mechanism_the_address_is_no_audience(rig):
    conditions = tokens.conditions(audience_restrictions=((wire.ADDRESS,),))
    request = tokens.carrying(tokens.token(BEARER, conditions=conditions))
    await rig(TLS_BEARER).refuses(request, TOKEN, "audience is")


async def test_a_token_with_no_audience_takes_its_issuers_allowance(caplog):
    root = etree.fromstring(unsigned(VOUCHED).xml)
    root.find("{*}Conditions").remove(root.find("{*}Conditions/{*}AudienceRestriction"))
    strict = PolicyRig(caplog, SIGNED, provider=taking_its_word())
    lenient = PolicyRig(caplog, SIGNED, provider=taking_its_word(allow="no-audience"))
    request = await strict.sealed(SIGNED, token=Token.from_element(root))
    await strict.refuses(request, TOKEN, '"no-audience"')
    assert (await lenient.accepts(request)).invoker == "alice"


async def test_that_allowance_does_not_pass_over_another_audience(caplog):
    rig = PolicyRig(caplog, SIGNED, provider=trusting_the_issuer(allow="no-audience"))
    token = tokens.token(BEARER, conditions=tokens.conditions(audience_restrictions=(("urn:x",),)))
    await rig.refuses(await rig.sealed(SIGNED, token=token), TOKEN, "audience is")


async def test_the_holder_of_a_bare_key_gets_its_reply_encrypted(caplog):
    key, policy = new_key_pair("nobody"), both(signer=IssuedToken(), signed=BODY, encrypted=BODY)
    token = tokens.token(Confirmation(Method.HOLDER_OF_KEY, (key.certificate.public_key,)))
    rig, holder = PolicyRig(caplog, policy), circle.wsc(key=key)
    assert (await rig.call(policy, holder, token=token)).body.findtext("{*}secret") == "plans"
    reply = etree.fromstring((await rig.send(await rig.sealed(policy, holder, token=token))).data)
    assert reply.findtext(".//{*}EncryptedKey//{*}KeyIdentifier") == token.element.get("ID")


async def test_an_unsigned_assertion_cannot_pose_as_the_issuer_that_the_policy_names(caplog):
    role = Supporting(IssuedToken(issuer_name=circle.IDP), signed=True)
    policy = both(signer=X509Token(), signed=BODY, tokens=[role])
    rig = PolicyRig(caplog, policy, provider=taking_its_word())
    request = await rig.sealed(policy, token=unsigned(VOUCHED, issuer=circle.IDP))
    await rig.refuses(request, TOKEN, "policy asks for the issuer")
