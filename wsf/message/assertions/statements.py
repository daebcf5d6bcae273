"""What an issuer says. A statement has no subject of its own; `Assertion` pairs it with one."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from enum import Enum
from typing import TypeAlias

from wsf.errors import ConfigError
from wsf.message.assertions.subjects import Sealed, Subject
from wsf.message.tokens import Token


@dataclass(frozen=True, slots=True, kw_only=True)
class Citations:
    """Other assertions, as advice or evidence. They stay tokens: none of them has been verified."""

    ids: tuple[str, ...] = ()
    uris: tuple[str, ...] = ()
    """SAML 2.0 only, and never fetched."""
    assertions: tuple[Token, ...] = ()


NO_CITATIONS = Citations()


@dataclass(frozen=True, slots=True)
class Authentication:
    """All that follows `method` is SAML 2.0 only."""

    instant: datetime
    method: str | None = None
    """The AuthenticationMethod of SAML 1.1, or the AuthnContextClassRef of 2.0."""
    _: KW_ONLY
    session_index: str | None = None
    session_not_on_or_after: datetime | None = None
    authorities: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Attribute:
    name: str
    values: tuple[str | bytes, ...] = field(default=(), repr=False)
    """Text, or a serialized element: the AttributeValue's only child, else that element itself."""
    _: KW_ONLY
    format: str | None = None
    """The AttributeNamespace of SAML 1.1, or the NameFormat of 2.0."""
    friendly_name: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.values, tuple):
            raise ConfigError(f"the values of the attribute {self.name!r} must be a tuple")


@dataclass(frozen=True, slots=True)
class AttributeStatement:
    attributes: tuple[Attribute | Sealed, ...]


class Decision(Enum):
    PERMIT = "Permit"
    DENY = "Deny"
    INDETERMINATE = "Indeterminate"


@dataclass(frozen=True, slots=True)
class Action:
    name: str
    namespace: str = "urn:oasis:names:tc:SAML:1.0:action:rwedc-negation"


@dataclass(frozen=True, slots=True)
class AuthorizationDecision:
    resource: str
    decision: Decision
    actions: tuple[Action, ...]
    evidence: Citations = NO_CITATIONS


@dataclass(frozen=True, slots=True, kw_only=True)
class SessionContext:
    """The session that a principal has with `provider_id`."""

    subject: Subject
    provider_id: str
    authenticated_at: datetime
    issued_at: datetime
    """When that provider was given its assertion."""
    session_index: str | None = None
    authn_context: bytes | None = field(default=None, repr=False)
    """A serialized lib:RequestAuthnContext or ac:AuthnContext."""


@dataclass(frozen=True, slots=True)
class ResourceAccess:
    """Liberty, SAML 1.1: the subject, or `proxy` on its behalf, may access a resource."""

    resource: str | Sealed
    _: KW_ONLY
    proxy: Subject | None = None
    session: SessionContext | None = None


@dataclass(frozen=True, slots=True)
class SessionStatement:
    """Liberty's SessionContextStatement, in SAML 1.1."""

    session: SessionContext
    _: KW_ONLY
    proxy: Subject | None = None


@dataclass(frozen=True, slots=True)
class UnknownStatement:
    xml: bytes = field(repr=False)


Authorization: TypeAlias = ResourceAccess | SessionStatement
Statement: TypeAlias = (
    Authentication | AttributeStatement | AuthorizationDecision | Authorization | UnknownStatement
)
