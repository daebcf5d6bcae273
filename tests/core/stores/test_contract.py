"""What every store must do."""

import asyncio
import sqlite3
import traceback
from contextlib import nullcontext
from datetime import timedelta
from pathlib import Path

import pytest

from tests.support import circle, daemons
from wsf import ConfigError, StoreError
from wsf.stores import MemoryStore, open_store
from wsf.stores.sqlite import SqliteStore

HOUR, MOMENT = timedelta(hours=1), timedelta(milliseconds=1)


@pytest.fixture(scope="module")
def redis():
    with daemons.Redis() as server:
        yield server


@pytest.fixture(params=["memory", "sqlite", pytest.param("redis", marks=pytest.mark.slow)])
async def pair(request, tmp_path):
    """Two handles on one store, as two workers would have, and a space that is empty."""
    location = request.getfixturevalue("redis").url if request.param == "redis" else tmp_path / "s"
    async with open_store("memory" if request.param == "memory" else location) as one:
        if request.param == "memory":
            yield one, one, tmp_path.name
        else:
            async with open_store(location) as other:
                yield one, other, tmp_path.name


async def test_values_are_kept_by_space_and_key(pair):
    one, other, space = pair
    assert await one.add(space, "k", b"\0\xff", HOUR) is True
    assert await other.add(space, "k", b"new", HOUR) is False
    assert await other.add(f"{space}2", "k", b"", HOUR) is True
    assert [await other.get(each, "k") for each in (space, f"{space}2", "none")] == [
        b"\0\xff",
        b"",
        None,
    ]
    assert [await other.take(space, "k"), await one.take(space, "k")] == [b"\0\xff", None]
    assert await one.add(space, "k", b"again", HOUR)


async def test_each_operation_is_atomic(pair):
    *stores, space = pair

    async def race(operation):
        return await asyncio.gather(*(operation(each) for each in stores * 50))

    assert sum(await race(lambda each: each.add(space, "a", b"v", HOUR))) == 1
    assert (await race(lambda each: each.take(space, "a"))).count(b"v") == 1
    assert sorted(await race(lambda each: each.increment(space, "n", HOUR))) == list(range(1, 101))
    assert await stores[0].get(space, "n") == b"100"


async def test_entries_end_with_their_first_lifetime(pair):
    one, other, space = pair
    await one.add(space, "short", b"v", MOMENT)
    await one.increment(space, "short count", MOMENT)
    await one.increment(space, "count", HOUR)
    await one.increment(space, "count", MOMENT)
    await asyncio.sleep(0.02)
    assert [await other.get(space, "short"), await other.take(space, "short")] == [None, None]
    assert await other.add(space, "short", b"v", HOUR)
    assert [await other.increment(space, key, HOUR) for key in ("short count", "count")] == [1, 3]


async def test_a_cancelled_caller_does_not_disturb_the_others(pair):
    one, _, space = pair
    calls = [asyncio.ensure_future(one.add(space, str(n), b"", HOUR)) for n in range(3)]
    await asyncio.sleep(0)
    calls[0].cancel()
    assert await asyncio.gather(*calls[1:]) == [True, True]


@pytest.mark.parametrize("kind", ["memory", "sqlite"])
async def test_a_full_space_refuses_keeps_what_it_has_and_recovers(tmp_path, kind):
    clock = circle.Clock()
    options = {"capacity": 2, "clock": clock}
    opened = (
        SqliteStore(tmp_path / "s", **options)
        if kind == "sqlite"
        else nullcontext(MemoryStore(**options))
    )
    async with opened as store:
        assert [await store.add("s", key, b"", HOUR) for key in "aba"] == [True, True, False]
        for attempt in (store.add("s", "c", b"", HOUR), store.increment("s", "c", HOUR)):
            with pytest.raises(StoreError, match="full of s entries"):
                await attempt
        assert await store.add("other", "c", b"", HOUR)
        clock.advance(hours=1)
        assert [await store.add("s", key, b"", HOUR) for key in "cd"] == [True, True]


@pytest.mark.slow
async def test_a_full_redis_refuses_and_an_evicting_one_is_not_used():
    with daemons.Redis("--maxmemory", "1") as server:
        async with open_store(server.url) as store:
            with pytest.raises(StoreError, match="maxmemory") as raised:
                await store.add("s", "k", b"secret", HOUR)
            assert "secret" not in str(raised.value)
            await store._redis.config_set("maxmemory-policy", "allkeys-lru")
        with pytest.raises(ConfigError, match="noeviction"):
            await open_store(server.url).__aenter__()
    with pytest.raises(StoreError, match=f"Redis at 127.0.0.1:{server.port}") as raised:
        await open_store(server.url).__aenter__()
    assert "hunter2" not in str(raised.value)


async def test_a_version_1_file_opens_whole_and_a_later_one_is_left_alone(tmp_path):
    connection = sqlite3.connect(tmp_path / "s")
    connection.executescript(Path(__file__).with_name("store-1.sql").read_text())
    async with open_store(tmp_path / "s") as store:
        assert await store.add("replay", "key", b"", HOUR) is False
        assert await store.increment("token-uses", "key", HOUR) == 2
    connection.execute("PRAGMA user_version = 2")
    connection.close()
    with pytest.raises(ConfigError, match="later wsf"):
        await open_store(tmp_path / "s").__aenter__()


async def test_a_store_that_cannot_be_opened_says_why(tmp_path):
    with pytest.raises(ConfigError, match="redis:// URL"):
        open_store("memcached://127.0.0.1")
    (tmp_path / "s").write_text("not a database" * 20)
    with pytest.raises(StoreError, match="not a database"):
        await open_store(tmp_path / "s").__aenter__()


async def test_sqlites_own_name_for_memory_is_a_file_like_any_other(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with open_store(":memory:") as one, open_store(":memory:") as other:
        assert [await each.add("s", "k", b"", HOUR) for each in (one, other)] == [True, False]


@pytest.mark.parametrize(
    "url",
    [
        "redis://:hunter2/x@127.0.0.1:1",
        "redis://:hunter2#x@127.0.0.1:1",
        "redis://:hunter2[x@127.0.0.1:1",
        "redis://localhost:2?hunter2@127.0.0.1:1",
        "redis://:hunter2@127.0.0.1:port",
        "redis://:hunter2@127.0.0.1:1?socket_timeout=soon",
    ],
)
def test_a_malformed_redis_url_is_explained_without_its_password(url):
    with pytest.raises(ConfigError, match="Redis URL") as raised:
        open_store(url)
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))
