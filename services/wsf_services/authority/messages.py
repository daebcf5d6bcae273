"""Queries and their answers, whichever dialect carries them."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from enum import Enum
from typing import Literal, TypeAlias

from wsf import Certificate, Token, WsfError
from wsf.saml import (
    Action,
    Assertion,
    Attribute,
    Citations,
    Confirmation,
    Decision,
    Method,
    NameID,
    Subject,
)

Completeness: TypeAlias = Literal["Any", "All"]
_NOBODY = Subject(None)


@dataclass(frozen=True, slots=True)
class Who:
    """The subject of a query, named in one or more ways that must all agree."""

    subject: Subject = _NOBODY
    """The subject by name or by key."""
    _: KW_ONLY
    ticket: str | None = None
    """A ticket that the authority issued for the subject."""
    assertion_ids: tuple[str, ...] = ()
    """The IDs of assertions about the same subject."""

    @classmethod
    def of(cls, given: "SubjectLike") -> "Who":
        """Make one from a user name, a `NameID`, a `Subject` or a `Certificate`."""
        if isinstance(given, Who):
            return given
        if isinstance(given, Certificate):
            return cls(Subject(None, (Confirmation(Method.HOLDER_OF_KEY, (given,)),)))
        name = NameID(given) if isinstance(given, str) else given
        return cls(Subject(name) if isinstance(name, NameID) else name)

    def __repr__(self) -> str:
        return f"<Who {self.subject.name}>"  # not the ticket


SubjectLike: TypeAlias = str | NameID | Certificate | Subject | Who


@dataclass(frozen=True, slots=True)
class AuthenticationQuery:
    who: Who
    methods: tuple[str, ...] = ()
    session_index: str | None = None


@dataclass(frozen=True, slots=True)
class AttributeQuery:
    who: Who
    wanted: tuple[Attribute, ...] = ()
    """None listed means all that may be released. Values, if given, are the only ones wanted."""
    completeness: Completeness = "Any"


@dataclass(frozen=True, slots=True)
class AuthorizationQuery:
    who: Who
    resources: tuple[str, ...]
    """Only the straw man can ask about more than one."""
    actions: tuple[Action, ...]
    evidence: Citations = field(default_factory=Citations)


@dataclass(frozen=True, slots=True)
class AssertionRequest:
    ids: tuple[str, ...]


Query: TypeAlias = AuthenticationQuery | AttributeQuery | AuthorizationQuery | AssertionRequest


@dataclass(frozen=True, slots=True, kw_only=True)
class Heading:
    """What a request says of itself. Each dialect carries only some of it."""

    id: str | None
    issued_at: datetime | None = None
    issuer: str | None = None
    destination: str | None = None
    respond: tuple[str, ...] = ()
    """The straw man's selectors."""


class QueryStatus(Enum):
    """The outcome of a query to a SAML authority, in any dialect."""

    SUCCESS = "Success"
    """The query was answered."""
    BAD_REQUEST = "BadRequest"
    """Something in the query is wrong."""
    UNSUPPORTED = "Unsupported"
    """The authority does not support what is asked."""
    VERSION_MISMATCH = "VersionMismatch"
    """The authority does not speak the query's version of SAML."""
    DENIED = "Denied"
    """The requester may not ask this."""
    UNKNOWN_PRINCIPAL = "UnknownPrincipal"
    """The authority does not know the subject."""
    FAILURE = "Failure"
    """The authority could not answer."""


class QueryFailed(WsfError):
    """A SAML authority answered a query with a status other than success."""

    def __init__(self, status: QueryStatus, cause: str) -> None:
        super().__init__(f"{status.value}: {cause}")
        self.status = status
        """The kind of failure."""
        self.cause = cause
        """What went wrong, in words."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """What an authority has to say, before a dialect writes it."""

    status: QueryStatus = QueryStatus.SUCCESS
    message: str | None = None
    assertions: tuple[Assertion, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Received:
    """A response as read. Nothing in it is verified."""

    in_response_to: str | None
    status: QueryStatus
    message: str | None = None
    issuer: str | None = None
    tokens: tuple[Token, ...] = ()
    decision: Decision | None = None
    """The straw man's bare result."""
