"""Serves a Service from an aiohttp application."""

import anyio
from aiohttp import hdrs, web
from aiohttp.http import HttpProcessingError

from wsf import Fault, Inbox, Outbox, Packet, Provider, Responder, Service, XmlError
from wsf.errors import LimitExceeded
from wsf_bindings.http_body import read_body
from wsf_bindings.http_channel import channel_of
from wsf_bindings.http_outbox import run_with


def mount(
    app: web.Application,
    path: str,
    service: Service,
    provider: Provider,
    *,
    address: str | None = None,
    outbox: Outbox | None = None,
) -> None:
    """Add the service's routes to `app`.

    `address` is the public URL that wsa:To must name. It defaults to the provider's `url` plus the
    path or, without that, to this server's own names. With an `outbox`, partners may have replies
    sent to their registered addresses; it starts and drains with `app`.
    """
    responder = Responder(service, provider, outbox=outbox)
    app.router.add_post(path, _Route(responder, address).handle)
    if outbox is not None:
        run_with(app, outbox, provider)


def mount_inbox(app: web.Application, path: str, inbox: Inbox) -> None:
    """Add the route on which the replies to `client.call(..., reply_to=inbox)` arrive."""
    app.router.add_post(path, _Route(inbox, inbox.address).handle)


class _Route:
    def __init__(self, responder: Responder | Inbox, address: str | None) -> None:
        self._responder = responder
        self._address = address

    async def handle(self, request: web.Request) -> web.Response:
        try:
            # Before any waiting: a connection that has closed no longer says what it proved.
            channel = channel_of(request, self._responder.provider, self._address)
            packet = _packet(request, await self._read(request))
        except LimitExceeded as error:
            return self._refuse(request, error, 413)
        except TimeoutError:
            return self._refuse(request, Fault("the body did not arrive in time"), 408)
        except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
            return self._refuse(request, Fault("the body is cut short or wrongly encoded"), 400)
        except XmlError as error:
            return self._refuse(request, error, 400)
        return _response(await self._responder.respond(packet, channel))

    async def _read(self, request: web.Request) -> bytes:
        if not request.can_read_body:  # empty, or a middleware has read it and aiohttp kept it
            return await request.read()
        limits = self._responder.provider.limits
        if request.content.is_eof():
            return await read_body(request.content, request.content_length, limits)
        with anyio.fail_after(limits.read_seconds):
            return await read_body(request.content, request.content_length, limits)

    def _refuse(self, request: web.Request, error: Exception, status: int) -> web.Response:
        response = _response(self._responder.refuse(_packet(request, b""), error, status=status))
        response.force_close()
        return response


def _packet(request: web.Request, data: bytes) -> Packet:
    headers = request.headers
    return Packet(data, headers.get(hdrs.CONTENT_TYPE, ""), headers.get("SOAPAction"))


def _response(packet: Packet) -> web.Response:
    if not packet.data:
        return web.Response(status=packet.status)
    headers = {hdrs.CONTENT_TYPE: packet.content_type}
    return web.Response(body=packet.data, status=packet.status, headers=headers)
