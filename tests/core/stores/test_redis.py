"""A Redis that hides its settings, changes them, or is demoted."""

import asyncio
from contextlib import asynccontextmanager, suppress
from datetime import timedelta

import pytest
from redis.asyncio import Redis

from tests.support import daemons
from wsf import ConfigError, StoreError
from wsf.stores import open_store
from wsf.stores import redis as redis_store

pytestmark = pytest.mark.slow

HOUR = timedelta(hours=1)
EVICTING = ("--maxmemory", "50mb", "--maxmemory-policy", "volatile-lru")


async def command(server, *words):
    async with Redis.from_url(server.url) as client:
        await client.execute_command(*words)


@asynccontextmanager
async def name_for(ports):
    """Like a DNS name: each new connection goes to the last of `ports`."""

    async def pump(reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)
        writer.close()

    async def forward(reader, writer):
        behind = await asyncio.open_connection("127.0.0.1", ports[-1])
        await asyncio.gather(pump(reader, behind[1]), pump(behind[0], writer))

    async with await asyncio.start_server(forward, "127.0.0.1", 0) as front:
        yield f"redis://:hunter2@127.0.0.1:{front.sockets[0].getsockname()[1]}"


@pytest.mark.parametrize("operation", ["add", "increment"])
async def test_the_store_leaves_a_demoted_primary_and_checks_the_new_one(operation):
    with daemons.Redis() as old, daemons.Redis(*EVICTING) as new:
        async with name_for(ports := [old.port]) as url, open_store(url) as store:
            arguments = ("s", "k", b"", HOUR) if operation == "add" else ("s", "k", HOUR)
            await command(old, "REPLICAOF", "127.0.0.1", new.port)
            ports.append(new.port)
            for cause in ("read only", "evicts"):
                with pytest.raises(StoreError, match=cause):
                    await getattr(store, operation)(*arguments)
            await command(new, "CONFIG", "SET", "maxmemory-policy", "noeviction")
            assert await getattr(store, operation)(*arguments) == 1


async def test_a_server_that_begins_to_evict_is_refused(monkeypatch):
    monkeypatch.setattr(redis_store, "_RECHECK_SECONDS", 0)
    with daemons.Redis("--maxmemory", "50mb") as server:
        async with open_store(server.url) as store:
            assert await store.add("s", "a", b"", HOUR)
            await command(server, "CONFIG", "SET", "maxmemory-policy", "allkeys-lru")
            with pytest.raises(StoreError, match="evicts"):
                await store.add("s", "b", b"", HOUR)


async def test_with_info_denied_config_is_asked_and_with_both_denied_we_warn(caplog, monkeypatch):
    monkeypatch.setattr(redis_store, "_RECHECK_SECONDS", 0)
    with daemons.Redis(*EVICTING) as server:
        await command(server, "ACL", "SETUSER", "default", "-info")
        with pytest.raises(ConfigError, match="evicts"):
            await open_store(server.url).__aenter__()
        await command(server, "ACL", "SETUSER", "default", "-config")
        async with open_store(server.url) as store:
            assert await store.add("s", "k", b"", HOUR)
    assert caplog.text.count("cannot tell whether Redis") == 1


async def test_a_password_may_have_special_characters_if_they_are_encoded():
    with daemons.Redis("--requirepass", "a/b@c#") as server:
        async with open_store(server.url.replace("hunter2", "a%2Fb%40c%23")) as store:
            assert await store.add("s", "k", b"", HOUR)


def test_an_unknown_parameter_is_refused():
    with pytest.raises(ConfigError, match="unknown parameter"):
        open_store("redis://127.0.0.1:1?colour=red")
