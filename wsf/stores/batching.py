"""Sends the operations that arrive together to a store in one go."""

import asyncio
from datetime import timedelta
from typing import Any, Literal, NamedTuple

from wsf.errors import StoreError


class Operation(NamedTuple):
    kind: Literal["add", "get", "take", "increment"]
    space: str
    key: str
    value: bytes = b""
    seconds: float = 0


class BatchingStore:
    """While one batch is under way the next one fills, so a busy store costs less for each."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Operation, asyncio.Future[Any]]] = []
        self._flushing: asyncio.Task[None] | None = None

    async def add(self, space: str, key: str, value: bytes, lifetime: timedelta) -> bool:
        return bool(
            await self._submit(Operation("add", space, key, value, lifetime.total_seconds()))
        )

    async def get(self, space: str, key: str) -> bytes | None:
        value: bytes | None = await self._submit(Operation("get", space, key))
        return value

    async def take(self, space: str, key: str) -> bytes | None:
        value: bytes | None = await self._submit(Operation("take", space, key))
        return value

    async def increment(self, space: str, key: str, lifetime: timedelta) -> int:
        return int(
            await self._submit(Operation("increment", space, key, b"1", lifetime.total_seconds()))
        )

    async def _run(self, batch: list[Operation]) -> list[object]:
        """One result for each operation, which may be a `StoreError`. Raise to fail them all."""
        raise NotImplementedError

    async def _drain(self) -> None:
        if self._flushing is not None:
            await asyncio.shield(self._flushing)

    def _submit(self, operation: Operation) -> asyncio.Future[Any]:
        loop = asyncio.get_running_loop()
        self._waiting.append((operation, future := loop.create_future()))
        if self._flushing is None:
            self._flushing = loop.create_task(self._flush())
        return future

    async def _flush(self) -> None:
        try:
            while self._waiting:
                batch, self._waiting = self._waiting, []
                try:
                    results = await self._run([operation for operation, _ in batch])
                except Exception as error:
                    results = [StoreError(str(error)) for _ in batch]
                for (_, future), result in zip(batch, results, strict=True):
                    _settle(future, result)
        finally:
            self._flushing = None


def _settle(future: asyncio.Future[Any], result: object) -> None:
    if future.done():  # its caller was cancelled
        return
    if isinstance(result, StoreError):
        future.set_exception(result)
    else:
        future.set_result(result)
