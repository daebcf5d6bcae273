"""How the messages that renew and cancel a context are protected. No contract says so."""

from dataclasses import replace
from functools import lru_cache

from wsf.message.policy import ContextToken, Protection, SecurityPolicy, Supporting, When
from wsf.message.policy_parts import BODY, BODY_AND_ADDRESSING, NOTHING
from wsf.message.policy_tokens import IssuedToken
from wsf.message.profiles import PLAIN, Profile


def addressed(profile: Profile) -> Profile:
    """Only wsa:Action tells these messages from the service's own."""
    return profile if profile.has_addressing else PLAIN


@lru_cache(maxsize=256)
def renewing(policy: SecurityPolicy, token: ContextToken) -> SecurityPolicy | None:
    """The caller proves again who it is, and endorses that with the context's key.

    None if that would take two tokens, of which a message has one.
    """
    opening = token.bootstrap
    if opening.request.role_of(IssuedToken) is not None:
        return None
    roles = (*opening.request.tokens, Supporting(token, endorsing=True))
    suite = (opening if opening.request.key_tokens else policy).request.algorithms
    request = replace(opening.request, tokens=roles, timestamp=When.ALWAYS, algorithms=suite)
    return replace(opening, request=request)


@lru_cache(maxsize=256)
def cancelling(policy: SecurityPolicy, token: ContextToken) -> tuple[SecurityPolicy, ...]:
    """WCF cancels under the conversation's own binding, and CXF with a plain signature."""

    def under_binding(each: Protection, encrypts: bool) -> Protection:
        signed = BODY_AND_ADDRESSING if each.is_signed else NOTHING
        encrypted = BODY if encrypts and each.encrypted.body else NOTHING
        return replace(each, signed=signed, encrypted=encrypted, required=NOTHING)

    plain = Protection(
        timestamp=When.ALWAYS,
        signer=replace(token, derived=None),
        signed=BODY_AND_ADDRESSING,
        algorithms=policy.request.algorithms,
    )
    forms = [
        (under_binding(policy.request, encrypts), under_binding(policy.reply, encrypts))
        for encrypts in (True, False)
    ]
    return tuple(
        replace(policy, request=request, reply=reply, fault=reply)
        for request, reply in dict.fromkeys([*forms, (plain, plain)])
    )
