"""Opens a store by name."""

import os
from contextlib import AbstractAsyncContextManager, nullcontext
from importlib.util import find_spec
from typing import Any

from wsf.clock import Clock, system_clock
from wsf.errors import ConfigError
from wsf.stores.memory import MemoryStore
from wsf.stores.store import Store

MEMORY = "memory"
_REDIS_SCHEMES = ("redis://", "rediss://", "unix://")


def open_store(
    location: str | os.PathLike[str], *, capacity: int | None = None, clock: Clock = system_clock
) -> AbstractAsyncContextManager[Store]:
    """Open a `Store`, as an async context manager.

    `location` is "memory", an SQLite file's path, or a Redis URL.

    `capacity` is the most entries of one kind. For Redis, set its own `maxmemory` instead.
    """
    options: dict[str, Any] = {} if capacity is None else {"capacity": capacity}
    if location == MEMORY:
        return nullcontext(MemoryStore(clock=clock, **options))
    if not isinstance(location, str) or "://" not in location:
        from wsf.stores.sqlite import SqliteStore

        return SqliteStore(location, clock=clock, **options)
    if not location.startswith(_REDIS_SCHEMES):
        raise ConfigError('the store must be "memory", the path of a file, or a redis:// URL')
    if find_spec("redis") is None:
        raise ConfigError("Redis needs a driver; install wsf with its `redis` extra")
    from wsf.stores.redis import RedisStore

    return RedisStore(location)
