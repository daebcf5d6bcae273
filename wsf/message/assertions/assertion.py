"""An assertion, whichever version of SAML carries it."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from typing import Literal, TypeAlias, TypeVar

from wsf.errors import WsfError
from wsf.message.assertions.conditions import Conditions
from wsf.message.assertions.statements import (
    NO_CITATIONS,
    Attribute,
    AttributeStatement,
    Authorization,
    Citations,
    ResourceAccess,
    SessionContext,
    Statement,
)
from wsf.message.assertions.subjects import NameID, Subject
from wsf.xml.writing import new_id

Version: TypeAlias = Literal["1.1", "2.0"]
"""A version of SAML."""
_Kind = TypeVar("_Kind", bound=Statement)


class AssertionRefused(WsfError):
    """An assertion cannot be relied on. The message is the exact cause, for our log."""


@dataclass(frozen=True, slots=True)
class About:
    """SAML 1.1 statements with the subject that they name."""

    subject: Subject
    statements: tuple[Statement, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Presented:
    """ProxyInfoConfirmationData: the assertion that a proxy presented."""

    id: str
    issuer: str
    issued_at: datetime


@dataclass(frozen=True, slots=True)
class Transit:
    """A provider that the request passed through."""

    provider_id: str
    _: KW_ONLY
    presented: Presented | None = None
    """Carried by SAML 1.1 only."""
    at: datetime | None = None
    """Carried by SAML 2.0 only, as is `confirmation_uri`."""
    confirmation_uri: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Assertion:
    """A SAML 1.1 or 2.0 assertion: what an issuer says about a subject, and on what conditions.

    `statements`, and every property here, are about `subject` and nobody else.

    SAML 1.1 gives each statement a subject. Those about another name, or about the same name under
    other confirmations, are kept apart in `others`: confirming `subject` proves none of them.
    """

    issuer: str
    """The provider ID of whoever makes the assertion."""
    issued_at: datetime
    """When it was made."""
    subject: Subject | None
    """Whom it is about."""
    conditions: Conditions
    """When, and for whom, it is valid."""
    statements: tuple[Statement, ...] = ()
    """What it says about the subject."""
    others: tuple[About, ...] = ()
    """The SAML 1.1 statements that are about some other subject."""
    advice: Citations = NO_CITATIONS
    """Other assertions that the issuer offers as background."""
    proxy_chain: tuple[Transit, ...] = ()
    """The providers that the request passed through, earliest first and without the presenter."""
    version: Version = "2.0"
    """The version of SAML, "1.1" or "2.0"."""
    id: str = field(default_factory=new_id)
    """The assertion's unique ID."""

    def statements_of(self, kind: type[_Kind]) -> tuple[_Kind, ...]:
        """Return the statements of one class."""
        return tuple([each for each in self.statements if isinstance(each, kind)])

    @property
    def name(self) -> NameID | None:
        """The subject's name, unless it is absent or still encrypted."""
        name = self.subject.name if self.subject else None
        return name if isinstance(name, NameID) else None

    @property
    def attributes(self) -> tuple[Attribute, ...]:
        """The attributes in all its statements, except those that are still encrypted."""
        found: list[Attribute] = []
        for statement in self.statements:
            if isinstance(statement, AttributeStatement):
                found += [each for each in statement.attributes if isinstance(each, Attribute)]
        return tuple(found)

    @property
    def authorization(self) -> Authorization | None:
        """Its first `ResourceAccess` or `SessionStatement`, or None."""
        for statement in self.statements:
            if isinstance(statement, Authorization):
                return statement
        return None

    @property
    def proxy(self) -> Subject | None:
        """The ProxySubject of SAML 1.1. In 2.0 a proxy is the `name` of a confirmation."""
        return self.authorization.proxy if self.authorization else None

    @property
    def session(self) -> SessionContext | None:
        """The session that `authorization` describes, or None."""
        return self.authorization.session if self.authorization else None

    @property
    def resource(self) -> str | None:
        """The resource that `authorization` gives access to, unless it is absent or encrypted."""
        access = self.authorization
        resource = access.resource if isinstance(access, ResourceAccess) else None
        return resource if isinstance(resource, str) else None
