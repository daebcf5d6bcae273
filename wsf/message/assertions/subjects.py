"""Whom an assertion is about, and what its presenter must prove."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from enum import Enum

from wsf.keys.certificates import Certificate, key_id, strong_key
from wsf.xml.algorithms import PublicKey

ENTITY = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity"
PERSISTENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
TRANSIENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
LIBERTY_ENTITY = "urn:liberty:iff:nameid:entityID"


@dataclass(frozen=True, slots=True)
class NameID:
    value: str
    format: str | None = None
    _: KW_ONLY
    name_qualifier: str | None = None
    sp_name_qualifier: str | None = None
    sp_provided_id: str | None = None

    @property
    def is_provider(self) -> bool:
        return self.format in (ENTITY, LIBERTY_ENTITY)


@dataclass(frozen=True, slots=True)
class Sealed:
    """An encrypted part that was not opened. It is written back as it is."""

    xml: bytes = field(repr=False)


class Method(Enum):
    """Not a `str`, so that no URI of an unknown method can equal one of these."""

    BEARER = "bearer"
    HOLDER_OF_KEY = "holder-of-key"
    SENDER_VOUCHES = "sender-vouches"


@dataclass(frozen=True, slots=True)
class Confirmation:
    """One way to be taken as the subject. All that follows `secret` is SAML 2.0 only."""

    method: Method | str
    """The URI, for a method that we do not know."""
    keys: tuple[Certificate | PublicKey, ...] = ()
    _: KW_ONLY
    secret: bytes | Sealed | None = field(default=None, repr=False)
    """A symmetric proof key, which travels encrypted for the relying party."""
    name: NameID | Sealed | None = None
    """The presenter, when that is not the subject."""
    not_before: datetime | None = None
    not_on_or_after: datetime | None = None
    recipient: str | None = None
    in_response_to: str | None = None
    address: str | None = None

    @property
    def public_keys(self) -> tuple[PublicKey, ...]:
        """Raises `UntrustedKey` for a key that is too weak to use."""
        return tuple(
            key.public_key if isinstance(key, Certificate) else strong_key(key) for key in self.keys
        )

    def has_key(self, certificate: Certificate) -> bool:
        return any(key_id(key) == certificate.key_id for key in self.public_keys)


@dataclass(frozen=True, slots=True)
class Subject:
    name: NameID | Sealed | None
    confirmations: tuple[Confirmation, ...] = ()

    def confirmed_by(self, method: Method) -> tuple[Confirmation, ...]:
        return tuple(each for each in self.confirmations if each.method is method)
