"""A request that aiohttp received."""

import ssl
from collections.abc import AsyncIterator

from aiohttp import web

from wsf import Packet
from wsf_bindings.http.body import abandon_if_compressed
from wsf_bindings.http.request import HttpRequest, Link, fields_of

_SOUND_TLS_VERSIONS = ("TLSv1.2", "TLSv1.3")


class AiohttpRequest(HttpRequest[web.StreamResponse]):
    def __init__(self, request: web.Request) -> None:
        self.native = self._request = request
        self.headers, self.path = request.headers, request.rel_url.raw_path
        self.remote, self.link = request.remote, _link_of(request)
        self.body, self.content_length = request.content, request.content_length

    @property
    def query(self) -> str:
        return self._request.query_string

    @property
    def claimed_origin(self) -> str:
        return f"{self._request.scheme}://{self._request.host}"

    async def body_if_read(self) -> bytes | None:
        return None if self._request.can_read_body else await self._request.read()

    async def respond(self, packet: Packet, *, is_body_left: bool = False) -> web.StreamResponse:
        body, fields = packet.data or None, fields_of(packet)
        response = web.Response(body=body, status=packet.status, headers=fields)
        if is_body_left:
            response.force_close()
            abandon_if_compressed(self._request)
        return response

    async def stream(self, packet: Packet, chunks: AsyncIterator[bytes]) -> web.StreamResponse:
        self._streamed = web.StreamResponse(status=packet.status, headers=fields_of(packet))
        self._streamed.content_length = packet.size
        await self._streamed.prepare(self._request)
        async for chunk in chunks:
            await self._streamed.write(chunk)
        return self._streamed

    def break_off(self) -> web.StreamResponse:
        if self._request.transport is not None:
            self._request.transport.abort()
        return self._streamed


def _link_of(request: web.Request) -> Link:
    # The socket, not `request.secure` or `.remote`: middleware may set those from anyone's header.
    ask = (request.transport or request).get_extra_info
    tls: ssl.SSLObject | None = ask("ssl_object")
    peer, local = ask("peername"), ask("sockname")
    is_sound = tls is not None and tls.version() in _SOUND_TLS_VERSIONS
    certificate = tls.getpeercert(binary_form=True) if tls and is_sound else None
    peer_ip = peer[0] if isinstance(peer, tuple) else None
    own_end = local[:2] if isinstance(local, tuple) else None
    # A connection that has closed has no peer either, so ask what we listen on.
    is_unix = own_end is None and isinstance(local, str | bytes)
    return Link(peer_ip, own_end, is_unix, tls is not None, is_sound, certificate)
