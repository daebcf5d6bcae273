"""The seven messages of AuthXML 0.3."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import ClassVar

from wsf import WsfError
from wsf_services.authxml.entities import Extension, Principal, Session

NAMESPACE = "http://www.authxml.org/authxml/0.3/"
VERSION = "0.3"
SUCCESS_CODES = {"true": True, "false": False, "indeterminate": None}


class Unacceptable(WsfError):
    """Raise it in an extension's handler to refuse the message. The sender is told why."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Heading:
    id: str
    time: datetime
    origin: str
    destination: str


@dataclass(frozen=True, kw_only=True)
class Message:
    """The base of every AuthXML message, as an extension's handler sees it."""

    name: ClassVar[str]
    """The name of the message's element."""
    heading: Heading
    """The message's `id`, `time`, `origin` and `destination`."""
    extensions: tuple[Extension, ...] = ()
    """The message's own extensions."""

    def all_extensions(self) -> Iterator[Extension]:
        """Yield its own extensions, and those of every entity in it."""
        for each in fields(self):
            if isinstance(entity := getattr(self, each.name), Principal | Session):
                yield from entity.all_extensions()
        yield from self.extensions


@dataclass(frozen=True, kw_only=True)
class Response(Message):
    request_id: str
    """The ID of the request that it answers."""
    success: bool | None
    """Whether the request was granted, or None if that is indeterminate."""


@dataclass(frozen=True, kw_only=True)
class AccessRequest(Message):
    """A domain's request that a realm let a user in. The realm's `decide` gets it."""

    name = "access-request"
    session: Session
    """The user's session, with her principal and roles."""
    realm: str
    """The name of the realm that is asked."""
    resource: str | None = None
    """What she wants to reach there."""
    mapped_principal: Principal | None = None
    """Who she is at the realm, if the domain may say so. It may name anyone, so check it."""


@dataclass(frozen=True, kw_only=True)
class AccessResponse(Response):
    """A realm's answer to an `AccessRequest`."""

    name = "access-response"
    access_token: str | None = field(default=None, repr=False)
    """What the user's browser takes to the realm, usually a URL."""


@dataclass(frozen=True, kw_only=True)
class SessionRequest(Message):
    name = "session-request"
    session: Session


@dataclass(frozen=True, kw_only=True)
class SessionResponse(Response):
    name = "session-response"
    session: Session | None = None


@dataclass(frozen=True, kw_only=True)
class PrincipalRequest(Message):
    name = "principal-request"
    principal: Principal


@dataclass(frozen=True, kw_only=True)
class PrincipalResponse(Response):
    name = "principal-response"
    principal: Principal | None = None


@dataclass(frozen=True, kw_only=True)
class SessionNotification(Message):
    name = "session-notification"
    session: Session


RESPONSE_TO: dict[type[Message], type[Response]] = {
    AccessRequest: AccessResponse,
    SessionRequest: SessionResponse,
    PrincipalRequest: PrincipalResponse,
}
_ALL: list[type[Message]] = [*RESPONSE_TO, *RESPONSE_TO.values(), SessionNotification]
KINDS = {each.name: each for each in _ALL}
