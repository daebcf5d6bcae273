"""What a verified token or signature establishes."""

from __future__ import annotations

import hmac
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from types import MappingProxyType
from typing import TYPE_CHECKING

from wsf.keys.certificates import Certificate, key_id
from wsf.message.tokens import Token
from wsf.trust.partner import Partner
from wsf.xml.algorithms import PublicKey

if TYPE_CHECKING:  # slow to import, and most programs never see an assertion
    from wsf.message.assertions.assertion import Assertion
    from wsf.message.assertions.statements import SessionContext


@dataclass(frozen=True, slots=True, kw_only=True)
class Holder:
    """A key whose holder may present a token, and the provider ID that the issuer gave it."""

    key: PublicKey | None = None
    """The public key that the presenter must prove it holds."""
    certificate: Certificate | None = None
    """The certificate of that key, if the token has one."""
    name: str | None = None
    """The provider ID that the issuer gave the holder, if any."""
    secret: bytes | None = field(default=None, repr=False)
    """In place of a `key`: a secret that the issuer shared with the holder and with us."""
    signer: Signer | None = None
    """For a secret that we issued ourselves, the signer that it was issued to."""

    @property
    def key_id(self) -> bytes:
        """A digest that identifies the key or the secret."""
        if self.key is None:
            return secret_id(self.secret or b"")
        return key_id(self.key) if self.certificate is None else self.certificate.key_id

    def holds(self, certificate: Certificate) -> bool:
        """Return whether `certificate` has this holder's key."""
        return self.key_id == certificate.key_id


@dataclass(frozen=True, slots=True, kw_only=True)
class UseLimit:
    """How often a token may be used. A proof puts one into the `Identity` that it returns."""

    token_id: str
    """The token's ID, which must be unique within its issuer."""
    uses: int
    """How many requests may carry the token."""
    until: datetime
    """When the token expires, and its count can be forgotten."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Identity:
    """What a verified token says about the user on whose behalf a call is made."""

    invoker: str | None = None
    """On whose behalf the call is made. A name is unique only within its `issuer`."""
    issuer: str | None = None
    """The provider ID of whoever vouched for the invoker."""
    attributes: Mapping[str, tuple[str | bytes, ...]] = field(
        default_factory=lambda: MappingProxyType({}), repr=False
    )
    """The invoker's attributes by name. Each value is text, or serialized XML."""
    resource: str | None = None
    """The resource that the issuer lets the invoker access."""
    session: SessionContext | None = field(default=None, repr=False)
    """The invoker's login session, if the assertion describes one."""
    proxy_chain: tuple[str, ...] = ()
    """The providers that the request passed through before its sender, earliest first."""
    assertion: Assertion | None = field(default=None, repr=False)
    """The verified SAML assertion, if the token was one."""
    token: Token | None = None
    """The assertion as it came, to hand on."""

    # Conditions that the core enforces before any handler sees the rest.
    holders: tuple[Holder, ...] = ()
    """The keys of a holder-of-key token. If there are any, the sender must prove one of them."""
    use_limit: UseLimit | None = None
    """How often the token may be used, or None for no limit."""


NOBODY = Identity()


@dataclass(frozen=True, slots=True)
class Signer:
    key_id: bytes
    certificate: Certificate | None
    partner: Partner | None
    """None for a key that only a token vouches for."""


def secret_id(secret: bytes) -> bytes:
    return hmac.digest(secret, b"wsf key ID", "sha256")
