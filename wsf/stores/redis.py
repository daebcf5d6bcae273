"""A store in Redis, shared by any number of machines."""

import logging
import math
from contextlib import suppress
from time import monotonic
from typing import Any, Self
from urllib.parse import urlsplit

from redis import RedisError, ResponseError
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import OutOfMemoryError

from wsf.errors import ConfigError, StoreError
from wsf.stores.batching import BatchingStore, Operation

_log = logging.getLogger("wsf")
_RECHECK_SECONDS = 60
_INCREMENT = """
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return count
"""


class RedisStore(BatchingStore):
    """Needs Redis 6.2 or later. Lifetimes run on the server's clock."""

    def __init__(self, url: str, *, timeout: float = 2) -> None:
        super().__init__()
        self._checked_until = 0.0
        self._has_warned = False
        # Never retried: a write whose answer was lost would then look like a replay.
        options: dict[str, Any] = {"retry": Retry(NoBackoff(), 0)}
        if url.startswith("rediss:"):
            options["ssl_check_hostname"] = True  # off by default before redis-py 6
        try:
            self._place = _place_of(url)
            self._redis = Redis.from_url(
                url, socket_timeout=timeout, socket_connect_timeout=timeout, **options
            )
            pool = self._redis.connection_pool
            pool.connection_class(**pool.connection_kwargs)  # refuses an unknown parameter
        except (ValueError, TypeError, RedisError):  # whose text may quote the password
            raise ConfigError(
                "the Redis URL is malformed or has an unknown parameter; write "
                "redis://:password@host:port/0, with any special character in the password "
                "percent-encoded"
            ) from None

    async def __aenter__(self) -> Self:
        try:
            await self._check_keeps_entries()
        except BaseException:
            await self._redis.aclose()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._drain()
        await self._redis.aclose()

    async def _run(self, batch: list[Operation]) -> list[object]:
        pipeline = self._redis.pipeline(transaction=False)
        for operation in batch:
            pipeline.execute_command(*_command(operation))
        try:
            if monotonic() >= self._checked_until:
                await self._check_keeps_entries()
            results = await pipeline.execute(raise_on_error=False)
        except (RedisError, OSError, ConfigError) as error:
            await self._start_afresh()
            raise self._failure(error) from None
        errors = [each for each in results if isinstance(each, Exception)]
        if not all(isinstance(each, OutOfMemoryError) for each in errors):
            await self._start_afresh()
        return [self._failure(each) if isinstance(each, Exception) else each for each in results]

    async def _start_afresh(self) -> None:
        """After a failover the name leads to another server, which only a new connection finds."""
        self._checked_until = 0
        with suppress(RedisError, OSError):
            await self._redis.connection_pool.disconnect()

    async def _check_keeps_entries(self) -> None:
        try:
            settings = await self._memory_settings()
        except (RedisError, OSError) as error:
            raise self._failure(error) from None
        if settings is None and not self._has_warned:
            self._has_warned = True
            _log.warning(
                "cannot tell whether Redis at %s evicts keys, which would let replays in; allow "
                "our user INFO, or make sure that maxmemory-policy is noeviction",
                self._place,
            )
        if settings is not None and settings[0] and settings[1] != "noeviction":
            raise ConfigError(
                f"Redis at {self._place} evicts keys when it is full, which would let replays in; "
                "set maxmemory-policy to noeviction"
            )
        self._checked_until = monotonic() + _RECHECK_SECONDS

    async def _memory_settings(self) -> tuple[int, str] | None:
        """The limit and the policy. An ACL or a hosted service may hide either way to ask."""
        with suppress(ResponseError, KeyError):
            info = await self._redis.info("memory")
            return int(info["maxmemory"]), info["maxmemory_policy"]
        with suppress(ResponseError, KeyError):
            config = await self._redis.config_get("maxmemory*")
            return int(config["maxmemory"] or 0), str(config["maxmemory-policy"])
        return None

    def _failure(self, error: Exception) -> StoreError:
        # What comes before is the failed command, with its value.
        cause = str(error).rpartition("caused error: ")[2] or type(error).__name__
        return StoreError(f"Redis at {self._place} failed: {cause}")


def _place_of(url: str) -> str:
    parts = urlsplit(url)
    # An unescaped / ? or # in a password would turn the start of it into the host or port.
    if parts.scheme != "unix" and "@" in parts.path + parts.query + parts.fragment:
        raise ValueError
    return parts.netloc.rpartition("@")[2] or parts.path


def _command(operation: Operation) -> tuple[str | bytes | int, ...]:
    key = f"wsf:1:{operation.space}:{operation.key}"
    milliseconds = max(1, math.ceil(operation.seconds * 1000))
    commands: dict[str, tuple[str | bytes | int, ...]] = {
        "add": ("SET", key, operation.value, "NX", "PX", milliseconds),
        "get": ("GET", key),
        "take": ("GETDEL", key),
        "increment": ("EVAL", _INCREMENT, 1, key, milliseconds),
    }
    return commands[operation.kind]
