"""Policies for the usual modes, for a partner that has not put its own in a WSDL."""

from dataclasses import replace
from typing import Literal, TypeAlias, get_args

from wsf.errors import ConfigError, quoted
from wsf.keys.token_references import KeyReferenceStyle
from wsf.message.policy import UNPROTECTED, Peer, Protection, SecurityPolicy, Supporting, When
from wsf.message.policy_parts import BODY, BODY_AND_ADDRESSING, Algorithms, Parts
from wsf.message.policy_tokens import PasswordToken, X509Token
from wsf.policy.suites import SUITES
from wsf.xml.names import WSA, WSA_2004

PasswordForm: TypeAlias = Literal["text", "digest", "none"]

_TO = Parts(headers=(WSA.tag("To"), WSA_2004.tag("To")))
_STRONGEST_FOR_WCF = "Basic256Sha256"  # it has no GCM, which we read all the same


def password_over_tls(
    *,
    password: PasswordForm = "text",  # noqa: S107 - a form, not a secret
    timestamp: bool = True,
) -> SecurityPolicy:
    """Make a policy with a UsernameToken inside TLS.

    A reply has a Timestamp if its request had one.
    """
    # As a minimum it serves both WCF, which needs that Timestamp, and WSS4J, which sends none.
    reply = Protection(is_minimum=True)
    when = When.ALWAYS if timestamp else When.NEVER
    request = replace(reply, timestamp=when, tokens=(Supporting(_password(password)),))
    return SecurityPolicy(
        name="urn:wsf:policy:password-over-tls",
        channel=Peer.TLS,
        request=request,
        reply=reply,
        fault=reply,
    )


def certificate_over_tls(
    *,
    signed: Parts = _TO,
    algorithms: Algorithms | str = _STRONGEST_FOR_WCF,
    key_reference: KeyReferenceStyle = "token",
) -> SecurityPolicy:
    """Make a policy in which the caller signs with its certificate, inside TLS.

    The signature covers the Timestamp and `signed`. The reply has only a Timestamp.
    """
    reply = Protection(timestamp=When.ALWAYS, algorithms=suite(algorithms))
    endorser = Supporting(
        _certificate("key_reference", key_reference), endorsing=True, parts=signed
    )
    return SecurityPolicy(
        name="urn:wsf:policy:certificate-over-tls",
        channel=Peer.TLS,
        request=replace(reply, tokens=(endorser,)),
        reply=reply,
        fault=reply,
    )


def sign(
    *,
    signed: Parts = BODY_AND_ADDRESSING,
    algorithms: Algorithms | str = _STRONGEST_FOR_WCF,
    key_reference: KeyReferenceStyle = "token",
    service_reference: KeyReferenceStyle = "issuer-serial",
    timestamp: bool = True,
    password: PasswordForm | None = None,
    tls: bool = False,
    signed_replies: bool = True,
) -> SecurityPolicy:
    """Make a policy in which each end signs with its own certificate.

    `key_reference` is how the caller's certificate is named, and `service_reference` the service's.
    `password` adds a signed UsernameToken, which in text needs `tls`.
    """
    if password == "text" and not tls:
        raise ConfigError('password: as text it needs `tls`; set that, or choose "digest"')
    reply = Protection(
        timestamp=When.SIGNED if timestamp else When.NEVER,
        signer=_certificate("service_reference", service_reference),
        signed=signed,
        algorithms=suite(algorithms),
    )
    tokens = (Supporting(_password(password), signed=True),) if password is not None else ()
    request = replace(reply, signer=_certificate("key_reference", key_reference), tokens=tokens)
    reply = reply if signed_replies else replace(UNPROTECTED, algorithms=reply.algorithms)
    return SecurityPolicy(
        name="urn:wsf:policy:sign",
        channel=Peer.TLS if tls else Peer.NULL,
        request=request,
        reply=reply,
        fault=reply,
    )


def sign_and_encrypt(
    *,
    signed: Parts = BODY_AND_ADDRESSING,
    encrypted: Parts = BODY,
    algorithms: Algorithms | str = _STRONGEST_FOR_WCF,
    key_reference: KeyReferenceStyle = "token",
    service_reference: KeyReferenceStyle = "issuer-serial",
    timestamp: bool = True,
    password: PasswordForm | None = None,
    tls: bool = False,
    encrypt_before_signing: bool = False,
    encrypt_signature: bool = False,
) -> SecurityPolicy:
    """Make a policy like `sign`, in which each end also encrypts for the other's certificate.

    A password is encrypted too.
    """
    signing = sign(
        signed=signed,
        algorithms=algorithms,
        key_reference=key_reference,
        service_reference=service_reference,
        timestamp=timestamp,
        tls=tls,
    )

    def hiding(protection: Protection, reference: KeyReferenceStyle) -> Protection:
        return replace(
            protection,
            # The recipient has its own certificate, so that is never sent to it.
            recipient=X509Token("issuer-serial" if reference in ("token", "none") else reference),
            encrypted=encrypted,
            encrypt_before_signing=encrypt_before_signing,
            encrypts_signatures=encrypt_signature,
        )

    tokens = (
        [Supporting(_password(password), signed=True, encrypted=True)]
        if password is not None
        else []
    )
    request = replace(hiding(signing.request, service_reference), tokens=tuple(tokens))
    reply = hiding(signing.reply, key_reference)
    name = "urn:wsf:policy:sign-and-encrypt"
    return replace(signing, name=name, request=request, reply=reply, fault=reply)


def _password(form: PasswordForm) -> PasswordToken:
    check_choice("password", form, get_args(PasswordForm))
    return PasswordToken(form)


def _certificate(option: str, reference: KeyReferenceStyle) -> X509Token:
    check_choice(option, reference, get_args(KeyReferenceStyle))
    return X509Token(reference)


def check_choice(option: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:  # never shown: it may be a password that was put here by mistake
        raise ConfigError(f"{option}: choose from {', '.join(choices)}")


def suite(algorithms: Algorithms | str) -> Algorithms:
    if isinstance(algorithms, Algorithms):
        return algorithms
    if algorithms not in SUITES:
        raise ConfigError(
            f"algorithms: {quoted(algorithms)} is no suite; name one such as Basic256Sha256, "
            "Basic256 or Basic128GCM"
        )
    return SUITES[algorithms]
