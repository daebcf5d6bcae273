"""Applies options, profiles and allowances to a policy. Sealing and checking know none of them.

Each result is remembered, so this runs once for a partner and not for each message.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from wsf.message.policy import (
    BODY,
    NOTHING,
    Algorithms,
    IssuedToken,
    Protection,
    SecurityPolicy,
    TlsToken,
    When,
    X509Token,
)
from wsf.message.profiles import Profile
from wsf.trust.allowances import Allow
from wsf.trust.partner import SendOptions

_remembered = lru_cache(maxsize=1024)
_WEAK_ALGORITHMS = frozenset({Allow.SHA1, Allow.CBC, Allow.RSA_1_5})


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
) -> SecurityPolicy:
    """For an exchange that goes beyond its policy."""

    def raised(each: Protection, sign: bool, encrypt: bool) -> Protection:
        signer = X509Token() if sign and not each.is_signed else each.signer
        return replace(each, signer=signer, encrypted=BODY if encrypt else each.encrypted)

    answers = _each(policy, lambda each: raised(each, sign_reply, encrypt_reply))
    return replace(answers, request=raised(policy.request, sign, encrypt))


@_remembered
def to_send(policy: SecurityPolicy, profile: Profile, options: SendOptions) -> SecurityPolicy:
    def tailor(each: Protection) -> Protection:
        if profile.signs_loosely:
            tokens = [
                replace(role, signed=False) if role.token == IssuedToken(bearer=True) else role
                for role in each.tokens
            ]
            each = replace(each, tokens=tuple(tokens))
        return replace(
            each,
            timestamp=When.ALWAYS if profile.always_timestamped else each.timestamp,
            signer=X509Token(options.key_reference) if each.signer == X509Token() else each.signer,
            signs_certificate=True,
            str_transform=options.str_transform,
            body_id=options.body_id,
            encrypt_before_signing=options.encrypt_before_signing,
            algorithms=Algorithms(
                digest=options.digest, cipher=options.cipher, key_transport=options.key_transport
            ),
        )

    return _each(policy, tailor)


@_remembered
def to_check(
    policy: SecurityPolicy, profile: Profile, allow: frozenset[Allow], *, is_token_bound: bool
) -> SecurityPolicy:
    """`is_token_bound` says that TLS, or a key in the token, keeps others from adding one."""

    def tailor(each: Protection) -> Protection:
        if profile.always_timestamped:
            each = replace(each, timestamp=When.ALWAYS)
        if profile.signs_loosely and each.signed.body:
            each = replace(each, signed=replace(each.signed, body="content"))
        if Allow.NO_TIMESTAMP in allow:
            each = replace(each, timestamp=When.NEVER)
        if Allow.UNSIGNED_HEADERS in allow:
            each = replace(each, signed=replace(each.signed, headers=()))
        if Allow.UNSIGNED_TOKEN in allow or (profile.signs_loosely and is_token_bound):
            each = replace(each, tokens=tuple(replace(role, signed=False) for role in each.tokens))
        weak = each.algorithms.weak | (allow & _WEAK_ALGORITHMS)
        return replace(each, algorithms=replace(each.algorithms, weak=weak))

    policy = _each(policy, tailor)
    reply, fault = policy.reply, replace(policy.fault, encrypted=NOTHING)
    if Allow.UNSIGNED_REPLIES in allow:
        reply, fault = replace(reply, signer=None), replace(fault, signer=None)
    if Allow.UNENCRYPTED_REPLIES in allow:
        reply = replace(reply, encrypted=NOTHING)
    return replace(policy, reply=reply, fault=fault)


def _each(policy: SecurityPolicy, change: Callable[[Protection], Protection]) -> SecurityPolicy:
    request, reply, fault = map(change, (policy.request, policy.reply, policy.fault))
    return replace(policy, request=request, reply=reply, fault=fault)
