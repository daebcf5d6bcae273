"""Applies options, profiles and allowances to a policy. Sealing and checking know none of them.

Each result is remembered, so this runs once for a partner and not for each message.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal, cast

from wsf.message.policy import Protection, SecurityPolicy, When
from wsf.message.policy_parts import EVERYTHING, NOTHING
from wsf.message.policy_tokens import IssuedToken, TlsToken, X509Token
from wsf.message.profiles import Profile
from wsf.trust.allowances import Allow
from wsf.trust.partner import DEFAULT_SEND_OPTIONS, SendOptions
from wsf.xml.algorithms import DigestName, SignatureMethod

_remembered = lru_cache(maxsize=1024)
WEAK_ALGORITHMS = frozenset({Allow.SHA1, Allow.CBC, Allow.RSA_1_5})
_TO = (
    "{http://www.w3.org/2005/08/addressing}To",
    "{http://schemas.xmlsoap.org/ws/2004/08/addressing}To",
)


@_remembered
def with_tls_shortcut(policy: SecurityPolicy) -> SecurityPolicy:
    """The TLS client key stands in for the request's signature, and TLS for the reply's."""
    unsigned = _each(policy, lambda each: replace(each, signer=None))
    return replace(unsigned, request=replace(policy.request, signer=TlsToken()))


@_remembered
def with_more(
    policy: SecurityPolicy,
    *,
    sign: bool = False,
    encrypt: bool = False,
    sign_reply: bool = False,
    encrypt_reply: bool = False,
    timestamp_reply: bool = False,
) -> SecurityPolicy:
    """For an exchange that goes beyond its policy."""

    def raised(each: Protection, sign: bool, encrypt: bool, timestamp: bool) -> Protection:
        if sign and not each.is_signed:
            when = When.SIGNED if each.timestamp is When.NEVER else each.timestamp
            each = replace(each, signer=X509Token(), signed=EVERYTHING, timestamp=when)
        if encrypt:
            each = replace(each, encrypted=replace(each.encrypted, body=True))
        return replace(each, timestamp=When.ALWAYS) if timestamp else each

    answers = _each(policy, lambda each: raised(each, sign_reply, encrypt_reply, timestamp_reply))
    return replace(answers, request=raised(policy.request, sign, encrypt, False))


@_remembered
def signing_like(policy: SecurityPolicy, method: SignatureMethod) -> SecurityPolicy:
    """One suite means RSA-SHA1 to CXF and RSA-SHA256 to WCF, so we answer as we were addressed."""
    like = {"signature_digest": cast(DigestName, method.digest.name), "pss": method.is_pss}
    return _each(policy, lambda each: _with_algorithms(each, **like))


@_remembered
def to_send(policy: SecurityPolicy, profile: Profile, options: SendOptions) -> SecurityPolicy:
    """An option that was left at its default leaves the policy as it is."""

    def given(*names: str) -> dict[str, Any]:
        values = {name: getattr(options, name) for name in names}
        return {
            n: value for n, value in values.items() if value != getattr(DEFAULT_SEND_OPTIONS, n)
        }

    def tailor(each: Protection) -> Protection:
        if profile.always_timestamped or options.timestamp:
            each = replace(each, timestamp=When.ALWAYS)
        if profile.signs_loosely:
            tokens = [
                replace(role, signed=False) if role.token == IssuedToken(bearer=True) else role
                for role in each.tokens
            ]
            each = replace(each, tokens=tuple(tokens))
        if isinstance(each.signer, X509Token):
            reference = given("key_reference").get("key_reference", each.signer.reference)
            protects = each.protects_tokens or each.is_minimum
            each = replace(
                each, signer=replace(each.signer, reference=reference), protects_tokens=protects
            )
        each = replace(each, **given("str_transform", "body_id", "encrypt_before_signing"))
        chosen = given("digest", "signature_digest", "pss", "cipher", "key_transport")
        return _with_algorithms(each, **chosen)

    return _each(policy, tailor)


@_remembered
def to_check(
    policy: SecurityPolicy, profile: Profile, allow: frozenset[Allow], has_tls: bool, has_key: bool
) -> SecurityPolicy:
    """`has_key` says that the message's token names a key, so that nobody else could add it."""

    def tailor(each: Protection) -> Protection:
        if profile.always_timestamped:
            each = replace(each, timestamp=When.ALWAYS)
        if profile.signs_loosely and each.signed.body:
            each = replace(each, signed=replace(each.signed, body="content"))
            each = _with_tokens(each, signed=False if has_tls or has_key else "or-anonymous")
        return _relaxed(each, allow, has_tls)

    policy = _each(policy, tailor)
    # Many servers protect a fault less than a reply. `Fault.authenticated` tells the caller.
    reply = policy.reply
    fault = replace(
        policy.fault, encrypted=NOTHING, encrypts_signatures=False, confirms_signatures=False
    )
    if Allow.UNSIGNED_REPLIES in allow:
        reply, fault = replace(reply, signer=None), replace(fault, signer=None)
    if Allow.UNENCRYPTED_REPLIES in allow:
        reply = replace(reply, encrypted=NOTHING, encrypts_signatures=False)
    return replace(policy, reply=reply, fault=fault)


def _relaxed(each: Protection, allow: frozenset[Allow], has_tls: bool) -> Protection:
    if Allow.NO_TIMESTAMP in allow and not each.endorsers:
        each = replace(each, timestamp=When.NEVER)
    if Allow.UNSIGNED_TIMESTAMP in allow:
        each = replace(each, signs_timestamp=False)
    if Allow.UNSIGNED_HEADERS in allow:
        each = replace(each, signed=replace(each.signed, headers=()))
    if Allow.UNSIGNED_BODY in allow and has_tls:
        # Such a signature is WCF's, which covers no header but To either.
        headers = each.signed.headers and _TO
        each = replace(each, signed=replace(each.signed, body=False, headers=headers))
    if Allow.UNSIGNED_TOKEN in allow:
        each = _with_tokens(each, signed=False)
    return _with_algorithms(each, also_read=each.algorithms.also_read | allow & WEAK_ALGORITHMS)


def _with_tokens(protection: Protection, *, signed: Literal[False, "or-anonymous"]) -> Protection:
    tokens = (replace(role, signed=role.signed and signed) for role in protection.tokens)
    return replace(protection, tokens=tuple(tokens))


def _with_algorithms(protection: Protection, **changes: Any) -> Protection:
    return replace(protection, algorithms=replace(protection.algorithms, **changes))


def _each(policy: SecurityPolicy, change: Callable[[Protection], Protection]) -> SecurityPolicy:
    request, reply, fault = map(change, (policy.request, policy.reply, policy.fault))
    return replace(policy, request=request, reply=reply, fault=fault)
