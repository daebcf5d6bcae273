"""A service accepts a token with a symmetric proof key, and no other key with it."""

import re
from dataclasses import replace

import pytest

from tests.support import circle, tokens
from tests.support.issued_tokens import KEY, with_secret
from tests.support.policies import PolicyRig, both
from wsf import ConfigError, Fault, Peer, SecurityPolicy, Token, parse_xml
from wsf.policy import EphemeralKey, IssuedToken, Parts, Protection, Supporting, When, X509Token
from wsf.saml import Confirmation, Method, Sealed, issue, read_assertion
from wsf.security.encryption import encrypt

ALL = Parts(body=True, headers="all")


def symmetric(key, *roles):
    reply = Protection(
        timestamp=When.ALWAYS, signer=key, recipient=key, signed=ALL, encrypted=Parts(body=True)
    )
    return SecurityPolicy(request=replace(reply, tokens=roles), reply=reply, fault=reply)


DERIVING = IssuedToken(derived="1.3")
ENDORSED = Protection(timestamp=When.ALWAYS, tokens=(Supporting(IssuedToken(), endorsing=True),))
POLICIES = {
    "protects": symmetric(IssuedToken()),
    "protects-derived": symmetric(DERIVING),
    "endorses": symmetric(EphemeralKey(), Supporting(DERIVING, endorsing=True, encrypted=True)),
    "endorses-in-tls": SecurityPolicy(channel=Peer.TLS, request=ENDORSED),
}
each_policy = pytest.mark.parametrize("policy", POLICIES.values(), ids=POLICIES)


def encrypted_whole(token):
    data = encrypt(token.xml, circle.key("wsp").certificate, content=False, placement="inside").data
    return replace(token, xml=Token.from_element(data).xml)


FORMS = {
    "1.1": lambda: with_secret("1.1"),
    "2.0": with_secret,
    "EncryptedAssertion": lambda: with_secret(encrypt=["assertion"]),
    "EncryptedData": lambda: encrypted_whole(with_secret("1.1")),
}


async def refused(rig, policy, token, cause):
    with pytest.raises(Fault):
        await rig.call(policy, token=token)
    assert re.search(cause, rig.caplog.text)
    assert not rig.requests


@each_policy
@pytest.mark.parametrize("form", FORMS)
async def test_the_holder_of_the_key_is_served_and_is_no_proved_sender(caplog, policy, form):
    rig = PolicyRig(caplog, policy)
    await rig.call(policy, circle.wsc(key=None), token=FORMS[form]())
    assert [(x.invoker, x.issuer, x.sender) for x in rig.requests] == [("alice", circle.IDP, None)]


@each_policy
@pytest.mark.parametrize("form", FORMS)
async def test_a_key_that_is_not_the_tokens_is_refused(caplog, policy, form):
    token = replace(FORMS[form](), secret=KEY[::-1])
    await refused(PolicyRig(caplog, policy), policy, token, "signature value does not match")


@pytest.mark.parametrize("again", [False, True])
@pytest.mark.parametrize("str_transform", [False, True])
async def test_a_token_that_its_caller_cannot_read_is_signed_as_it_is(caplog, str_transform, again):
    roles = [Supporting(IssuedToken(bearer=True), signed=True, encrypted=again)]
    policy = both(signer=X509Token(), signed=ALL, tokens=roles, str_transform=str_transform)
    rig, token = PolicyRig(caplog, policy), encrypted_whole(tokens.token(tokens.BEARER))
    unsigned = replace(
        policy, request=replace(policy.request, tokens=[replace(roles[0], signed=False)])
    )
    await refused(rig, unsigned, token, "does not cover the")
    await rig.call(policy, token=token)
    assert [(each.invoker, each.sender) for each in rig.requests] == [("alice", circle.WSC)]


async def test_a_partners_own_key_does_not_stand_in_for_the_proof_key(caplog):
    policy = both(signer=X509Token(), signed=ALL, tokens=[Supporting(IssuedToken(), signed=True)])
    token = replace(with_secret(), secret=None)
    await refused(PolicyRig(caplog, policy), policy, token, "not signed with the key in its token")


async def test_the_token_is_no_bearer_token(caplog):
    policy = SecurityPolicy(
        channel=Peer.TLS, request=Protection(tokens=[Supporting(IssuedToken())])
    )
    await refused(PolicyRig(caplog, policy), policy, with_secret(), "not the key in the token")


@each_policy
async def test_a_token_without_a_secret_lends_none(caplog, policy):
    token = replace(tokens.token(tokens.held_by()), secret=KEY)
    await refused(PolicyRig(caplog, policy), policy, token, "no token with a secret")


async def test_a_key_that_was_encrypted_for_another_is_refused(caplog):
    policy, token = POLICIES["protects"], with_secret(recipient="other")
    await refused(PolicyRig(caplog, policy), policy, token, "proof key cannot be decrypted")


async def test_a_token_that_names_a_partner_does_not_make_it_the_sender(caplog):
    policy = POLICIES["protects"]
    rig = PolicyRig(caplog, policy)
    await rig.call(policy, token=with_secret(name=tokens.entity(circle.WSC)))
    assert [(each.invoker, each.sender) for each in rig.requests] == [(circle.WSC, None)]


def test_a_proof_key_is_never_issued_or_shown_in_the_clear():
    confirmation = Confirmation(Method.HOLDER_OF_KEY, secret=b"secret" * 4)
    assert "secret" not in repr(confirmation)
    with pytest.raises(ConfigError, match="name the relying party"):
        issue(tokens.assertion(confirmation), circle.key("idp"))
    [read] = read_assertion(parse_xml(with_secret().xml)).subject.confirmations
    assert isinstance(read.secret, Sealed)
