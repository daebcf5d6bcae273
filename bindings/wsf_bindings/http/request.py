"""An HTTP request, whichever server received it. Routes see only this."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from typing import Generic, NamedTuple, TypeVar

from aiohttp import hdrs
from multidict import MultiMapping

from wsf import Packet, Proxies
from wsf_bindings.http.body import Body

Response = TypeVar("Response")


class BrokenBody(Exception):
    """The body is cut short, or is not in the Content-Encoding that it names."""


class Link(NamedTuple):
    """What the connection itself shows. No header has had a say in it."""

    peer: str | None
    """The IP address at the other end."""
    local: tuple[str, int] | None
    is_unix: bool
    is_tls: bool
    is_sound_tls: bool
    client_certificate: bytes | None
    """In DER."""

    def is_from(self, proxies: Proxies | None) -> bool:
        is_known = self.peer is not None or self.is_unix
        return proxies is not None and is_known and proxies.include(self.peer)


class HttpRequest(ABC, Generic[Response]):
    native: object
    """The server's own object, for handlers."""
    headers: MultiMapping[str]
    path: str
    """As it was sent, without any prefix that a proxy has stripped."""
    remote: str | None
    """The client's address as the application sees it, for logs and throttles."""
    link: Link
    body: Body
    content_length: int | None

    @property
    @abstractmethod
    def query(self) -> str: ...

    @property
    @abstractmethod
    def claimed_origin(self) -> str:
        """From the Host field, so it is the client's word."""

    async def body_if_read(self) -> bytes | None:
        """The whole body, if a middleware has been there first."""
        return None

    @abstractmethod
    async def respond(self, packet: Packet, *, is_body_left: bool = False) -> Response:
        """If a part of the request's body is left unread, the connection is then closed."""

    @abstractmethod
    async def stream(self, packet: Packet, chunks: AsyncIterator[bytes]) -> Response: ...

    @abstractmethod
    def break_off(self) -> Response:
        """End a response that `stream` could not finish."""

    @property
    def content_type(self) -> str:
        return self.headers.get(hdrs.CONTENT_TYPE, "")

    def packet(self, data: bytes = b"") -> Packet:
        return Packet(data, self.content_type, self.headers.get("SOAPAction"))


def fields_of(packet: Packet) -> dict[str, str]:
    fields: dict[str, str] = {hdrs.CONTENT_TYPE: packet.content_type} if packet.size else {}
    return fields | {hdrs.ALLOW: "POST"} if packet.status == 405 else fields
