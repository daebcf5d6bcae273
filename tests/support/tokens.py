"""Assertions from the test issuer, and messages that carry them."""

from dataclasses import replace
from datetime import timedelta

from lxml import etree

from tests.support import circle, wire
from wsf.saml import (
    ENTITY,
    Assertion,
    Authentication,
    Conditions,
    Confirmation,
    Method,
    NameID,
    Subject,
    issue,
)

HOUR = timedelta(hours=1)
BEARER = Confirmation(Method.BEARER)
VOUCHED = Confirmation(Method.SENDER_VOUCHES)
ALICE = NameID("alice")


def entity(provider_id):
    return NameID(provider_id, ENTITY)


def held_by(key=None, **options):
    return Confirmation(Method.HOLDER_OF_KEY, ((key or circle.key("wsc")).certificate,), **options)


def conditions(**changes):
    return replace(Conditions.for_audience(circle.WSP, now=circle.now(), lifetime=HOUR), **changes)


def assertion(*confirmations, name=ALICE, **changes):
    defaults = {
        "issuer": circle.IDP,
        "issued_at": circle.now(),
        "subject": Subject(name, confirmations),
        "conditions": conditions(),
        "statements": (Authentication(circle.now(), "urn:test:password"),),
    }
    return Assertion(**(defaults | changes))


def token(*confirmations, signer="idp", **changes):
    return issue(assertion(*confirmations, **changes), circle.key(signer))


def carrying(token, **options):
    xml = token if isinstance(token, bytes) else token.xml
    return wire.message(security=xml.decode(), **options)


def signed_with(token, key=None, *, cover=True, **options):
    """Signed by xmlsec, with the token named as the key."""
    root = etree.fromstring(token.xml)
    token_id = root.get("ID") or root.get("AssertionID")
    reference = f'<wsse:Reference URI="#{token_id}"/>'
    also = [token_id] if cover else []
    return wire.sign(carrying(token, **options), key, also=also, reference=reference)
