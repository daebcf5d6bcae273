"""Delivers replies to a ReplyTo or FaultTo address, in the background."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

import anyio
from anyio.abc import TaskGroup

from wsf.errors import CallError
from wsf.security.mechanism import Peer
from wsf.soap.packet import Packet
from wsf.transport import Transport, backoff_seconds

_log = logging.getLogger("wsf")
_ATTEMPT_SECONDS = 10
_WORTH_RETRYING = (408, 429)


class Outbox:
    """Holds up to `capacity` exchanges, in memory only.

    A delivery is tried `attempts` times, `backoff` seconds apart at first and then ever twice that.
    Shutdown waits `drain_seconds` for what is left.
    """

    def __init__(
        self,
        *,
        capacity: int = 10_000,
        attempts: int = 8,
        backoff: float = 0.5,
        drain_seconds: float = 30,
    ) -> None:
        self._capacity = capacity
        self._attempts = attempts
        self._backoff = backoff
        self._drain_seconds = drain_seconds
        self._running: tuple[TaskGroup, Transport] | None = None
        self._is_open = False
        self._pending = 0

    @property
    def has_room(self) -> bool:
        return self._is_open and self._pending < self._capacity

    @asynccontextmanager
    async def running(self, transport: Transport) -> AsyncIterator[None]:
        """For a binding: work is accepted inside the block, and drained when it ends."""
        try:
            async with anyio.create_task_group() as tasks:
                self._running, self._is_open = (tasks, transport), True
                try:
                    yield
                finally:
                    self._is_open = False
                    tasks.cancel_scope.deadline = anyio.current_time() + self._drain_seconds
        finally:
            self._running = None

    def start(self, message_id: str | None, work: Callable[[], Awaitable[None]]) -> None:
        """Run `work`, which ends in `deliver`, for the request `message_id`."""
        if self._running is None:
            _log.error("the answer to %r is lost: the outbox has stopped", message_id)
            return
        self._pending += 1
        self._running[0].start_soon(self._run, message_id, work)

    async def deliver(self, address: str, packet: Packet, peer: Peer) -> None:
        """Every attempt sends the same bytes, so the receiver can tell a duplicate."""
        problem = "the outbox has stopped"
        for attempt in range(self._attempts):
            if attempt:
                await anyio.sleep(backoff_seconds(self._backoff, attempt))
            status, problem = await self._attempt(address, packet, peer)
            if status is not None and 200 <= status < 300:
                return
            if status is not None and status < 500 and status not in _WORTH_RETRYING:
                break
        raise CallError(problem)

    async def _attempt(self, address: str, packet: Packet, peer: Peer) -> tuple[int | None, str]:
        try:
            with anyio.move_on_after(_ATTEMPT_SECONDS):
                if self._running is not None:
                    status = (await self._running[1].send(address, packet, peer)).status
                    return status, f"{address} answered HTTP {status}"
        except CallError as error:
            return None, str(error)
        return None, f"{address} did not answer in {_ATTEMPT_SECONDS} s"

    async def _run(self, message_id: str | None, work: Callable[[], Awaitable[None]]) -> None:
        try:
            await work()
        except anyio.get_cancelled_exc_class():
            _log.error("the answer to %r is lost: shutdown could not wait for it", message_id)
            raise
        except Exception as error:
            is_bug = not isinstance(error, CallError)
            _log.error("the answer to %r is lost: %s", message_id, error, exc_info=is_bug)
        finally:
            self._pending -= 1
