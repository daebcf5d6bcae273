"""A store for an owner that cannot await its opening or its closing."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from contextvars import Context
from datetime import timedelta
from typing import TypeAlias

from wsf.errors import StoreError
from wsf.stores.store import Store

_Opened: TypeAlias = asyncio.Future[Store | Exception]


class OnDemandStore:
    """Opens at first use in each event loop, and closes when that loop ends its tasks."""

    def __init__(self, opener: Callable[[], AbstractAsyncContextManager[Store]]) -> None:
        self._opener = opener
        self._open: dict[asyncio.AbstractEventLoop, tuple[_Opened, asyncio.Task[None]]] = {}

    async def add(self, space: str, key: str, value: bytes, lifetime: timedelta) -> bool:
        return await (await self._store()).add(space, key, value, lifetime)

    async def get(self, space: str, key: str) -> bytes | None:
        return await (await self._store()).get(space, key)

    async def take(self, space: str, key: str) -> bytes | None:
        return await (await self._store()).take(space, key)

    async def increment(self, space: str, key: str, lifetime: timedelta) -> int:
        return await (await self._store()).increment(space, key, lifetime)

    async def _store(self) -> Store:
        loop = asyncio.get_running_loop()
        if loop not in self._open:
            new: _Opened = loop.create_future()
            # In the caller's context, it would keep that caller's request for good.
            self._open[loop] = new, loop.create_task(self._hold(new), context=Context())
        opened = self._open[loop][0]
        store = opened.result() if opened.done() else await asyncio.shield(opened)
        if isinstance(store, Exception):
            raise StoreError(str(store)) from store
        return store

    async def _hold(self, opened: _Opened) -> None:
        """After a failure, the next use tries again."""
        loop = opened.get_loop()
        try:
            async with self._opener() as store:
                opened.set_result(store)
                try:
                    await loop.create_future()
                finally:
                    del self._open[loop]
        except Exception as error:
            if opened.done():
                raise
            del self._open[loop]
            opened.set_result(error)
