"""Which credentials a policy uses, so that none is missing and none is dropped."""

from collections.abc import Iterable

from wsf import Allow, ConfigError, Peer, SecurityPolicy
from wsf.message.channel import is_https
from wsf.policy import EphemeralKey, IssuedToken, PasswordToken, X509Token
from wsf_bindings.soap_client.credentials import Credentials

_MISSING = {
    "key": "it needs your key and certificate; pass `key`",
    "service_cert": "it needs the partner's certificate; pass `service_cert`",
    "username": "it needs a user name; pass `username`",
    "password": "it needs a password; pass `password`",
    "token": "it needs a token; pass `token` or `token_service`",
}
_UNUSED = {
    "key": "drop it, or set `policy` to a mode that signs",
    "service_cert": "add your `key` if messages are to be signed or, if this is the server's TLS "
    "certificate, pass it as `tls_ca`",
    "username": "drop it, or set `policy` to a mode that sends one",
    "password": "drop it",
    "token": "drop it, or set `policy` to a SecurityPolicy with an IssuedToken",
    "token_service": "drop it, or set `policy` to a SecurityPolicy with an IssuedToken",
    "tls_key": "pass an https `address`",
    "tls_ca": "pass an https `address` or, if it signs the replies, pass it as `service_cert`",
}


def needed_by(policy: SecurityPolicy, allow: frozenset[Allow]) -> set[str]:
    """The options without which no call can be made."""
    return {name for each in _stages(policy) for name in _needed(each, allow)}


def used_by(policy: SecurityPolicy) -> set[str]:
    """Those, and the options that it uses if they are there."""
    return {name for each in _stages(policy) for name in _used(each)}


def asks_for_a_tls_key(policy: SecurityPolicy) -> bool:
    return any(each.channel is Peer.CLIENT_TLS for each in _stages(policy))


def signs_with_our_key(policy: SecurityPolicy) -> bool:
    return any(X509Token in map(type, each.request.signing_tokens) for each in _stages(policy))


def encrypts_for_the_service(policy: SecurityPolicy) -> bool:
    return any(map(_uses_their_key, _stages(policy)))


def _stages(policy: SecurityPolicy) -> list[SecurityPolicy]:
    """A secure conversation is opened under a policy of its own."""
    return [policy, policy.conversation.bootstrap] if policy.conversation else [policy]


def _needed(policy: SecurityPolicy, allow: frozenset[Allow]) -> set[str]:
    request, reply = policy.request, policy.reply
    kinds = {type(each.token) for each in request.tokens if not each.optional}
    password = request.role_of(PasswordToken)
    is_checked = isinstance(reply.signer, X509Token) and Allow.UNSIGNED_REPLIES not in allow
    needs = {
        "key": X509Token in {*kinds, *map(type, request.signing_tokens)},
        "service_cert": is_checked or _uses_their_key(policy),
        "username": PasswordToken in kinds,
        "password": PasswordToken in kinds
        and getattr(password and password.token, "form", None) in ("text", "digest"),
        "token": IssuedToken in kinds,
    }
    return set(filter(needs.get, needs))


def _used(policy: SecurityPolicy) -> set[str]:
    request, reply = policy.request, policy.reply
    password = request.role_of(PasswordToken)
    token = any(type(each.token) is IssuedToken for each in request.tokens)
    uses = {
        # A token may name our key, and a reply may be encrypted for it.
        "key": IssuedToken in map(type, request.signing_tokens)
        or (reply.encrypts and isinstance(reply.recipient, X509Token)),
        "username": password,
        "password": password and getattr(password.token, "form", None) != "none",
        "token": token,
        "token_service": token,
    }
    return _needed(policy, frozenset()) | set(filter(uses.get, uses))


def _uses_their_key(policy: SecurityPolicy) -> bool:
    request = policy.request
    is_wrapped = request.encrypts and isinstance(request.recipient, X509Token)
    return is_wrapped or EphemeralKey in map(type, request.key_tokens)


def check_none_is_missing(
    subject: str, policy: SecurityPolicy, given: Credentials, address: str
) -> None:
    if policy.channel is not Peer.NULL and not is_https(address):
        raise ConfigError(f"{subject} cannot be met: it needs an https `address`, not {address}")
    needed = needed_by(policy, given.partner.allow)
    if asks_for_a_tls_key(policy) and not given.has("tls_key"):
        needed.add("key")
    if given.has("token_service"):
        needed.discard("token")
    if missing := [why for name, why in _MISSING.items() if name in needed and not given.has(name)]:
        raise ConfigError(f"{subject} cannot be met: {'; and '.join(missing)}")


def check_all_are_used(subject: str, used: Iterable[str], given: Credentials) -> None:
    for name, advice in _UNUSED.items():
        if given.has(name) and name not in used:
            raise ConfigError(f"{subject} has no use for `{name}`; {advice}")
