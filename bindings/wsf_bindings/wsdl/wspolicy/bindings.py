"""Reads a security binding: the channel, whose keys protect a message, and in what manner."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from wsf import Peer
from wsf.policy import AnyToken, When
from wsf_bindings.wsdl.wspolicy.assertions import Assertions, Unmet, inside, is_true
from wsf_bindings.wsdl.wspolicy.suites import read_suite
from wsf_bindings.wsdl.wspolicy.tokens import Place, take_tokens

LAYOUTS = {
    "Strict": "strict",
    "Lax": "lax",
    "LaxTsFirst": "timestamp-first",
    "LaxTsLast": "timestamp-last",
}
FLAGS = {
    "EncryptBeforeSigning": "encrypt_before_signing",
    "EncryptSignature": "encrypts_signatures",
    "ProtectTokens": "protects_tokens",
}


@dataclass
class Binding:
    """As it bears on one message."""

    channel: Peer = Peer.NULL
    is_in_message: bool = False
    """If not, only TLS can sign or encrypt."""
    signer: AnyToken | None = None
    recipient: AnyToken | None = None
    manner: dict[str, Any] = field(default_factory=dict)
    """Further fields of the `Protection`."""


def take_binding(assertions: Assertions, place: Place) -> Binding:
    """A TransportBinding may stand beside one of the others, which says all but the channel."""
    binding = Binding()
    for names in (("TransportBinding",), ("AsymmetricBinding", "SymmetricBinding")):
        if (assertion := assertions.take(*names)) is not None:
            with inside(assertion) as inner:
                _READERS[assertion.name](binding, inner, place)
                binding.manner |= _manner(inner)
    return binding


def _transport(binding: Binding, inner: Assertions, place: Place) -> None:
    with inside(inner.take("TransportToken")) as holder:
        token = holder.take("HttpsToken")
    with inside(token) as options:
        is_mutual = options.has("RequireClientCertificate")
    if token is not None and is_true(token.element.get("RequireClientCertificate")):
        is_mutual = True
    binding.channel = Peer.CLIENT_TLS if is_mutual else Peer.TLS


def _asymmetric(binding: Binding, inner: Assertions, place: Place) -> None:
    initiator, recipient = (_keys(inner, f"{x}Token", x, place) for x in ("Initiator", "Recipient"))
    sender, receiver = (initiator, recipient) if place.is_request else (recipient, initiator)
    binding.signer, binding.recipient = sender[0], receiver[1]
    _in_message(binding, inner)


def _symmetric(binding: Binding, inner: Assertions, place: Place) -> None:
    # The request brings the key, so the reply has it as the request does.
    place = replace(place, is_symmetric=True, is_request=True)
    binding.signer, binding.recipient = _keys(inner, "ProtectionToken", "", place)
    if binding.signer is None or binding.signer != binding.recipient:
        raise Unmet("its SymmetricBinding must have one token that both signs and encrypts")
    _in_message(binding, inner)


_READERS: dict[str, Callable[[Binding, Assertions, Place], None]] = {
    "TransportBinding": _transport,
    "AsymmetricBinding": _asymmetric,
    "SymmetricBinding": _symmetric,
}


def _keys(
    inner: Assertions, for_both: str, party: str, place: Place
) -> tuple[AnyToken | None, AnyToken | None]:
    """The tokens for signatures and for encryption."""
    names = for_both, f"{party}SignatureToken", f"{party}EncryptionToken"
    both, signing, encrypting = (_token(inner, name, place) for name in names)
    return signing or both, encrypting or both


def _token(inner: Assertions, name: str, place: Place) -> AnyToken | None:
    if (assertion := inner.take(name)) is None:
        return None
    with inside(assertion) as holder:
        tokens = take_tokens(holder, place)
    if len(tokens) != 1:
        raise Unmet(f"its {name} holds {len(tokens)} tokens, and must hold one")
    return tokens[0]


def _in_message(binding: Binding, inner: Assertions) -> None:
    binding.is_in_message = True
    binding.manner |= {flag: inner.has(name) for name, flag in FLAGS.items()}
    inner.has("SignBeforeEncrypting")


def _manner(inner: Assertions) -> dict[str, Any]:
    manner: dict[str, Any] = {}
    if inner.has("IncludeTimestamp"):
        manner["timestamp"] = When.ALWAYS
    if suite := inner.take("AlgorithmSuite"):
        manner["algorithms"] = read_suite(suite)
    with inside(inner.take("Layout")) as layouts:
        if layout := layouts.take(*LAYOUTS):
            manner["layout"] = LAYOUTS[layout.name]
    inner.has("OnlySignEntireHeadersAndBody")  # we sign nothing else, unless an XPath asks
    return manner
