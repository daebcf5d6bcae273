"""Mounts services in an aiohttp application."""

from aiohttp import web

from wsf import Fault, Inbox, Outbox, Packet, Provider, Responder, Service
from wsf.pipeline.refusals import refusal_packet
from wsf_bindings.http.channel import public_address
from wsf_bindings.http.outbox import run_with
from wsf_bindings.http.route import PostRoute, response_for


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
    """Add a POST route to `app` and, unless `wsdl` is False, a GET route that answers `?wsdl`.

    `address` is the public URL that wsa:To must name. It defaults to the provider's `url` plus the
    path or, without that, to this server's own names. With an `outbox`, partners may have replies
    sent to their registered addresses; it starts and drains with `app`.
    """
    responder = Responder(service, provider, outbox=outbox)
    app.router.add_post(path, PostRoute(responder, address).handle)
    if wsdl:
        mount_description(app, path, service, provider, address)
    if outbox is not None:
        run_with(app, outbox, provider)


def mount_inbox(app: web.Application, path: str, inbox: Inbox) -> None:
    """Add the route on which the replies to `client.call(..., reply_to=inbox)` arrive."""
    app.router.add_post(path, PostRoute(inbox, inbox.address).handle)


def mount_description(
    app: web.Application, path: str, service: Service, provider: Provider, address: str | None
) -> None:
    async def show_wsdl(request: web.Request) -> web.Response:
        return _description(request, service, address or public_address(request, provider))

    app.router.add_get(path, show_wsdl)


def _description(request: web.Request, service: Service, address: str) -> web.Response:
    from wsf_bindings.wsdl.describing import describe  # most servers are never asked
    from wsf_bindings.wsdl.markup import XML_SCHEMA

    query, content_type = request.query_string.lower(), "text/xml; charset=utf-8"
    if query in ("wsdl", "wsdl=", "singlewsdl"):
        return response_for(Packet(describe(service, address), content_type))
    if query == "xsd=xml":
        return response_for(Packet(XML_SCHEMA, content_type))
    hint = Fault("this is a SOAP service: POST a message, or add ?wsdl for its description")
    response = response_for(refusal_packet(service.service_type, Packet(b""), hint, 405))
    response.headers["Allow"] = "POST"
    return response
