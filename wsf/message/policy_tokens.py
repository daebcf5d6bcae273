"""The kinds of token that a `SecurityPolicy` can name."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

from wsf.keys.token_references import KeyReferenceStyle

Conversation: TypeAlias = Literal["2005/02", "1.3"]
"""A version of WS-SecureConversation, which also defines derived keys."""


@dataclass(frozen=True, slots=True)
class X509Token:
    """An X.509 certificate, whose key signs or is encrypted for."""

    reference: KeyReferenceStyle = "token"
    """How the message names the certificate. With "token", the certificate travels in it."""
    _: KW_ONLY
    path: bool = False
    """It travels with the certificates above it, as a PKIPath."""


@dataclass(frozen=True, slots=True)
class TlsToken:
    """The TLS client's key, which stands in for a signature."""


@dataclass(frozen=True, slots=True)
class PasswordToken:
    """A UsernameToken, which the caller gives as the endpoint's `username`."""

    form: Literal["text", "digest", "none"] | None = None
    """How the password is sent. With None, the `UsernameToken` itself decides."""
    _: KW_ONLY
    nonce: bool = False
    """Whether the token has a Nonce. A digest always has one."""
    created: bool = False
    """Whether the token has a Created time. A digest always has one."""


@dataclass(frozen=True, slots=True, kw_only=True)
class IssuedToken:
    """A token that someone issued to the caller: a SAML assertion, or the application's own kind.

    The caller gives it as the endpoint's `token`.
    """

    saml: Literal["1.1", "2.0"] | None = None
    """The version of SAML that the token must be in, if the policy names one."""
    bearer: bool = False
    """Whether it is a bearer token, for which the caller proves no key."""
    derived: Conversation | None = None
    """If set, each use derives a key from the token's secret, by this WS-SecureConversation
    version.
    """
    issuer: str | None = None
    """The address of its token service, as a hint for people. We never call it because of this."""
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
    """If set, each use derives a key from the secret, by this WS-SecureConversation version."""


AnyToken: TypeAlias = X509Token | TlsToken | PasswordToken | IssuedToken | EphemeralKey
"""Any of the kinds of token that a policy can name."""
