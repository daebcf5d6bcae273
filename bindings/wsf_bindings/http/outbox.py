"""Runs an outbox for as long as an application runs."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from weakref import WeakKeyDictionary, WeakSet

from wsf import ConfigError, Outbox, Provider
from wsf_bindings.http.client import HttpTransport, new_session

_OWNERS: WeakKeyDictionary[Outbox, Provider] = WeakKeyDictionary()
_RUNNING: WeakSet[Outbox] = WeakSet()


def claim(outbox: Outbox, provider: Provider) -> None:
    if _OWNERS.setdefault(outbox, provider) is not provider:
        raise ConfigError("an outbox delivers with one provider's TLS key; give each its own")


@asynccontextmanager
async def delivering(outbox: Outbox, provider: Provider) -> AsyncIterator[None]:
    """An outbox that several services share runs once, with the first of them to start."""
    if outbox in _RUNNING:
        yield
        return
    started, stop = asyncio.Event(), asyncio.Event()

    async def run() -> None:
        # The outbox counts connections by partner, and two partners may share a host.
        session = new_session(connections_per_host=0)
        async with session, outbox.running(HttpTransport(provider, session)):
            started.set()
            await stop.wait()

    _RUNNING.add(outbox)
    # A task of its own, because a server may start and clean up from two different tasks.
    task = asyncio.create_task(run())
    try:
        await started.wait()
        yield
    finally:
        _RUNNING.discard(outbox)
        stop.set()
        await task
