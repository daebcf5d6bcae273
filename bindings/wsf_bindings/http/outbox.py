"""Runs an outbox for as long as an aiohttp application runs."""

import asyncio
from collections.abc import AsyncIterator
from weakref import WeakKeyDictionary

from aiohttp import web

from wsf import ConfigError, Outbox, Provider
from wsf_bindings.http.client import HttpTransport, new_session

_OWNERS: WeakKeyDictionary[Outbox, Provider] = WeakKeyDictionary()


def run_with(app: web.Application, outbox: Outbox, provider: Provider) -> None:
    """An outbox that several services share runs once, with the first of their applications."""
    if outbox in _OWNERS:
        if _OWNERS[outbox] is not provider:
            raise ConfigError("an outbox delivers with one provider's TLS key; give each its own")
        return
    _OWNERS[outbox] = provider

    async def run(started: asyncio.Event, stop: asyncio.Event) -> None:
        # The outbox counts connections by partner, and two partners may share a host.
        session = new_session(connections_per_host=0)
        async with session, outbox.running(HttpTransport(provider, session)):
            started.set()
            await stop.wait()

    async def lifetime(_app: web.Application) -> AsyncIterator[None]:
        # A task of its own, because aiohttp may start and clean up from two different tasks.
        started, stop = asyncio.Event(), asyncio.Event()
        task = asyncio.create_task(run(started, stop))
        await started.wait()
        yield
        stop.set()
        await task

    app.cleanup_ctx.append(lifetime)
