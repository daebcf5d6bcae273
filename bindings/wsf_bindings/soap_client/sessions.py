"""The connections of a client, which are closed even if the client never is."""

import asyncio
import weakref
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from typing import Generic, TypeVar

_Opened = TypeVar("_Opened")


@dataclass
class _Session(Generic[_Opened]):
    opening: asyncio.Lock = field(default_factory=asyncio.Lock)
    stack: AsyncExitStack = field(default_factory=AsyncExitStack)
    opened: _Opened | None = None


class Sessions(Generic[_Opened]):
    """One for each event loop, since a connection works only on the loop that made it.

    `connect` is an asynchronous generator, so its loop finishes it when it is dropped, and when
    that loop ends.
    """

    def __init__(self) -> None:
        self._by_loop: dict[asyncio.AbstractEventLoop, _Session[_Opened]] = {}
        # Held from outside, so that the garbage collector never finds a session that is still open.
        weakref.finalize(self, self._by_loop.clear)

    async def current(self, open_one: Callable[[AsyncExitStack], Awaitable[_Opened]]) -> _Opened:
        loop = asyncio.get_running_loop()
        if (session := self._by_loop.get(loop)) is None:
            for ended in [each for each in list(self._by_loop) if each.is_closed()]:
                self._by_loop.pop(ended, None)
            session = self._by_loop[loop] = _Session()
        if session.opened is None:
            async with session.opening:
                if session.opened is None:
                    session.opened = await open_one(session.stack)
        return session.opened

    async def close_current(self) -> None:
        if session := self._by_loop.pop(asyncio.get_running_loop(), None):
            await session.stack.aclose()
