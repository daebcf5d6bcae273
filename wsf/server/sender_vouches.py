"""SAML sender-vouches: a partner that has proved itself says on whose behalf it calls.

The assertion is either signed by an issuer that we trust, or is the partner's own word.
"""

from dataclasses import replace

from wsf.errors import quoted
from wsf.message.identity import Identity
from wsf.message.messages import Incoming
from wsf.message.policy import Peer
from wsf.message.tokens import Token
from wsf.offload import offload_if_large
from wsf.saml import Assertion, AssertionRefused, Method, NameID, read_assertion
from wsf.saml.accepting import check_conditions
from wsf.saml.identities import identity_from
from wsf.saml.verifying import SAML1_ASSERTION, SAML2_ASSERTION, open_assertion
from wsf.security import faults
from wsf.security.check.coverage import covers_token
from wsf.server.presented_assertions import (
    Refusing,
    address_as_audience,
    identity_in,
    in_force,
    sole_assertion,
    verified_assertion,
)
from wsf.trust.partner import Partner
from wsf.xml.names import DS, Element

UNCONFIRMED = Identity()
"""Stands for an unsigned assertion, of which nothing is believed until its sender is known."""


async def verify_unsigned(message: Incoming) -> Identity | None:
    token = sole_assertion(message)
    if token is None or token.tag not in (SAML1_ASSERTION, SAML2_ASSERTION):
        return None
    if token.find(DS.tag("Signature")) is not None:
        return None
    with Refusing():
        claimed = await offload_if_large(len(message.packet.data), read_assertion, token)
    return UNCONFIRMED if _is_vouched(claimed) else None


async def verify_signed(message: Incoming) -> Identity | None:
    verified = await verified_assertion(message, "1.1", "2.0")
    return identity_in(verified) if verified and _is_vouched(verified.assertion) else None


async def confirm(message: Incoming) -> None:
    """Passes over a token that is confirmed in another way."""
    assertion = message.identity.assertion
    if message.identity is not UNCONFIRMED and not (assertion and _is_vouched(assertion)):
        return
    sender, token = _voucher(message), sole_assertion(message)
    if message.identity is UNCONFIRMED and token is not None:
        with Refusing():
            size = len(message.packet.data)
            message.identity = await offload_if_large(size, _word_of, sender, token, message)
    _check_presenter(message, sender)


def _is_vouched(assertion: Assertion) -> bool:
    subject = assertion.subject
    methods = {each.method for each in subject.confirmations} if subject else set()
    others = {Method.BEARER, Method.HOLDER_OF_KEY}
    return Method.SENDER_VOUCHES in methods and not methods & others and assertion.proxy is None


def _voucher(message: Incoming) -> Partner:
    if message.partner is None or message.sender is None:
        raise faults.failed_authentication(
            "a sender-vouches assertion needs a partner to vouch, with a signature over it and the "
            "Body or with a TLS client key that the policy asks for"
        )
    is_signed = covers_token(message.signed, message.tokens[0])
    if not (is_signed or message.policy.channel is Peer.CLIENT_TLS):
        raise faults.failed_authentication(
            f"the signature of {quoted(message.sender)} does not cover the sender-vouches "
            "assertion; make it a signed supporting token"
        )
    return message.partner


def _word_of(sender: Partner, token: Element, message: Incoming) -> Identity:
    """Whatever issuer the assertion names, the one who said it is the sender."""
    if not sender.may_issue:
        raise AssertionRefused(
            f"the assertion is not signed, and {quoted(sender.id)} may not issue assertions; if "
            "its word is enough, set `may_issue`"
        )
    provider, allow = message.provider, sender.allow | message.suite_allows
    assertion = open_assertion(token, provider.decryption_keys, allow, provider.limits)
    check_conditions(assertion, sender, provider, message.now, address_as_audience(message))
    return identity_from(replace(assertion, issuer=sender.id), Token.from_element(token))


def _check_presenter(message: Incoming, sender: Partner) -> None:
    """In SAML 2.0 a confirmation can name the one sender who may vouch."""
    subject = message.identity.assertion.subject if message.identity.assertion else None
    confirmations = subject.confirmed_by(Method.SENDER_VOUCHES) if subject else ()
    names = [each.name for each in in_force(confirmations, message)]
    if not any(x is None or (isinstance(x, NameID) and x.value == sender.id) for x in names):
        raise faults.failed_authentication(
            f"the assertion names another presenter than {quoted(sender.id)}"
        )
