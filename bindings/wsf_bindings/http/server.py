"""Mounts services in an aiohttp application."""

from collections.abc import AsyncIterator

from aiohttp import web

from wsf import Inbox, Outbox, Provider, Responder, Service
from wsf_bindings.http.aiohttp_request import AiohttpRequest
from wsf_bindings.http.description import description_for
from wsf_bindings.http.outbox import claim, delivering
from wsf_bindings.http.route import PostRoute


def mount(
    app: web.Application,
    path: str,
    service: Service,
    provider: Provider,
    *,
    address: str | None = None,
    outbox: Outbox | None = None,
    wsdl: bool = True,
) -> None:
    """Serve a `Service` at `path` in an aiohttp application.

    Add a POST route to `app` and, unless `wsdl` is False, a GET route that answers `?wsdl`.

    `address` is the public URL that wsa:To must name. It defaults to the provider's `url` plus the
    path or, without that, to this server's own names. With an `outbox`, partners may have replies
    sent to their registered addresses; it starts and drains with `app`.
    """
    responder = Responder(service, provider, outbox=outbox)
    app.router.add_post(path, PostRoute(responder, address).handle)
    if wsdl:
        mount_description(app, path, service, provider, address)
    if outbox is not None:
        _run_with(app, outbox, provider)


def mount_inbox(app: web.Application, path: str, inbox: Inbox) -> None:
    """Add the route on which the replies to `client.call(..., reply_to=inbox)` arrive."""
    app.router.add_post(path, PostRoute(inbox, inbox.address).handle)


def mount_description(
    app: web.Application, path: str, service: Service, provider: Provider, address: str | None
) -> None:
    async def show_wsdl(received: web.Request) -> web.StreamResponse:
        request = AiohttpRequest(received)
        return await request.respond(description_for(request, service, provider, address))

    app.router.add_get(path, show_wsdl)


def _run_with(app: web.Application, outbox: Outbox, provider: Provider) -> None:
    async def lifetime(_app: web.Application) -> AsyncIterator[None]:
        async with delivering(outbox, provider):
            yield

    claim(outbox, provider)
    app.cleanup_ctx.append(lifetime)
