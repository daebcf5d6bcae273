"""The aiohttp handler that turns a POST into a packet, and the answer into a response."""

from dataclasses import replace
from functools import partial
from typing import Protocol

import anyio
from aiohttp import hdrs, web
from aiohttp.http import HttpProcessingError

from wsf import AddressingFault, Channel, Fault, Packet, Provider, XmlError
from wsf.errors import LimitExceeded
from wsf.server.load import Place
from wsf_bindings.http.body import abandon_if_compressed, read_body
from wsf_bindings.http.channel import channel_of


class Receiver(Protocol):
    provider: Provider

    async def respond(self, packet: Packet, channel: Channel) -> Packet: ...

    def refuse(self, packet: Packet, error: Exception, *, status: int | None = None) -> Packet: ...


class PostRoute:
    def __init__(self, receiver: Receiver, address: str | None) -> None:
        self._receiver = receiver
        self._address = address

    async def handle(self, request: web.Request) -> web.Response:
        provider = self._receiver.provider
        try:
            # Before any waiting: a connection that has closed no longer says what it proved.
            channel = channel_of(request, provider, self._address)
        except XmlError as error:
            return self._refuse(request, error, 400)
        with Place(provider, channel.remote) as place:
            try:
                packet = _packet(request, await self._read(request, place))
                place.begin_work(len(packet.data))
            except AddressingFault as busy:
                return self._refuse(request, busy, 503)
            except LimitExceeded as error:
                return self._refuse(request, error, 413)
            except TimeoutError:
                return self._refuse(request, Fault("the body did not arrive in time"), 408)
            except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
                return self._refuse(request, Fault("the body is cut short or wrongly encoded"), 400)
            answer = await self._receiver.respond(packet, channel)
            is_busy = place.is_refused and answer.data
            return response_for(replace(answer, status=503) if is_busy else answer)

    async def _read(self, request: web.Request, place: Place) -> bytes:
        if not request.can_read_body:  # empty, or a middleware has read it and aiohttp kept it
            return await request.read()
        stream, limits = request.content, self._receiver.provider.limits
        if stream.is_eof():
            return await read_body(stream, request.content_length, limits)
        with anyio.fail_after(limits.read_seconds), anyio.CancelScope() as reading:
            counting = partial(place.receive, stop_reading=reading.cancel)
            return await read_body(stream, request.content_length, limits, counting)
        return b""  # its place was needed, so `begin_work` refuses it

    def _refuse(self, request: web.Request, error: Exception, status: int) -> web.Response:
        response = response_for(self._receiver.refuse(_packet(request, b""), error, status=status))
        response.force_close()
        abandon_if_compressed(request)
        return response


def response_for(packet: Packet) -> web.Response:
    if not packet.data:
        return web.Response(status=packet.status)
    headers = {hdrs.CONTENT_TYPE: packet.content_type}
    return web.Response(body=packet.data, status=packet.status, headers=headers)


def _packet(request: web.Request, data: bytes) -> Packet:
    headers = request.headers
    return Packet(data, headers.get(hdrs.CONTENT_TYPE, ""), headers.get("SOAPAction"))
