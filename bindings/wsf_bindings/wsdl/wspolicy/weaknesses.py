"""What is weak in a contract's policy. A file may ask for it, and a fetched one only if allowed."""

import logging
from collections.abc import Iterable

from wsf import Allow, SecurityPolicy
from wsf.policy import EphemeralKey, PasswordToken, Protection
from wsf_bindings.wsdl.wspolicy.offers import PortOffers

_log = logging.getLogger("wsf")
_IN_WORDS = {
    Allow.SHA1: "SHA-1",
    Allow.CBC: "encryption in CBC mode",
    Allow.RSA_1_5: "RSA 1.5 key transport",
    Allow.UNPROTECTED_PASSWORD: "a password that neither TLS nor encryption protects",
}


def weaknesses(policy: SecurityPolicy, *, has_tls: bool) -> set[Allow]:
    found = {x for each in (policy.request, policy.reply, policy.fault) for x in _in_use(each)}
    role = policy.request.role_of(PasswordToken)
    if role and isinstance(role.token, PasswordToken) and role.token.form != "none":
        found |= set() if has_tls or role.encrypted else {Allow.UNPROTECTED_PASSWORD}
    if (context := policy.conversation) is not None:
        found |= weaknesses(context.bootstrap, has_tls=has_tls)
    return found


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
        _log.warning("%s asks for what is weak: %s", offers.place, _in_words(new))


def _in_words(weak: set[Allow]) -> str:
    return " and ".join(words for each, words in _IN_WORDS.items() if each in weak)
