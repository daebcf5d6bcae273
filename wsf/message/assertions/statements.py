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
    """The IDs of assertions that are only named."""
    uris: tuple[str, ...] = ()
    """The URIs of assertions that are only named.

    This is SAML 2.0 only, and we never fetch them.
    """
    assertions: tuple[Token, ...] = ()
    """The assertions that are included whole."""


NO_CITATIONS = Citations()


@dataclass(frozen=True, slots=True)
class Authentication:
    """A statement that the subject logged in. The fields after `method` are SAML 2.0 only."""

    instant: datetime
    """When the subject logged in."""
    method: str | None = None
    """The AuthenticationMethod of SAML 1.1, or the AuthnContextClassRef of 2.0."""
    _: KW_ONLY
    session_index: str | None = None
    """The issuer's name for the login session."""
    session_not_on_or_after: datetime | None = None
    """When that session ends."""
    authorities: tuple[str, ...] = ()
    """The IDs of other providers that took part in the login."""


@dataclass(frozen=True, slots=True)
class Attribute:
    """A named fact about a subject, such as a role or a mail address."""

    name: str
    """The name of the attribute."""
    values: tuple[str | bytes, ...] = field(default=(), repr=False)
    """The values.

    Each is text, or serialized XML: the AttributeValue's only child, or else that element itself.
    """
    _: KW_ONLY
    format: str | None = None
    """The AttributeNamespace of SAML 1.1, or the NameFormat of 2.0."""
    friendly_name: str | None = None
    """A name for people to read."""

    def __post_init__(self) -> None:
        if not isinstance(self.values, tuple):
            raise ConfigError(f"the values of the attribute {self.name!r} must be a tuple")


@dataclass(frozen=True, slots=True)
class AttributeStatement:
    """A statement that the subject has some attributes."""

    attributes: tuple[Attribute | Sealed, ...]
    """The attributes. One that is still encrypted is a `Sealed`."""


class Decision(Enum):
    """The result of an authorization query."""

    PERMIT = "Permit"
    """The action is allowed."""
    DENY = "Deny"
    """The action is forbidden."""
    INDETERMINATE = "Indeterminate"
    """No decision could be reached. Treat it as a refusal."""


@dataclass(frozen=True, slots=True)
class Action:
    """Something that can be done to a resource, in an authorization query or decision."""

    name: str
    """The name of the action, such as "Read"."""
    namespace: str = "urn:oasis:names:tc:SAML:1.0:action:rwedc-negation"
    """The URI of the vocabulary that the name comes from."""


@dataclass(frozen=True, slots=True)
class AuthorizationDecision:
    """A statement on whether the subject may do something to a resource."""

    resource: str
    """The URI of the resource."""
    decision: Decision
    """Whether the actions are permitted."""
    actions: tuple[Action, ...]
    """The actions that were decided on."""
    evidence: Citations = NO_CITATIONS
    """The assertions that the decision relied on."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SessionContext:
    """A description of the login session that a user has with a provider."""

    subject: Subject
    """The user."""
    provider_id: str
    """The provider at which she has the session."""
    authenticated_at: datetime
    """When she logged in."""
    issued_at: datetime
    """When that provider was given its assertion."""
    session_index: str | None = None
    """The issuer's name for the session."""
    authn_context: bytes | None = field(default=None, repr=False)
    """A serialized lib:RequestAuthnContext or ac:AuthnContext."""


@dataclass(frozen=True, slots=True)
class ResourceAccess:
    """Liberty's SAML 1.1 statement that the subject may access a resource."""

    resource: str | Sealed
    """The resource's ID, which may still be encrypted."""
    _: KW_ONLY
    proxy: Subject | None = None
    """The provider that may access it on the subject's behalf."""
    session: SessionContext | None = None
    """The subject's login session."""


@dataclass(frozen=True, slots=True)
class SessionStatement:
    """Liberty's SessionContextStatement, in SAML 1.1."""

    session: SessionContext
    """The session that it describes."""
    _: KW_ONLY
    proxy: Subject | None = None
    """The provider that acts on the subject's behalf."""


@dataclass(frozen=True, slots=True)
class UnknownStatement:
    xml: bytes = field(repr=False)


Authorization: TypeAlias = ResourceAccess | SessionStatement
Statement: TypeAlias = (
    Authentication | AttributeStatement | AuthorizationDecision | Authorization | UnknownStatement
)
"""Any of the kinds of statement that an assertion can hold."""
