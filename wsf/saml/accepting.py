"""Accepts an assertion as a provider: really issued, meant for us, and good now."""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from wsf.keys.certificates import UntrustedKey
from wsf.message.assertions.assertion import Assertion, AssertionRefused
from wsf.message.assertions.conditions import evaluate
from wsf.offload import offload_if_large
from wsf.saml.bounds import text_size
from wsf.saml.verifying import VerifiedAssertion, verify_assertion
from wsf.trust.allowances import Allow
from wsf.trust.partner import KeyUse, Partner
from wsf.xml.names import Element
from wsf.xml.writing import serialize

if TYPE_CHECKING:
    from wsf.trust.provider import Provider

_MOST_REMEMBERED = 2048
_LARGEST_REMEMBERED_BYTES = 32 * 1024


class _Remembered:
    """Assertions whose signature has been verified, least recently used first."""

    def __init__(self, provider: Provider) -> None:
        self.trust = provider.trust
        self.keys = provider.decryption_keys
        self.assertions: OrderedDict[tuple[bytes, frozenset[Allow]], VerifiedAssertion] = (
            OrderedDict()
        )


_remembered: WeakKeyDictionary[Provider, _Remembered] = WeakKeyDictionary()


async def accept_assertion(
    element: Element,
    provider: Provider,
    now: datetime,
    *,
    is_own_address: Callable[[str], bool] = lambda _: False,
    allow: frozenset[Allow] = frozenset(),
) -> VerifiedAssertion:
    """Check an assertion's signature, issuer, audience and time, and return what it says.

    Raises `AssertionRefused` or `DecryptionFailed`. Confirming the subject is the caller's job. For
    an assertion that was verified before, only the signature check is skipped. `allow` names weak
    algorithms to accept besides those that the issuer is allowed.
    """
    verified = await _verify_once(element, provider, now, allow)
    try:
        verified.issuer.check_key(verified.certificate, KeyUse.SIGNING, now)
    except UntrustedKey as error:
        raise AssertionRefused(str(error)) from error
    check_conditions(verified.assertion, verified.issuer, provider, now, is_own_address)
    return verified


def check_conditions(
    assertion: Assertion,
    issuer: Partner,
    provider: Provider,
    now: datetime,
    is_own_address: Callable[[str], bool],
) -> None:
    """Liberty's audience is a provider ID. That of Java and .NET is the address being called."""
    conditions, us = assertion.conditions, (provider.id,)
    given = conditions.audience_restrictions
    if not given and Allow.NO_AUDIENCE not in issuer.allow:
        raise AssertionRefused(
            "the assertion has no audience restriction, so any recipient could reuse it; "
            f"{Allow.NO_AUDIENCE.advice_for(issuer.id)}"
        )
    if not given or not all(provider.id in each for each in given):
        restated = tuple(us if any(map(is_own_address, each)) else each for each in given)
        conditions = replace(conditions, audience_restrictions=restated or (us,))
    verdict = evaluate(conditions, audience=provider.id, now=now, skew=provider.clock_skew)
    if not verdict:
        raise AssertionRefused(verdict.reason)


async def _verify_once(
    element: Element, provider: Provider, now: datetime, allow: frozenset[Allow]
) -> VerifiedAssertion:
    known = _remembered.get(provider)
    if (
        known is None
        or known.trust is not provider.trust
        or known.keys is not provider.decryption_keys
    ):
        known = _remembered[provider] = _Remembered(provider)
    data = serialize(element)
    known_as = hashlib.sha256(data).digest(), allow
    if known_as in known.assertions:
        known.assertions.move_to_end(known_as)
        return known.assertions[known_as]

    def verify() -> VerifiedAssertion:
        return verify_assertion(
            element,
            known.trust,
            now,
            decryption_keys=known.keys,
            limits=provider.limits,
            allow=allow,
        )

    verified = await offload_if_large(len(data), verify)
    # What was read can be the larger: each part kept as XML repeats the namespaces in scope.
    if max(len(data), text_size(verified.assertion)) <= _LARGEST_REMEMBERED_BYTES:
        known.assertions[known_as] = verified
        if len(known.assertions) > _MOST_REMEMBERED:
            known.assertions.popitem(last=False)
    return verified
