"""Delivers replies to a ReplyTo or FaultTo address, in the background."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

import anyio
from anyio.abc import TaskGroup

from wsf.addressing.faults import endpoint_unavailable
from wsf.errors import CallError
from wsf.message.messages import Incoming
from wsf.message.policy import Peer
from wsf.message.transport import Transport, backoff_seconds
from wsf.settings import require_numbers
from wsf.shares import Shares, Turns
from wsf.soap.packet import Packet

_log = logging.getLogger("wsf")
_ATTEMPT_SECONDS = 10
_CONNECTIONS_PER_PARTNER = 100
_WORTH_RETRYING = (408, 429)


class Outbox:
    """Lets a service deliver replies to the callback addresses of its partners. Give it to `mount`.

    It holds up to `capacity` exchanges whose requests come to `capacity_bytes`, in memory only.
    Each partner has a share of both, and connections of its own. A delivery is tried `attempts`
    times, and the wait between tries starts at `backoff` seconds and doubles. Shutdown waits
    `drain_seconds` for what is left.
    """

    def __init__(
        self,
        *,
        capacity: int = 10_000,
        capacity_bytes: int = 512 * 1024 * 1024,
        attempts: int = 8,
        backoff: float = 0.5,
        drain_seconds: float = 30,
    ) -> None:
        require_numbers(capacity=capacity, capacity_bytes=capacity_bytes, attempts=attempts)
        require_numbers(backoff=backoff, drain_seconds=drain_seconds)
        self._capacity = capacity
        self._capacity_bytes = capacity_bytes
        self._attempts = attempts
        self._backoff = backoff
        self._drain_seconds = drain_seconds
        self._running: tuple[TaskGroup, Transport] | None = None
        self._is_open = False
        self._exchanges = Shares()
        self._bytes = Shares()
        self._sending = Turns(_CONNECTIONS_PER_PARTNER)

    @property
    def has_room(self) -> bool:
        """Whether the outbox is running and is not full."""
        return self._is_open and self._exchanges.total < self._capacity

    def check_room(self, request: Incoming) -> None:
        """Raise an `EndpointUnavailable` fault unless there is room for this request."""
        if not self.has_room:
            raise endpoint_unavailable("the outbox is full, or is not running")
        # Nothing is held back if nobody else could ask for it.
        if not self._fits(request) and not (_is_alone(request) and self._fits(request, True)):
            raise endpoint_unavailable("the outbox is full for this partner")

    def _fits(self, request: Incoming, is_alone: bool = False) -> bool:
        party, size = request.sender, len(request.packet.data)
        has_place = self._exchanges.has_room(party, 1, self._capacity, is_alone=is_alone)
        return has_place and self._bytes.has_room(
            party, size, self._capacity_bytes, is_alone=is_alone
        )

    @asynccontextmanager
    async def running(self, transport: Transport) -> AsyncIterator[None]:
        """Accept work inside the block, and drain it at the end. A server binding enters this."""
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

    def start(self, request: Incoming, work: Callable[[], Awaitable[None]]) -> None:
        """Run `work`, which ends in `deliver`."""
        if self._running is None:
            _log.error("the answer to %r is lost: the outbox has stopped", request.message_id)
            return
        request.packet.keep()
        self._count(request, 1)
        self._running[0].start_soon(self._run, request, work)

    async def deliver(self, request: Incoming, address: str, packet: Packet, peer: Peer) -> None:
        """Send a reply. Every attempt has the same bytes, so the receiver can tell a duplicate."""
        problem = "the outbox has stopped"
        for attempt in range(self._attempts):
            if attempt:
                await anyio.sleep(backoff_seconds(self._backoff, attempt))
            status, problem = await self._attempt(request.sender, address, packet, peer)
            if status is not None and 200 <= status < 300:
                return
            if status is not None and status < 500 and status not in _WORTH_RETRYING:
                break
        raise CallError(problem)

    async def _attempt(
        self, party: str | None, address: str, packet: Packet, peer: Peer
    ) -> tuple[int | None, str]:
        try:
            with anyio.move_on_after(_ATTEMPT_SECONDS):
                async with self._sending.of(party):
                    if self._running is not None:
                        status = (await self._running[1].send(address, packet, peer)).status
                        return status, f"{address} answered HTTP {status}"
        except CallError as error:
            return None, str(error)
        return None, f"{address} did not answer in {_ATTEMPT_SECONDS} s"

    async def _run(self, request: Incoming, work: Callable[[], Awaitable[None]]) -> None:
        message_id = request.message_id
        try:
            await work()
        except anyio.get_cancelled_exc_class():
            _log.error("the answer to %r is lost: shutdown could not wait for it", message_id)
            raise
        except Exception as error:
            is_bug = not isinstance(error, CallError)
            _log.error("the answer to %r is lost: %s", message_id, error, exc_info=is_bug)
        finally:
            self._count(request, -1)
            request.packet.keep(is_kept=False)
            request.packet.release()

    def _count(self, request: Incoming, sign: int) -> None:
        self._exchanges.add(request.sender, sign)
        self._bytes.add(request.sender, sign * len(request.packet.data))


def _is_alone(request: Incoming) -> bool:
    others = (each for each in request.provider.trust if each.id != request.sender)
    return not any(each.may_send and each.addresses for each in others)
