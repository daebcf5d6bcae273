"""Makes the token that was ordered, for a user or for a partner."""

import secrets
from dataclasses import replace

from wsf.keys.token_references import reference_to_assertion
from wsf.saml import (
    ENTITY,
    Assertion,
    Attribute,
    Authentication,
    Conditions,
    Confirmation,
    Method,
    NameID,
    Subject,
)
from wsf.toolkit import local_name, quoted, serialize
from wsf.wstrust import Lifetime, TokenResponse, proof_key, trust_fault
from wsf.wstrust.messages import key_length
from wsf.wstrust.parameters import NAME_CLAIM
from wsf.wstrust.versions import SAML_TOKEN_TYPES
from wsf_services.issuing.issuer import BEARER, Issuer
from wsf_services.issuing.sessions import Session
from wsf_services.sts.order import Order

_BY_SIGNATURE = "urn:oasis:names:tc:SAML:2.0:ac:classes:X509"


async def fill_order(issuer: Issuer, order: Order, requester: Session | str) -> TokenResponse:
    """`requester` is a user's session, or a partner's ID."""
    asked, response = order.asked, _with_key(order)
    confirmation = _confirmation(order, response)
    if isinstance(requester, Session):
        assertion = await _about_user(issuer, order, requester, confirmation)
    else:
        assertion = _about_partner(issuer, order, requester, confirmation)
    # Java and .NET look for the address that they were called at.
    audiences = tuple(dict.fromkeys(filter(None, (order.party.id, asked.applies_to))))
    conditions = replace(assertion.conditions, audience_restrictions=(audiences,))
    assertion = replace(assertion, version=order.saml, conditions=conditions)
    token = await issuer.sign(assertion, order.party)
    reference = serialize(reference_to_assertion(order.saml, assertion.id))
    return replace(
        response,
        context=asked.context,
        token_type=asked.token_type or SAML_TOKEN_TYPES[order.saml],
        token=token,
        attached_reference=reference,
        unattached_reference=reference,
        applies_to=asked.applies_to,
        lifetime=Lifetime(assertion.issued_at, conditions.not_on_or_after),
        refuses_renewal="Renewing" in map(local_name, asked.others),
    )


def _with_key(order: Order) -> TokenResponse:
    response = TokenResponse(version=order.asked.version, key_type=order.key_type)
    if order.key_type != "symmetric":
        return response
    length = key_length(order.asked.key_bits)
    response, ours = replace(response, key_bits=length * 8), secrets.token_bytes(length)
    if order.asked.entropy is None:
        return replace(response, secret=ours)
    return replace(response, entropy=ours, is_computed=True)


def _confirmation(order: Order, response: TokenResponse) -> Confirmation:
    if order.public_key is not None:
        return Confirmation(Method.HOLDER_OF_KEY, (order.public_key,))
    if order.key_type == "symmetric":
        return Confirmation(Method.HOLDER_OF_KEY, secret=proof_key(order.asked, response))
    return BEARER


async def _about_user(
    issuer: Issuer, order: Order, session: Session, confirmation: Confirmation
) -> Assertion:
    session, audience = session.ending_by(order.ends), order.party.id
    attributes = _claimed(order, issuer.released(session, audience))
    name = await issuer.name_for(session, audience)
    if name is None:
        reason = "the user or the relying party has just been removed"
        raise trust_fault(order.asked.version, "RequestFailed", reason)
    if order.saml == "1.1":
        name = replace(name, sp_name_qualifier=None)
    subject = Subject(name, (confirmation,))
    return issuer.assertion(session, audience, subject, attributes=attributes)


def _about_partner(
    issuer: Issuer, order: Order, partner_id: str, confirmation: Confirmation
) -> Assertion:
    _claimed(order, [])
    now = issuer.provider.clock()
    lifetime = min(issuer.token_lifetime, order.ends - now if order.ends else issuer.token_lifetime)
    return Assertion(
        issuer=issuer.provider.id,
        issued_at=now,
        subject=Subject(NameID(partner_id, ENTITY), (confirmation,)),
        conditions=Conditions.for_audience(order.party.id, now=now, lifetime=lifetime),
        statements=(Authentication(now, _BY_SIGNATURE),),
    )


def _claimed(order: Order, released: list[Attribute]) -> list[Attribute]:
    """Claims can narrow what is released, and never widen it."""
    if order.claims is None:
        return released
    at_hand = {NAME_CLAIM, *(each.name for each in released)}
    for name, is_required in order.claims.items():
        if is_required and name not in at_hand:
            reason = f"the claim {quoted(name)} is not available for this relying party"
            raise trust_fault(order.asked.version, "RequestFailed", reason)
    return [each for each in released if each.name in order.claims]
