"""What domain and realm authorities have in common."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from wsf import BARE, CLIENT_TLS_NULL, Request, Service
from wsf_bindings.http.route import PostRoute
from wsf_bindings.http.server import mount_description
from wsf_services.authxml.messages import NAMESPACE, RESPONSE_TO
from wsf_services.authxml.party import Party
from wsf_services.authxml.receiving import Handlers, Receiver
from wsf_services.authxml.sending import Sender


class Authority:
    def __init__(self, party: Party, handlers: Handlers, timeout: float) -> None:
        self.provider = party.provider
        """The provider whose keys and partners are used."""
        self.name = party.name
        """The name of this domain or realm."""
        self._party = party
        self._receiver = Receiver(party, handlers)
        self._description = _description(handlers)
        self._sender = Sender(party, timeout)

    def mount(self, app: web.Application, path: str) -> None:
        """Take messages at `path`, as plain HTTP or SOAP, and run for as long as `app` does."""

        async def run(_: web.Application) -> AsyncIterator[None]:
            async with self.running():
                yield

        app.router.add_post(path, PostRoute(self._receiver, None).handle)
        mount_description(app, path, self._description, self.provider, None)
        app.cleanup_ctx.append(run)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Run an authority that sends messages, and is not mounted. Use it with `async with`."""
        async with self._sender.connected():
            yield


def _description(handlers: Handlers) -> Service:
    """Only for `?wsdl`, which shows the unsigned SOAP form. No request passes through it."""
    service = Service(NAMESPACE, mechanisms=[CLIENT_TLS_NULL], profile=BARE)
    for kind in handlers:
        response = RESPONSE_TO.get(kind)
        service.action(
            NAMESPACE + kind.name,
            element=f"{{{NAMESPACE}}}{kind.name}",
            reply_element=f"{{{NAMESPACE}}}{response.name}" if response else None,
            one_way=response is None,
        )(_unreached)
    return service


async def _unreached(_: Request) -> None:
    raise AssertionError("the description is never mounted for requests")
