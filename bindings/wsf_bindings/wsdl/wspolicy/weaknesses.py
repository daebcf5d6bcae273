"""What is weak in a contract's policy. A file may ask for it, and a fetched one only if allowed."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from wsf import Allow, Peer, SecurityPolicy
from wsf.policy import Algorithms, AnyToken, ContextToken, EphemeralKey, PasswordToken, Protection
from wsf.xml.encryption_algorithms import CIPHERS, CipherName
from wsf_bindings.wsdl.wspolicy.offers import PortOffers

_log = logging.getLogger("wsf")
_GCM: dict[int, CipherName] = {16: "aes128-gcm", 24: "aes192-gcm", 32: "aes256-gcm"}
_IN_WORDS = {
    Allow.SHA1: "SHA-1",
    Allow.CBC: "encryption in CBC mode",
    Allow.RSA_1_5: "RSA 1.5 key transport",
    Allow.UNPROTECTED_PASSWORD: "a password that neither TLS nor encryption protects",
}


def weaknesses(policy: SecurityPolicy, *, has_tls: bool) -> set[Allow]:
    """`has_tls` says that the address is https, whatever the policy asks."""
    is_hidden = has_tls or policy.channel is not Peer.NULL
    found = {x for each in (policy.request, policy.reply, policy.fault) for x in _in_use(each)}
    role = policy.request.role_of(PasswordToken)
    if role and isinstance(role.token, PasswordToken) and role.token.form != "none":
        found |= set() if is_hidden or role.encrypted else {Allow.UNPROTECTED_PASSWORD}
    if (context := policy.conversation) is not None:
        found |= weaknesses(context.bootstrap, has_tls=has_tls)
    return found


def hardened(policy: SecurityPolicy, allowed: frozenset[Allow]) -> SecurityPolicy:
    """An end reads all of its suite, so what is weak, unused and not allowed is taken out."""

    def token(each: AnyToken) -> AnyToken:
        if isinstance(each, ContextToken):
            return replace(each, bootstrap=hardened(each.bootstrap, allowed))
        return each

    def protection(each: Protection) -> Protection:
        return replace(
            each,
            algorithms=_without(each.algorithms, each.algorithms.weaknesses - allowed),
            tokens=tuple(replace(role, token=token(role.token)) for role in each.tokens),
            signer=each.signer and token(each.signer),
            recipient=token(each.recipient),
        )

    request, reply, fault = map(protection, (policy.request, policy.reply, policy.fault))
    return replace(policy, request=request, reply=reply, fault=fault)


def _without(suite: Algorithms, weak: frozenset[Allow]) -> Algorithms:
    if Allow.SHA1 in weak:
        suite = replace(suite, digest="sha256", signature_digest=None)
    if Allow.CBC in weak:  # the cipher also sets the length of a shared key
        suite = replace(suite, cipher=_GCM[CIPHERS[suite.cipher].key_bytes])
    return replace(suite, key_transport="rsa-oaep") if Allow.RSA_1_5 in weak else suite


def _in_use(protection: Protection) -> Iterable[Allow]:
    is_used = {
        Allow.SHA1: bool(protection.signing_tokens),
        Allow.CBC: protection.encrypts,
        Allow.RSA_1_5: protection.encrypts or EphemeralKey in map(type, protection.key_tokens),
    }
    return filter(is_used.get, protection.algorithms.weaknesses)


def refusal_of(weak: set[Allow], whose: str) -> str:
    names = ", ".join(f'"{each}"' for each in sorted(weak))
    return (
        f"it was fetched, and asks for {_in_words(weak)}; to accept that, keep the contract as a "
        f"file, or add {names} to `allow` for {whose}"
    )


def warn_once(offers: PortOffers, weak: set[Allow]) -> None:
    if new := weak - offers.warned:
        offers.warned |= new
        _log.warning(
            "%s asks for what is weak: %s. This is only a warning, and calls go ahead.",
            offers.place,
            _in_words(new),
        )


def _in_words(weak: set[Allow]) -> str:
    return " and ".join(words for each, words in _IN_WORDS.items() if each in weak)
