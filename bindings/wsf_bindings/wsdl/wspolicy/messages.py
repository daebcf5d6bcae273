"""Reads the security assertions of one alternative into the `Protection` of one message."""

from dataclasses import replace

from wsf import Peer, SecurityPolicy
from wsf.keys.token_references import KeyReferenceStyle
from wsf.policy import (
    Algorithms,
    EphemeralKey,
    IssuedToken,
    Parts,
    PasswordToken,
    Protection,
    Supporting,
    When,
)
from wsf_bindings.wsdl.wspolicy.addressing import take_profile
from wsf_bindings.wsdl.wspolicy.assertions import Assertion, Assertions, Unmet, inside
from wsf_bindings.wsdl.wspolicy.bindings import Binding, take_binding
from wsf_bindings.wsdl.wspolicy.parts import encrypted_parts, required_parts, signed_parts, union
from wsf_bindings.wsdl.wspolicy.supporting import Support, take_support
from wsf_bindings.wsdl.wspolicy.tokens import REFERENCES, Place
from wsf_bindings.wsdl.wspolicy.vocabulary import ONLY_IN


def take_protection(
    assertions: Assertions, *, is_request: bool, is_bootstrap: bool = False
) -> tuple[Peer, Protection]:
    reference, confirms = _take_options(assertions)
    place = Place(is_request, reference, read_bootstrap=None if is_bootstrap else _bootstrap)
    binding, support = take_binding(assertions, place), take_support(assertions, place)
    if not is_request:
        support = Support()
    elif unsent := [name for name, is_sent in place.sent.items() if not is_sent]:
        raise Unmet(f"its {unsent[0]} is never to be sent, and wsf can use one only by sending it")
    if support.is_older and isinstance(binding.recipient, EphemeralKey):
        support.roles = list(map(_hiding_password, support.roles))
    signed = union([signed_parts(assertions), support.signed])
    encrypted = union([encrypted_parts(assertions), support.encrypted])
    suites = support.suites | set(filter(None, [binding.manner.pop("algorithms", None)]))
    if len(suites) > 1:
        raise Unmet("it has a second AlgorithmSuite for a supporting token")
    binding.manner |= {
        "required": required_parts(assertions),
        "confirms_signatures": confirms and not is_request,
    }
    settle = _in_message if binding.is_in_message else _by_transport
    channel, protection = settle(binding, support.roles, signed, encrypted)
    # A suite that nothing uses must not make us read its weak algorithms.
    is_used = binding.is_in_message or protection.key_tokens or protection.role_of(IssuedToken)
    return channel, replace(
        protection, algorithms=suites.pop() if suites and is_used else Algorithms()
    )


def _hiding_password(role: Supporting) -> Supporting:
    """WCF and CXF encrypt a signed password unasked, and WCF demands that."""
    is_password = isinstance(role.token, PasswordToken)
    return replace(role, encrypted=True) if is_password and role.signed else role


def _bootstrap(assertion: Assertion) -> SecurityPolicy:
    """One list of assertions speaks for both messages."""

    def read(*, is_request: bool) -> tuple[Peer, Protection]:
        others = "reply" if is_request else "request"
        inner = Assertions(x for x in assertion.inner if x.element.get(ONLY_IN) != others)
        take_profile(inner)  # these messages always have addressing
        found = take_protection(inner, is_request=is_request, is_bootstrap=True)
        inner.refuse_the_rest()
        return found

    (channel, request), (_, reply) = read(is_request=True), read(is_request=False)
    return SecurityPolicy(channel=channel, request=request, reply=reply, fault=reply)


def _take_options(assertions: Assertions) -> tuple[KeyReferenceStyle, bool]:
    """How to name a certificate, and whether signatures are confirmed."""
    supported: set[str] = set()
    confirms = False
    for each in assertions.take_all("Wss10", "Wss11"):
        with inside(each) as inner:
            supported |= {name for name in REFERENCES if inner.has(f"MustSupportRef{name}")}
            confirms |= inner.has("RequireSignatureConfirmation")
            # These ask nothing of a message. One that has a reference we cannot follow is refused.
            inner.has(
                *(f"MustSupportRef{x}" for x in ("EncryptedKey", "EmbeddedToken", "ExternalURI"))
            )
    assertions.has("Trust10", "Trust13")  # they speak of the exchange with an issuer
    return next(
        (x for name, x in REFERENCES.items() if name in supported), "issuer-serial"
    ), confirms


def _by_transport(
    binding: Binding, roles: list[Supporting], signed: Parts, encrypted: Parts
) -> tuple[Peer, Protection]:
    """TLS does all the signing and encrypting, so it is needed even where no binding names it."""
    needs_tls = signed or encrypted or any(x.signed or x.encrypted or x.endorsing for x in roles)
    if binding.channel is Peer.NULL and any(each.endorsing for each in roles):
        binding.manner["timestamp"] = When.ALWAYS
    tokens = tuple(replace(each, signed=False, encrypted=False) for each in roles)
    channel = max(binding.channel, Peer.TLS if needs_tls else Peer.NULL)
    return channel, Protection(tokens=tokens, **binding.manner)


def _in_message(
    binding: Binding, roles: list[Supporting], signed: Parts, encrypted: Parts
) -> tuple[Peer, Protection]:
    manner, signer = binding.manner, binding.signer
    must_sign = signed or any(each.signed for each in roles)
    if must_sign and signer is None:
        raise Unmet("it asks for a signature, but its binding has no token to sign with")
    if not (
        must_sign or any(map(manner.get, ("timestamp", "protects_tokens", "confirms_signatures")))
    ):
        signer = None
    if signer is None and not any(each.endorsing for each in roles):
        manner["encrypts_signatures"] = False
    if encrypted or manner["encrypts_signatures"] or any(each.encrypted for each in roles):
        if binding.recipient is None:
            raise Unmet("it asks for encryption, but its binding has no token to encrypt for")
        manner["recipient"] = binding.recipient
    tokens = (signer, manner.get("recipient"), *(each.token for each in roles))
    if len({each for each in tokens if isinstance(each, IssuedToken)}) > 1:
        raise Unmet("it asks for two different issued tokens, and an endpoint has one")
    protection = Protection(
        tokens=tuple(roles), signer=signer, signed=signed, encrypted=encrypted, **manner
    )
    return binding.channel, protection
