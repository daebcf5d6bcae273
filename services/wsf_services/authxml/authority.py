"""What domain and realm authorities have in common."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from wsf_bindings.http_route import PostRoute
from wsf_services.authxml.party import Party
from wsf_services.authxml.receiving import Handlers, Receiver
from wsf_services.authxml.sending import Sender


class Authority:
    def __init__(self, party: Party, handlers: Handlers, timeout: float) -> None:
        self.provider = party.provider
        self.name = party.name
        self._party = party
        self._receiver = Receiver(party, handlers)
        self._sender = Sender(party, timeout)

    def mount(self, app: web.Application, path: str) -> None:
        """Take messages at `path`, as plain HTTP or SOAP, and run for as long as `app` does."""

        async def run(_: web.Application) -> AsyncIterator[None]:
            async with self.running():
                yield

        app.router.add_post(path, PostRoute(self._receiver, None).handle)
        app.cleanup_ctx.append(run)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """For an authority that sends messages, and is not mounted."""
        async with self._sender.connected():
            yield
