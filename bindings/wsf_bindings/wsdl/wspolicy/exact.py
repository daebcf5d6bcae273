"""Turns what a service accepts into one exact policy that a caller can follow."""

from dataclasses import replace

from wsf import Peer, SecurityPolicy, Service
from wsf.policy import IssuedToken, PasswordToken, Protection, Supporting, When
from wsf.security.tailoring import with_more


def exact_policy(policy: SecurityPolicy, service: Service, *, has_tls: bool) -> SecurityPolicy:
    """A minimum is answered in kind, so its reply follows from the request that we ask for."""
    is_minimum, encrypts = policy.request.is_minimum, service.require_encryption
    is_owed = encrypts and is_minimum and policy.request.is_signed
    policy = with_more(policy, encrypt=encrypts, encrypt_reply=is_owed)
    request, reply = policy.request, policy.reply
    roles = [each for each in request.tokens if not each.optional]
    has_token = any(isinstance(each.token, IssuedToken) for each in roles)
    if is_minimum and service.validators.password is not None and not has_token:
        roles += [x for x in request.tokens if x.optional and isinstance(x.token, PasswordToken)]
    is_hidden = has_tls or policy.channel is not Peer.NULL
    request = replace(request, tokens=tuple(_with_form(each, is_hidden) for each in roles))
    if service.profile.always_timestamped:
        request, reply = _stamped(request), _stamped(reply)
    elif is_minimum and request.has_timestamp(is_signed=request.is_signed):
        reply = _stamped(reply)
    return replace(policy, request=request, reply=reply)


def _stamped(protection: Protection) -> Protection:
    return replace(protection, timestamp=When.ALWAYS)


def _with_form(role: Supporting, is_hidden: bool) -> Supporting:
    """Where any form will do, we never ask for a password that could be read on its way."""
    if not isinstance(role.token, PasswordToken) or role.token.form is not None:
        return role
    is_safe = is_hidden or role.encrypted
    return replace(role, token=replace(role.token, form="text" if is_safe else "digest"))
