"""The aiohttp handler that turns a POST into a packet, and the answer into a response."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Protocol

import anyio
from aiohttp import hdrs, web
from aiohttp.http import HttpProcessingError

from wsf import (
    AddressingFault,
    Channel,
    ContentLost,
    Fault,
    Inbox,
    Limits,
    Packet,
    Provider,
    Responder,
    XmlError,
)
from wsf.addressing.faults import endpoint_unavailable
from wsf.errors import LimitExceeded
from wsf.mime.spool import NoRoom
from wsf.server.load import Place
from wsf.soap.packaging import unpacked_size
from wsf.soap.packet import StreamedPacket
from wsf_bindings.http.body import abandon_if_compressed, read_body, read_multipart
from wsf_bindings.http.channel import channel_of

_log = logging.getLogger("wsf")


class Receiver(Protocol):
    provider: Provider

    async def respond(self, packet: Packet, channel: Channel) -> Packet: ...

    def refuse(self, packet: Packet, error: Exception, *, status: int | None = None) -> Packet: ...


class PostRoute:
    def __init__(self, receiver: Receiver, address: str | None) -> None:
        self._receiver = receiver
        self._address = address
        self._takes_attachments = isinstance(receiver, Responder | Inbox)

    async def handle(self, request: web.Request) -> web.StreamResponse:
        provider = self._receiver.provider
        try:
            # Before any waiting: a connection that has closed no longer says what it proved.
            channel = channel_of(request, provider, self._address)
        except XmlError as error:
            return self._refuse(request, error, 400)
        with Place(provider, channel.remote) as place, ExitStack() as held:
            try:
                packet = await self._receive(request, place, channel)
                held.callback(packet.release)
                place.begin_work(unpacked_size(packet, provider.limits))
            except AddressingFault as busy:
                return self._refuse(request, busy, 503)
            except NoRoom as error:
                return self._refuse(request, endpoint_unavailable(str(error)), 503)
            except XmlError as error:
                return self._refuse(
                    request, error, 413 if isinstance(error, LimitExceeded) else 400
                )
            except TimeoutError:
                return self._refuse(request, Fault("the body did not arrive in time"), 408)
            except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
                return self._refuse(request, Fault("the body is cut short or wrongly encoded"), 400)
            answer = await self._receiver.respond(packet, channel)
            if isinstance(answer, StreamedPacket):
                return await _stream(request, answer, provider.limits)
            is_busy = place.is_refused and answer.data
            return response_for(replace(answer, status=503) if is_busy else answer)

    async def _receive(self, request: web.Request, place: Place, channel: Channel) -> Packet:
        head, provider = _packet(request, b""), self._receiver.provider
        if not (head.is_multipart and self._takes_attachments and request.can_read_body):
            return _packet(request, await self._read(request, place))
        with _paced(provider.limits) as advance, anyio.CancelScope() as reading:

            def count(arrived: int, memory: int) -> None:
                advance(arrived)
                place.receive(memory, reading.cancel)

            stream, length = request.content, request.content_length
            return await read_multipart(stream, length, head, provider, channel.remote, count)
        return head  # its place was needed, so `begin_work` refuses it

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


@contextmanager
def _paced(limits: Limits) -> Iterator[Callable[[int], None]]:
    """A transfer has `read_seconds` for each `message_bytes`. Tell it how many more have passed."""
    passed = 0

    def advance(count: int) -> None:
        nonlocal passed
        passed += count
        if passed >= limits.message_bytes:
            passed, scope.deadline = 0, anyio.current_time() + limits.read_seconds

    with anyio.fail_after(limits.read_seconds) as scope:
        yield advance


async def _stream(request: web.Request, packet: Packet, limits: Limits) -> web.StreamResponse:
    headers = {hdrs.CONTENT_TYPE: packet.content_type}
    response = web.StreamResponse(status=packet.status, headers=headers)
    response.content_length = packet.size
    try:
        with _paced(limits) as advance:
            await response.prepare(request)
            async for chunk in packet.chunks():
                await response.write(chunk)
                advance(len(chunk))
    except (OSError, ContentLost) as error:  # it is too late for a fault
        _log.warning("the reply to %s broke off: %r", request.remote, error)
        if request.transport is not None:
            request.transport.abort()
    return response


def response_for(packet: Packet) -> web.Response:
    if not packet.data:
        return web.Response(status=packet.status)
    headers = {hdrs.CONTENT_TYPE: packet.content_type}
    return web.Response(body=packet.data, status=packet.status, headers=headers)


def _packet(request: web.Request, data: bytes) -> Packet:
    headers = request.headers
    return Packet(data, headers.get(hdrs.CONTENT_TYPE, ""), headers.get("SOAPAction"))
