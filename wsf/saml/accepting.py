"""Accepts an assertion as a provider: really issued, meant for us, and good now."""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from datetime import datetime
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from wsf.keys.certificates import UntrustedKey
from wsf.message.assertions.assertion import AssertionRefused
from wsf.message.assertions.conditions import evaluate
from wsf.offload import offload_if_large
from wsf.saml.bounds import text_size
from wsf.saml.verifying import VerifiedAssertion, verify_assertion
from wsf.trust.partner import KeyUse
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
        self.assertions: OrderedDict[bytes, VerifiedAssertion] = OrderedDict()


_remembered: WeakKeyDictionary[Provider, _Remembered] = WeakKeyDictionary()


async def accept_assertion(
    element: Element, provider: Provider, now: datetime
) -> VerifiedAssertion:
    """Raises `AssertionRefused` or `DecryptionFailed`. Confirming the subject is the caller's job.

    Only the signature check is ever skipped. Whatever depends on time is checked on every use.
    """
    verified = await _verify_once(element, provider, now)
    try:
        verified.issuer.check_key(verified.certificate, KeyUse.SIGNING, now)
    except UntrustedKey as error:
        raise AssertionRefused(str(error)) from error
    conditions = verified.assertion.conditions
    verdict = evaluate(conditions, audience=provider.id, now=now, skew=provider.clock_skew)
    if not verdict:
        raise AssertionRefused(verdict.reason)
    return verified


async def _verify_once(element: Element, provider: Provider, now: datetime) -> VerifiedAssertion:
    known = _remembered.get(provider)
    if (
        known is None
        or known.trust is not provider.trust
        or known.keys is not provider.decryption_keys
    ):
        known = _remembered[provider] = _Remembered(provider)
    data = serialize(element)
    digest = hashlib.sha256(data).digest()
    if digest in known.assertions:
        known.assertions.move_to_end(digest)
        return known.assertions[digest]

    def verify() -> VerifiedAssertion:
        return verify_assertion(
            element, known.trust, now, decryption_keys=known.keys, limits=provider.limits
        )

    verified = await offload_if_large(len(data), verify)
    # What was read can be the larger: each part kept as XML repeats the namespaces in scope.
    if max(len(data), text_size(verified.assertion)) <= _LARGEST_REMEMBERED_BYTES:
        known.assertions[digest] = verified
        if len(known.assertions) > _MOST_REMEMBERED:
            known.assertions.popitem(last=False)
    return verified
