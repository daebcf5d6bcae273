"""The policy for a partner whose WSDL states none, or states one that the user overrides."""

from dataclasses import replace
from typing import Any, get_args

from wsf import Allow, ConfigError, Peer, SecurityPolicy, policy
from wsf_bindings.soap_client.credentials import Credentials
from wsf_bindings.soap_client.options import Mode

MODE_OPTIONS = ("algorithms", "timestamp")
_TAKES: dict[Mode, tuple[str, ...]] = {
    "none": (),
    "http-basic": (),
    "password": ("timestamp",),
    "password-digest": ("timestamp",),
    "certificate-over-tls": ("algorithms",),
    "sign": MODE_OPTIONS,
    "sign-and-encrypt": MODE_OPTIONS,
}


def usual_mode(given: Credentials, *, has_tls: bool) -> Mode:
    """A key that can sign to no purpose, since no reply could be checked, is left for TLS."""
    can_check_replies = given.has("service_cert") or Allow.UNSIGNED_REPLIES in given.partner.allow
    if given.key and (can_check_replies or not has_tls):
        return "sign-and-encrypt" if given.has("password") and not has_tls else "sign"
    return "password" if given.username else "none"


def policy_of(mode: Mode, given: Credentials, *, has_tls: bool, is_wcf: bool) -> SecurityPolicy:
    if mode not in get_args(Mode):
        raise ConfigError(f"`policy` is {mode!r}; choose from {', '.join(get_args(Mode))}")
    options: dict[str, Any] = {x: given.options.get(x) for x in MODE_OPTIONS if given.has(x)}
    for name in options.keys() - set(_TAKES[mode]):
        raise ConfigError(f'the mode "{mode}" has no use for `{name}`; drop it, or set `policy`')
    form: Any = given.username and ("text" if given.has("password") else "none")
    match mode:
        case "none" | "http-basic":
            return SecurityPolicy(channel=Peer.NULL if mode == "none" else Peer.TLS)
        case "password" | "password-digest":
            # WCF demands a Timestamp. WSS4J refuses one unless its list of actions names it.
            options.setdefault("timestamp", is_wcf)
            form = "text" if mode == "password" else "digest"
            over_tls = policy.password_over_tls(password=form, **options)
            return over_tls if has_tls else _without_tls(over_tls, given)
        case "certificate-over-tls":
            return policy.certificate_over_tls(**options)
        case "sign":
            signing = policy.sign(password=form, tls=form == "text", **options)
            return signing if has_tls or form != "text" else _without_tls(signing, given)
        case "sign-and-encrypt":
            return policy.sign_and_encrypt(password=form, **options)


def _without_tls(over_tls: SecurityPolicy, given: Credentials) -> SecurityPolicy:
    if Allow.UNPROTECTED_PASSWORD not in given.partner.allow:
        raise ConfigError(
            "anyone on the path could read a password that is sent over http; pass an https "
            f'`address` or, to accept that, add "{Allow.UNPROTECTED_PASSWORD}" to `allow`'
        )
    return replace(over_tls, channel=Peer.NULL)
