"""Turns a POST into a packet within the provider's limits, and the answer into a response."""

import logging
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import anyio
from aiohttp import web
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
from wsf.cohorts import join_cohort, leave_cohort, next_stage
from wsf.errors import LimitExceeded
from wsf.mime.spool import NoRoom
from wsf.server.load import Place
from wsf.soap.packet import StreamedPacket, is_multipart
from wsf_bindings.http.aiohttp_request import AiohttpRequest
from wsf_bindings.http.body import read_body, read_multipart
from wsf_bindings.http.channel import channel_of
from wsf_bindings.http.request import BrokenBody, HttpRequest, Response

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
        """The handler for aiohttp."""
        # Before any waiting: a connection that has closed no longer says what it proved.
        return await self.answer(AiohttpRequest(request))

    async def answer(self, request: HttpRequest[Response]) -> Response:
        provider = self._receiver.provider
        try:
            channel = channel_of(request, provider, self._address)
        except XmlError as error:
            return await self._refuse(request, error, 400)
        with Place(provider, channel.remote) as place:
            try:
                packet = await self._receive(request, place, channel)
                if place.has_room_for_cohort(packet) and not place.is_crowded():
                    await join_cohort()
                    if place.is_crowded():
                        leave_cohort()
                place.begin_work(packet)
            except AddressingFault as busy:
                return await self._refuse(request, busy, 503)
            except NoRoom as error:
                return await self._refuse(request, endpoint_unavailable(str(error)), 503)
            except XmlError as error:
                status = 413 if isinstance(error, LimitExceeded) else 400
                return await self._refuse(request, error, status)
            except TimeoutError:
                return await self._refuse(request, Fault("the body did not arrive in time"), 408)
            except (BrokenBody, web.RequestPayloadError, HttpProcessingError, ConnectionError):
                broken = Fault("the body is cut short or wrongly encoded")
                return await self._refuse(request, broken, 400)
            answer = await self._receiver.respond(packet, channel)
            if isinstance(answer, StreamedPacket):
                return await _stream(request, answer, provider.limits)
            is_busy = place.is_refused and answer.data
        await next_stage()
        return await request.respond(replace(answer, status=503) if is_busy else answer)

    async def _receive(self, request: HttpRequest[Any], place: Place, channel: Channel) -> Packet:
        if (data := await request.body_if_read()) is not None:
            return request.packet(data)
        if not (self._takes_attachments and is_multipart(request.content_type)):
            return request.packet(await self._read(request, place))
        head, provider = request.packet(), self._receiver.provider
        with _paced(provider.limits) as advance, anyio.CancelScope() as reading:

            def count(arrived: int, memory: int) -> None:
                advance(arrived)
                place.receive(memory, reading.cancel)

            stream, length = request.body, request.content_length
            return await read_multipart(stream, length, head, provider, channel.remote, count)
        return head  # its place was needed, so `begin_work` refuses it

    async def _read(self, request: HttpRequest[Any], place: Place) -> bytes:
        stream, limits = request.body, self._receiver.provider.limits
        if stream.is_eof():
            return await read_body(stream, request.content_length, limits)
        with anyio.fail_after(limits.read_seconds), anyio.CancelScope() as reading:
            counting = partial(place.receive, stop_reading=reading.cancel)
            return await read_body(stream, request.content_length, limits, counting)
        return b""  # its place was needed, so `begin_work` refuses it

    async def _refuse(
        self, request: HttpRequest[Response], error: Exception, status: int
    ) -> Response:
        refusal = self._receiver.refuse(request.packet(), error, status=status)
        return await request.respond(refusal, is_body_left=True)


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


async def _stream(request: HttpRequest[Response], packet: Packet, limits: Limits) -> Response:
    async def chunks(advance: Callable[[int], None]) -> AsyncIterator[bytes]:
        async for chunk in packet.chunks():
            yield chunk
            advance(len(chunk))

    try:
        with _paced(limits) as advance:
            return await request.stream(packet, chunks(advance))
    except (OSError, ContentLost) as error:  # it is too late for a fault
        _log.warning("the reply to %s broke off: %r", request.remote, error)
        return request.break_off()
