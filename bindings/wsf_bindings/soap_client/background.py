"""Runs coroutines for synchronous callers, on an event loop in a thread of its own.

So it works from any thread, and inside a loop that is already running, as in a notebook.
"""

import asyncio
import os
import threading
import weakref
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from wsf import ConfigError

_Result = TypeVar("_Result")


class Background:
    """The thread starts with the first call, and ends on `close` or when this is collected.

    `finish` is the last thing that it runs.
    """

    def __init__(self, finish: Callable[[], Awaitable[None]]) -> None:
        self._finish = finish
        self._lock = threading.Lock()
        self._running: tuple[_Loop, weakref.finalize[..., Background]] | None = None
        _all.add(self)

    def run(self, work: Callable[[], Awaitable[_Result]]) -> _Result:
        with self._lock:
            if self._running is None:
                loop = _Loop(self._finish)
                self._running = loop, weakref.finalize(self, loop.stop)
                self._running[1].atexit = False  # too late to talk to anyone
            future = self._running[0].submit(work)
        try:
            return future.result()
        finally:
            future.cancel()  # after Ctrl-C
            del future  # or an error's frames would hold the error, and with it the client

    def close(self) -> None:
        """Calls under way finish first."""
        with self._lock:
            running, self._running = self._running, None
        if running is not None:
            loop, stop = running
            stop()
            if loop.thread is not threading.current_thread():
                loop.thread.join()

    def _forget_the_parents(self) -> None:
        """Its thread is gone, and its connections are the parent's to use and to close."""
        if self._running is not None:
            self._running[1].detach()
        self._lock, self._running = threading.Lock(), None


class _Loop:
    def __init__(self, finish: Callable[[], Awaitable[None]]) -> None:
        self._finish = finish
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._calls: set[asyncio.Task[Any] | None] = set()
        self.thread = threading.Thread(target=self._serve, name="wsf-client", daemon=True)
        self.thread.start()

    def submit(self, work: Callable[[], Awaitable[_Result]]) -> Future[_Result]:
        if self.thread is threading.current_thread():
            raise ConfigError("a hook of a SoapClient cannot call that client, which waits for it")
        return asyncio.run_coroutine_threadsafe(self._counted(work), self._loop)

    def stop(self) -> None:
        """Never waits, because the garbage collector may call it in any thread."""
        # In two steps, like a submission, so that it cannot overtake one.
        self._loop.call_soon_threadsafe(self._loop.call_soon, self._stopping.set)

    async def _counted(self, work: Callable[[], Awaitable[_Result]]) -> _Result:
        self._calls.add(asyncio.current_task())
        try:
            return await work()
        finally:
            self._calls.discard(asyncio.current_task())

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._until_stopped())

    async def _until_stopped(self) -> None:
        await self._stopping.wait()
        await asyncio.gather(*filter(None, self._calls), return_exceptions=True)
        await self._finish()


def _after_a_fork() -> None:
    for each in _all:
        each._forget_the_parents()


_all: weakref.WeakSet[Background] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_a_fork)
