"""The nouns of AuthXML."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from enum import StrEnum

from wsf import Element, parse_xml


class Importance(StrEnum):
    """Whether the receiver of an AuthXML extension must understand it."""

    REQUIRED = "required"
    """A receiver that does not understand the extension refuses the message."""
    OPTIONAL = "optional"
    """A receiver may pass over the extension."""
    INFORMATIONAL = "informational"
    """The extension is only for information, and may be passed over."""


class Status(StrEnum):
    ACTIVE = "active"
    LOGOUT = "logout"
    TIMEOUT = "timeout"


class AuthenticationType(StrEnum):
    PASSWORD = "password"
    CERTIFICATE = "certificate"
    BIOMETRIC = "biometric"
    TOKEN = "token"


@dataclass(frozen=True, slots=True)
class Extension:
    """Application-specific content in an AuthXML message or entity."""

    type: str
    """The name of the kind of extension."""
    content: tuple[str | bytes, ...] = field(default=(), repr=False)
    """Text as `str`, and each element serialized as `bytes`."""
    importance: Importance = Importance.REQUIRED
    """Whether a receiver must understand it."""

    @property
    def text(self) -> str:
        """Its text content, trimmed."""
        return "".join(each for each in self.content if isinstance(each, str)).strip()

    @property
    def elements(self) -> list[Element]:
        """Its child elements."""
        return [parse_xml(each) for each in self.content if isinstance(each, bytes)]


@dataclass(frozen=True, slots=True)
class Profile:
    """What a domain tells a realm about a user."""

    roles: tuple[str, ...] = ()
    """Her roles."""
    fields: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """Her other attributes, as pairs of a name and a value. A name may repeat."""
    extensions: tuple[Extension, ...] = ()
    """The profile's extensions."""


@dataclass(frozen=True, slots=True)
class Principal:
    """A user, as AuthXML describes her."""

    id: str
    """Her name in her domain."""
    domain: str
    """The name of that domain."""
    profile: Profile | None = None
    """Her roles and fields, if they were sent."""
    extensions: tuple[Extension, ...] = ()
    """The principal's own extensions."""

    @property
    def identity(self) -> tuple[str, str]:
        """Her `id` and `domain`, which together name her."""
        return self.id, self.domain

    @property
    def roles(self) -> tuple[str, ...]:
        """The roles in her profile."""
        return self.profile.roles if self.profile else ()

    def all_extensions(self) -> Iterator[Extension]:
        """Yield the extensions of her profile, and then her own."""
        yield from self.profile.extensions if self.profile else ()
        yield from self.extensions


@dataclass(frozen=True, slots=True)
class Authentication:
    type: AuthenticationType
    time: datetime


@dataclass(frozen=True, slots=True)
class Session:
    """A user's login session at a domain."""

    id: str = field(repr=False)
    """The session's ID. Each realm is given a different one."""
    principal: Principal
    """The user."""
    _: KW_ONLY
    status: Status | None = None
    """Whether the session is active, or how it ended."""
    authentications: tuple[Authentication, ...] = ()
    """When and how she logged in."""
    touch_time: datetime | None = None
    """When she was last active."""
    touch_resource: str | None = None
    """What she was last active at, if we may know."""
    extensions: tuple[Extension, ...] = ()
    """The session's own extensions."""

    @property
    def identity(self) -> tuple[str, str, str]:
        """The IDs of the session, the principal and the domain, which together name it."""
        return self.id, *self.principal.identity

    @property
    def has_ended(self) -> bool:
        """Whether it ended by a logout or a timeout."""
        return self.status in (Status.LOGOUT, Status.TIMEOUT)

    def reference(self) -> "Session":
        """Return a copy with just enough to name this session."""
        return Session(self.id, Principal(*self.principal.identity))

    def all_extensions(self) -> Iterator[Extension]:
        """Yield the extensions of its principal, and then its own."""
        yield from self.principal.all_extensions()
        yield from self.extensions
