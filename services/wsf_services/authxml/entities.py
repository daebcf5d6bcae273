"""The nouns of AuthXML."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from enum import StrEnum

from wsf import Element, parse_xml


class Importance(StrEnum):
    REQUIRED = "required"
    OPTIONAL = "optional"
    INFORMATIONAL = "informational"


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
    type: str
    content: tuple[str | bytes, ...] = field(default=(), repr=False)
    """Text as `str`, and each element serialized as `bytes`."""
    importance: Importance = Importance.REQUIRED

    @property
    def text(self) -> str:
        return "".join(each for each in self.content if isinstance(each, str)).strip()

    @property
    def elements(self) -> list[Element]:
        return [parse_xml(each) for each in self.content if isinstance(each, bytes)]


@dataclass(frozen=True, slots=True)
class Profile:
    roles: tuple[str, ...] = ()
    fields: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """Names and values. A name may repeat."""
    extensions: tuple[Extension, ...] = ()


@dataclass(frozen=True, slots=True)
class Principal:
    id: str
    domain: str
    profile: Profile | None = None
    extensions: tuple[Extension, ...] = ()

    @property
    def identity(self) -> tuple[str, str]:
        return self.id, self.domain

    @property
    def roles(self) -> tuple[str, ...]:
        return self.profile.roles if self.profile else ()

    def all_extensions(self) -> Iterator[Extension]:
        yield from self.profile.extensions if self.profile else ()
        yield from self.extensions


@dataclass(frozen=True, slots=True)
class Authentication:
    type: AuthenticationType
    time: datetime


@dataclass(frozen=True, slots=True)
class Session:
    id: str = field(repr=False)
    principal: Principal
    _: KW_ONLY
    status: Status | None = None
    authentications: tuple[Authentication, ...] = ()
    touch_time: datetime | None = None
    touch_resource: str | None = None
    extensions: tuple[Extension, ...] = ()

    @property
    def identity(self) -> tuple[str, str, str]:
        return self.id, *self.principal.identity

    @property
    def has_ended(self) -> bool:
        return self.status in (Status.LOGOUT, Status.TIMEOUT)

    def reference(self) -> "Session":
        """Just enough to name this session."""
        return Session(self.id, Principal(*self.principal.identity))

    def all_extensions(self) -> Iterator[Extension]:
        yield from self.principal.all_extensions()
        yield from self.extensions
