"""Serves a service or an inbox under any ASGI server, alone or inside a framework."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, nullcontext

from wsf import Fault, Inbox, Outbox, Packet, Provider, Responder, Service
from wsf_bindings.http.asgi_request import AsgiRequest, Receive, Scope, Send
from wsf_bindings.http.description import description_for
from wsf_bindings.http.outbox import claim, delivering
from wsf_bindings.http.route import PostRoute

_log = logging.getLogger("wsf")


class AsgiApp:
    """What `asgi_app` and `asgi_inbox` return. It answers at whatever path it is routed to."""

    def __init__(
        self,
        receiver: Responder | Inbox,
        address: str | None,
        *,
        outbox: Outbox | None = None,
        describe: Callable[[AsgiRequest], Packet] | None = None,
    ) -> None:
        self._receiver = receiver
        self._route = PostRoute(receiver, address)
        self._outbox = outbox
        self._describe = describe
        self._has_warned = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await self._answer(
                scope, AsgiRequest(scope, receive, send, self._receiver.provider.url)
            )
        elif scope["type"] == "lifespan":
            await receive()
            async with self.lifespan():
                await send({"type": "lifespan.startup.complete"})
                await receive()
            await send({"type": "lifespan.shutdown.complete"})
        else:
            await send({"type": "websocket.close"})

    @asynccontextmanager
    async def lifespan(self, _app: object = None) -> AsyncIterator[None]:
        """Run the outbox.

        A framework does not start its routes, so enter this from its own lifespan.
        """
        outbox, provider = self._outbox, self._receiver.provider
        async with nullcontext() if outbox is None else delivering(outbox, provider):
            yield

    def _answer(self, scope: Scope, request: AsgiRequest) -> Awaitable[None]:
        if scope.get("scheme") == "https" and not request.link.is_tls:
            self._warn_of_rewriting(request)
        if scope["method"] == "POST":
            return self._route.answer(request)
        if scope["method"] in ("GET", "HEAD") and self._describe is not None:
            return request.respond(self._describe(request))
        refusal = Fault("this is a SOAP endpoint: POST a message")
        return request.respond(self._receiver.refuse(Packet(b""), refusal, status=405))

    def _warn_of_rewriting(self, request: AsgiRequest) -> None:
        if not self._has_warned and not request.link.is_from(self._receiver.provider.proxies):
            self._has_warned = True
            _log.warning(
                "a request with X-Forwarded-Proto does not count as TLS; list the proxy in the "
                "provider's `proxies`, and start uvicorn with --no-proxy-headers"
            )


def asgi_app(
    service: Service,
    provider: Provider,
    *,
    address: str | None = None,
    outbox: Outbox | None = None,
    wsdl: bool = True,
) -> AsgiApp:
    """An ASGI application for `service`. The options are those of `mount`."""

    def describe(request: AsgiRequest) -> Packet:
        return description_for(request, service, provider, address)

    responder = Responder(service, provider, outbox=outbox)
    if outbox is not None:
        claim(outbox, provider)
    return AsgiApp(responder, address, outbox=outbox, describe=describe if wsdl else None)


def asgi_inbox(inbox: Inbox) -> AsgiApp:
    """An ASGI application at which the replies to `client.call(..., reply_to=inbox)` arrive."""
    return AsgiApp(inbox, inbox.address)
