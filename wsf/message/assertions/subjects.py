"""Whom an assertion is about, and what its presenter must prove."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from enum import Enum

from wsf.keys.certificates import Certificate, key_id, strong_key
from wsf.xml.algorithms import PublicKey

ENTITY = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity"
"""The name format for a provider ID."""
PERSISTENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
"""The name format for a lasting pseudonym, which is different at each provider."""
TRANSIENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
"""The name format for a pseudonym that is used once, so that visits cannot be linked."""
LIBERTY_ENTITY = "urn:liberty:iff:nameid:entityID"


@dataclass(frozen=True, slots=True)
class NameID:
    """The name of a subject."""

    value: str
    """The name itself."""
    format: str | None = None
    """The kind of name, such as `PERSISTENT` or `TRANSIENT`."""
    _: KW_ONLY
    name_qualifier: str | None = None
    """The provider that gave the name."""
    sp_name_qualifier: str | None = None
    """The provider at which the name is used."""
    sp_provided_id: str | None = None
    """Another name that this second provider has chosen for the subject."""

    @property
    def is_provider(self) -> bool:
        """Whether it names a provider, and not a user."""
        return self.format in (ENTITY, LIBERTY_ENTITY)


@dataclass(frozen=True, slots=True)
class Sealed:
    """An encrypted name, attribute or key that was not opened. It is written back as it is."""

    xml: bytes = field(repr=False)
    """The encrypted element, serialized."""


class Method(Enum):
    """A method by which the presenter of an assertion is confirmed.

    It is not a `str`, so that no URI of an unknown method can equal one of these.
    """

    BEARER = "bearer"
    """Whoever has the assertion may use it."""
    HOLDER_OF_KEY = "holder-of-key"
    """The presenter must prove that it holds a key which the assertion names."""
    SENDER_VOUCHES = "sender-vouches"
    """The presenter proves who it is, and vouches that it acts for the subject."""


@dataclass(frozen=True, slots=True)
class Confirmation:
    """One way for the presenter of an assertion to show that it may use it.

    The fields after `secret` are SAML 2.0 only.
    """

    method: Method | str
    """The confirmation method, or its URI if it is one that we do not know."""
    keys: tuple[Certificate | PublicKey, ...] = ()
    """For holder-of-key, the keys of which the presenter must prove one."""
    _: KW_ONLY
    secret: bytes | Sealed | None = field(default=None, repr=False)
    """A symmetric proof key, which travels encrypted for the relying party."""
    name: NameID | Sealed | None = None
    """The presenter, when that is not the subject."""
    not_before: datetime | None = None
    """When this confirmation becomes usable."""
    not_on_or_after: datetime | None = None
    """When it expires."""
    recipient: str | None = None
    """The address or provider that the assertion may be presented to."""
    in_response_to: str | None = None
    """The ID of the request that the assertion answers."""
    address: str | None = None
    """The network address that the assertion may be presented from. We do not check it."""

    @property
    def public_keys(self) -> tuple[PublicKey, ...]:
        """The public keys of `keys`. Reading it raises `UntrustedKey` if one is too weak to use."""
        return tuple(
            key.public_key if isinstance(key, Certificate) else strong_key(key) for key in self.keys
        )

    def has_key(self, certificate: Certificate) -> bool:
        """Return whether `certificate` has one of the keys."""
        return any(key_id(key) == certificate.key_id for key in self.public_keys)


@dataclass(frozen=True, slots=True)
class Subject:
    """Whom an assertion is about, and how a presenter shows that it may speak for them."""

    name: NameID | Sealed | None
    """The subject's name, which may be absent or still encrypted."""
    confirmations: tuple[Confirmation, ...] = ()
    """The ways to be confirmed. Meeting any one of them is enough."""

    def confirmed_by(self, method: Method) -> tuple[Confirmation, ...]:
        """Return the confirmations that have this method."""
        return tuple(each for each in self.confirmations if each.method is method)
