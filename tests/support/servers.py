"""aiohttp servers on loopback."""

import asyncio
import socket
from contextlib import AsyncExitStack

from aiohttp import web

from wsf import server_ssl_context
from wsf_bindings import mount


async def stop(runner):
    """A TLS connection stays open until its peer answers the close, and an idle one never does."""
    transports = [each.transport for each in runner.server.connections if each.transport]
    await runner.cleanup()
    for each in transports:
        each.abort()
    await asyncio.sleep(0)


class Servers(AsyncExitStack):
    async def run(self, app, ssl_context=None, listener=None):
        """Return the server's origin."""
        runner = web.AppRunner(app, shutdown_timeout=0.1)
        await runner.setup()
        self.push_async_callback(stop, runner)
        listener = listener or socket.create_server(("127.0.0.1", 0))
        await web.SockSite(runner, listener, ssl_context=ssl_context).start()
        return f"{'https' if ssl_context else 'http'}://127.0.0.1:{runner.addresses[0][1]}"

    async def serve(self, service, provider, *, tls=False, **options):
        """Return the service's URL."""
        app = web.Application()
        mount(app, "/echo", service, provider, **options)
        return await self.run(app, server_ssl_context(provider) if tls else None) + "/echo"

    async def answer(self, handler):
        """Return the URL of a plain aiohttp handler."""
        app = web.Application()
        app.router.add_post("/echo", handler)
        return await self.run(app) + "/echo"
