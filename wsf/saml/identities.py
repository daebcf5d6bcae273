"""Reads an identity from a verified assertion."""

import re
from collections import defaultdict
from collections.abc import Iterable
from types import MappingProxyType

from wsf.message.assertions.assertion import Assertion, AssertionRefused
from wsf.message.identity import Holder, Identity, UseLimit
from wsf.message.tokens import Token
from wsf.saml.verifying import VerifiedAssertion

# The identity provider seals a session into each ID: a version, a nonce, the text and a tag.
_SEALED_ID = re.compile("_01(?:[0-9a-f]{2}){48,}")


def is_from_wsf_identity_provider(assertion: Assertion) -> bool:
    """Of any release. It gives every credential a confirmation, and an identity token none."""
    return _SEALED_ID.fullmatch(assertion.id) is not None


def identity_of(verified: VerifiedAssertion, holders: Iterable[Holder] = ()) -> Identity:
    return identity_from(verified.assertion, verified.token, holders)


def identity_from(assertion: Assertion, token: Token, holders: Iterable[Holder] = ()) -> Identity:
    """For an assertion that something other than its own signature has proved."""
    attributes: defaultdict[str, list[str | bytes]] = defaultdict(list)
    for attribute in assertion.attributes:
        attributes[attribute.name] += attribute.values
    return Identity(
        invoker=assertion.name.value if assertion.name else None,
        issuer=assertion.issuer,
        attributes=MappingProxyType({name: tuple(each) for name, each in attributes.items()}),
        resource=assertion.resource,
        session=assertion.session,
        proxy_chain=tuple(each.provider_id for each in assertion.proxy_chain),
        assertion=assertion,
        token=token,
        holders=tuple(holders),
        use_limit=_use_limit(assertion),
    )


def _use_limit(assertion: Assertion) -> UseLimit | None:
    uses, until = assertion.conditions.uses_allowed, assertion.conditions.not_on_or_after
    if uses is None:
        return None
    if until is None:
        raise AssertionRefused(
            "the assertion limits its uses but has no NotOnOrAfter, so its count could never be "
            "forgotten; have the issuer set one"
        )
    return UseLimit(token_id=assertion.id, uses=uses, until=until)
