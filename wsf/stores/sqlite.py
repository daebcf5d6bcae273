"""A store in a file, shared by the processes of one machine."""

import asyncio
import os
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self, TypeVar

from wsf.clock import Clock, system_clock
from wsf.errors import ConfigError, StoreError
from wsf.stores.batching import BatchingStore, Operation

_VERSION = 1
_SCHEMA = (
    "CREATE TABLE entries (space TEXT, key TEXT, value BLOB NOT NULL, expires REAL NOT NULL,"
    " PRIMARY KEY (space, key)) WITHOUT ROWID",
    "CREATE INDEX entries_by_expiry ON entries (expires)",
    "CREATE TABLE sizes (space TEXT PRIMARY KEY, size INTEGER NOT NULL)",
    "CREATE TRIGGER grow AFTER INSERT ON entries BEGIN INSERT INTO sizes VALUES (new.space, 1)"
    " ON CONFLICT (space) DO UPDATE SET size = size + 1; END",
    "CREATE TRIGGER shrink AFTER DELETE ON entries BEGIN"
    " UPDATE sizes SET size = size - 1 WHERE space = old.space; END",
    f"PRAGMA user_version = {_VERSION}",
)
_ADD = """
    INSERT INTO entries SELECT :space, :key, :value, :expires
    WHERE coalesce((SELECT size FROM sizes WHERE space = :space), 0) < :capacity
    ON CONFLICT (space, key) DO UPDATE SET value = :value, expires = :expires WHERE expires <= :now
"""
_GET = "SELECT value FROM entries WHERE space = :space AND key = :key AND expires > :now"
_SET = "UPDATE entries SET value = :value WHERE space = :space AND key = :key"
_DELETE = "DELETE FROM entries WHERE space = :space AND key = :key"
_REMOVE_EXPIRED = """
    DELETE FROM entries WHERE (space, key) IN
    (SELECT space, key FROM entries WHERE expires <= ? ORDER BY expires LIMIT ?)
"""
_REMOVALS_PER_OPERATION = 8
_WAIT_SECONDS = 5
_Result = TypeVar("_Result")


class SqliteStore(BatchingStore):
    """An entry outlives a crash of the process. A power cut can lose the last moments' entries."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        capacity: int = 10_000_000,
        clock: Clock = system_clock,
    ) -> None:
        super().__init__()
        self._path = Path(path).absolute()  # or ":memory:" would be shared with nobody
        self._capacity = capacity
        self._clock = clock
        self._thread = ThreadPoolExecutor(1, "wsf-store")

    async def __aenter__(self) -> Self:
        self._connection = await self._in_thread(self._open)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._drain()
        await self._in_thread(self._connection.close)
        self._thread.shutdown()

    async def _run(self, batch: list[Operation]) -> list[object]:
        return await self._in_thread(lambda: self._transact(batch))

    async def _in_thread(self, work: Callable[[], _Result]) -> _Result:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work)
        except (sqlite3.Error, OSError) as error:
            raise StoreError(f"the store {self._path} failed: {error}") from error

    def _open(self) -> sqlite3.Connection:
        with suppress(FileExistsError):
            self._path.touch(mode=0o600, exist_ok=False)
        connection = sqlite3.connect(self._path, timeout=_WAIT_SECONDS, isolation_level=None)
        with suppress(sqlite3.OperationalError):  # another process is making the same change
            connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            [version] = connection.execute("PRAGMA user_version").fetchone()
            if version > _VERSION:
                raise ConfigError(f"the store {self._path} is from a later wsf; upgrade wsf")
            for statement in () if version else _SCHEMA:
                connection.execute(statement)
        return connection

    def _transact(self, batch: list[Operation]) -> list[object]:
        with self._connection as connection:
            connection.execute("BEGIN IMMEDIATE")
            now = self._clock().timestamp()
            connection.execute(_REMOVE_EXPIRED, (now, _REMOVALS_PER_OPERATION * len(batch)))
            return [self._apply(each, now) for each in batch]

    def _apply(self, operation: Operation, now: float) -> object:
        execute, kind = self._connection.execute, operation.kind
        values = operation._asdict() | {
            "now": now,
            "expires": now + operation.seconds,
            "capacity": self._capacity,
        }
        if kind in ("add", "increment") and execute(_ADD, values).rowcount:
            return 1
        [value] = execute(_GET, values).fetchone() or [None]
        if kind == "take":
            execute(_DELETE, values)
        if kind in ("get", "take"):
            return value
        if value is None:
            return StoreError(
                f"the store is full of {operation.space} entries; raise its `capacity`"
            )
        if kind == "add":
            return False
        execute(_SET, values | {"value": b"%d" % (int(value) + 1)})
        return int(value) + 1
