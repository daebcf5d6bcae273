"""A store in Redis, shared by any number of machines."""

import math
from typing import Any, Self
from urllib.parse import urlsplit

from redis import RedisError, ResponseError
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from wsf.errors import ConfigError, StoreError
from wsf.stores.batching import BatchingStore, Operation

_INCREMENT = """
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return count
"""


class RedisStore(BatchingStore):
    """Needs Redis 6.2 or later. Lifetimes run on the server's clock."""

    def __init__(self, url: str, *, timeout: float = 2) -> None:
        super().__init__()
        # Never retried: a write whose answer was lost would then look like a replay.
        options: dict[str, Any] = {"retry": Retry(NoBackoff(), 0)}
        if url.startswith("rediss:"):
            options["ssl_check_hostname"] = True  # off by default before redis-py 6
        try:
            self._place = _place_of(url)
            self._redis = Redis.from_url(
                url, socket_timeout=timeout, socket_connect_timeout=timeout, **options
            )
        except ValueError:  # whose text may quote the password
            raise ConfigError(
                "the Redis URL is malformed; write redis://:password@host:port/0, with any "
                "special character in the password percent-encoded"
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
            results = await pipeline.execute(raise_on_error=False)
        except (RedisError, OSError) as error:
            raise self._failure(error) from None
        return [self._failure(each) if isinstance(each, Exception) else each for each in results]

    async def _check_keeps_entries(self) -> None:
        try:
            memory = await self._redis.info("memory")
        except ResponseError:  # a hosted service may hide it
            return
        except (RedisError, OSError) as error:
            raise self._failure(error) from None
        if memory.get("maxmemory") and memory.get("maxmemory_policy") != "noeviction":
            raise ConfigError(
                f"Redis at {self._place} evicts keys when it is full, which would let replays in; "
                "set maxmemory-policy to noeviction"
            )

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
