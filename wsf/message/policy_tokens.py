"""The kinds of token that a `SecurityPolicy` can name."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

from wsf.keys.token_references import KeyReferenceStyle

Conversation: TypeAlias = Literal["2005/02", "1.3"]
"""A version of WS-SecureConversation, which also defines derived keys."""


@dataclass(frozen=True, slots=True)
class X509Token:
    """A certificate. With the `reference` "token", it travels in the message."""

    reference: KeyReferenceStyle = "token"
    _: KW_ONLY
    path: bool = False
    """It travels with the certificates above it, as a PKIPath."""


@dataclass(frozen=True, slots=True)
class TlsToken:
    """The TLS client's key, which stands in for a signature."""


@dataclass(frozen=True, slots=True)
class PasswordToken:
    """The endpoint's `username`. With no `form`, the `UsernameToken` itself decides."""

    form: Literal["text", "digest", "none"] | None = None
    _: KW_ONLY
    nonce: bool = False
    created: bool = False
    """A digest always has both."""


@dataclass(frozen=True, slots=True, kw_only=True)
class IssuedToken:
    """The endpoint's `token`: an assertion, or a token of the application's own."""

    saml: Literal["1.1", "2.0"] | None = None
    bearer: bool = False
    derived: Conversation | None = None
    """If the token comes with a secret, each use takes a key derived from that."""
    issuer: str | None = None
    """The address of its token service. We never call it on this word."""
    issuer_name: str | None = None
    """The provider ID of its issuer. Where there is none, a service goes by `issuer`."""
    template: tuple[bytes, ...] = ()
    """Further parameters of the WS-Trust request for it, each an element, such as Claims."""


@dataclass(frozen=True, slots=True)
class EphemeralKey:
    """A secret that the caller makes for one exchange, and encrypts for the service's certificate.

    It protects both messages, and says nothing of who the caller is.
    """

    reference: KeyReferenceStyle = "thumbprint"
    """How the service's certificate is named."""
    _: KW_ONLY
    derived: Conversation | None = None


AnyToken: TypeAlias = X509Token | TlsToken | PasswordToken | IssuedToken | EphemeralKey
