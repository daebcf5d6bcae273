"""A request that an ASGI server received."""

import ipaddress
import ssl
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable, MutableMapping
from typing import Any, TypeAlias
from urllib.parse import quote

from aiohttp import hdrs
from multidict import CIMultiDict

from wsf import Packet
from wsf_bindings.http.request import BrokenBody, HttpRequest, Link, fields_of

Scope: TypeAlias = MutableMapping[str, Any]
Receive: TypeAlias = Callable[[], Awaitable[MutableMapping[str, Any]]]
Send: TypeAlias = Callable[[MutableMapping[str, Any]], Awaitable[None]]

_INFLATED_AT_ONCE = 256 * 1024
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS


class AsgiRequest(HttpRequest[None]):
    """`public_url` is the provider's, which may already hold the server's root path."""

    def __init__(self, scope: Scope, receive: Receive, send: Send, public_url: str | None) -> None:
        self.native = self._scope = scope
        self._send = send
        self.headers = CIMultiDict(
            (name.decode("latin-1"), value.decode(errors="surrogateescape"))
            for name, value in scope["headers"]
        )
        raw_path, root = scope.get("raw_path"), scope.get("app_root_path", scope.get("root_path"))
        self.path = (
            raw_path.decode("latin-1").partition("?")[0] if raw_path else quote(scope["path"])
        )
        if root and public_url and public_url.endswith(root) and self.path.startswith(f"{root}/"):
            self.path = self.path.removeprefix(root)
        self.remote = scope["client"][0] if scope.get("client") else None
        self.link = _link_of(scope, is_forwarded="X-Forwarded-Proto" in self.headers)
        length = self.headers.get(hdrs.CONTENT_LENGTH, "")
        self.content_length = int(length) if length.isdecimal() and len(length) < 20 else None
        self.body = _Body(receive, self.headers.get(hdrs.CONTENT_ENCODING, "identity").lower())

    @property
    def query(self) -> str:
        return bytes(self._scope.get("query_string", b"")).decode("latin-1")

    @property
    def claimed_origin(self) -> str:
        return f"{self._scope.get('scheme', 'http')}://{self.headers.get(hdrs.HOST, '')}"

    async def respond(self, packet: Packet, *, is_body_left: bool = False) -> None:
        await self._start(packet, closes=is_body_left)
        await self._send({"type": "http.response.body", "body": packet.data})

    async def stream(self, packet: Packet, chunks: AsyncIterator[bytes]) -> None:
        await self._start(packet, closes=False)
        async for chunk in chunks:
            await self._send({"type": "http.response.body", "body": chunk, "more_body": True})
        await self._send({"type": "http.response.body"})

    def break_off(self) -> None:
        """The server closes a connection whose response was left unfinished."""

    async def _start(self, packet: Packet, *, closes: bool) -> None:
        fields = {**fields_of(packet), hdrs.CONTENT_LENGTH: str(packet.size)}
        if closes and self._scope.get("http_version", "1.1").startswith("1"):
            fields[hdrs.CONNECTION] = "close"
        headers = [(name.lower().encode(), value.encode()) for name, value in fields.items()]
        await self._send(
            {"type": "http.response.start", "status": packet.status, "headers": headers}
        )


class _Body:
    """An ASGI server does not decompress, so this does, a bounded piece at a time."""

    def __init__(self, receive: Receive, encoding: str) -> None:
        self._receive = receive
        self._encoding = encoding
        self._inflater = None if encoding == "identity" else zlib.decompressobj(_GZIP_OR_ZLIB)
        self._has_arrived = self._has_ended = False

    def is_eof(self) -> bool:
        return self._has_arrived

    def at_eof(self) -> bool:
        return self._has_ended

    async def readany(self) -> bytes:
        data = b""
        while not data and not self._has_ended:
            if self._inflater is None:
                data, self._has_ended = await self._next(), self._has_arrived
            else:
                data = await self._inflated(self._inflater)
        return data

    async def _next(self) -> bytes:
        if self._has_arrived:
            return b""
        event = await self._receive()
        if event["type"] != "http.request":
            raise BrokenBody
        self._has_arrived = not event.get("more_body")
        return bytes(event.get("body", b""))

    async def _inflated(self, inflater: "zlib._Decompress") -> bytes:
        if self._encoding not in ("gzip", "deflate"):
            raise BrokenBody
        try:
            piece = inflater.unconsumed_tail or await self._next()
            data = inflater.decompress(piece, _INFLATED_AT_ONCE)
        except zlib.error:
            raise BrokenBody from None
        self._has_ended = self._has_arrived and not (data or inflater.unconsumed_tail)
        if inflater.unused_data or (self._has_ended and not inflater.eof):
            raise BrokenBody
        return data


def _link_of(scope: Scope, *, is_forwarded: bool) -> Link:
    """A server may have rewritten the scheme and the client from headers. Neither counts then."""
    tls = (scope.get("extensions") or {}).get("tls") or {}
    is_tls = bool(tls) or (scope.get("scheme") == "https" and not is_forwarded)
    is_sound = (
        is_tls and (tls.get("tls_version") or ssl.TLSVersion.TLSv1_2) >= ssl.TLSVersion.TLSv1_2
    )
    pem = next(iter(tls.get("client_cert_chain") or ()), None)
    is_proved = is_sound and not tls.get("client_cert_error")
    client, server = _socket_address(scope.get("client")), scope.get("server")
    return Link(
        peer=client[0] if client else None,
        local=_socket_address(server),
        is_unix=bool(server and server[1] is None),
        is_tls=is_tls,
        is_sound_tls=is_sound,
        client_certificate=ssl.PEM_cert_to_DER_cert(pem) if pem and is_proved else None,
    )


def _socket_address(pair: Any) -> tuple[str, int] | None:
    """None for what no socket has: a name, or the port 0 of an address taken from a header."""
    try:
        return (str(ipaddress.ip_address(pair[0])), pair[1]) if pair and pair[1] else None
    except ValueError:
        return None
