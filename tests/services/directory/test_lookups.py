"""SQLite's lookups have their own connections, which must never lag behind or stall the loop."""

import asyncio
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import func, select

from wsf import StoreError
from wsf_services.directory import EndpointContext, Principal, ServiceContext, ServiceEntry, lookups
from wsf_services.directory.sql import SqlDirectory
from wsf_services.directory.tables import principals

COUNT = lookups.Lookup(select(func.count()).select_from(principals))


async def test_one_worker_sees_at_once_what_another_removes(tmp_path):
    alice, file = Principal("alice", {"mail": ("ä@example.test",)}), tmp_path / "d.sqlite"
    async with SqlDirectory(file) as worker, SqlDirectory(file) as other:
        for _ in range(3):
            await other.add_principal(alice)
            identifier = await other.identifier("alice", "urn:sp", create=True)
            assert await worker.principal_known_as(identifier, "urn:sp") == alice
            await other.remove_principal("alice")
            assert await worker.principal_known_as(identifier, "urn:sp") is None
            assert await worker.identifier("alice", "urn:sp", create=False) is None


async def test_a_failed_lookup_names_the_directory(tmp_path):
    async with SqlDirectory(tmp_path / "d.sqlite") as directory:
        with closing(sqlite3.connect(tmp_path / "d.sqlite")) as connection:
            connection.execute("DROP TABLE associations")
        with pytest.raises(StoreError, match=r"d\.sqlite failed: no such table"):
            await directory.services_of("alice")


async def test_a_long_lookup_moves_to_a_thread_that_ends_with_the_directory(tmp_path, monkeypatch):
    monkeypatch.setattr(lookups, "_MOST_SECONDS_ON_LOOP", -1)
    contexts = (ServiceContext(("urn:type",), (EndpointContext(("https://sp",), ("urn:m",)),)),)
    entries = [ServiceEntry("urn:sp", contexts, id=str(number)) for number in range(50)]
    before = set(threading.enumerate())
    async with SqlDirectory(tmp_path / "d.sqlite") as directory:
        await directory.add_principal(Principal("alice"))
        await directory.save_entries(entries, for_everyone=True)
        assert await directory.services_of("alice") == entries
        [reader] = (x for x in set(threading.enumerate()) - before if "wsf-directory" in x.name)
    assert not reader.is_alive()


async def test_a_lookup_that_was_broken_off_leaves_no_old_view_behind(tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "d.sqlite", isolation_level=None)) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        writer.execute("CREATE TABLE principals (name)")
        writer.executemany("INSERT INTO principals VALUES (?)", zip(range(500)))
        with closing(lookups.SqliteReader(str(tmp_path / "d.sqlite"), 10)) as reader:
            monkeypatch.setattr(lookups, "_MOST_SECONDS_ON_LOOP", -1)
            assert len(await reader.rows(lookups.Lookup(select(principals.c.name)), {})) == 500
            monkeypatch.setattr(lookups, "_MOST_SECONDS_ON_LOOP", 60)
            writer.execute("DELETE FROM principals")
            assert await reader.rows(COUNT, {}) == [(0,)]


async def test_the_loop_goes_on_while_a_lookup_waits_for_a_locked_file(tmp_path):
    with closing(sqlite3.connect(tmp_path / "d.sqlite", isolation_level=None)) as writer:
        writer.executescript(
            "CREATE TABLE principals (name); BEGIN EXCLUSIVE; INSERT INTO principals VALUES ('a')"
        )
        with closing(lookups.SqliteReader(str(tmp_path / "d.sqlite"), 10)) as reader:
            asyncio.get_running_loop().call_soon(writer.commit)
            assert await reader.rows(COUNT, {}) == [(1,)]


async def test_two_event_loops_never_use_one_connection_at_once(tmp_path, monkeypatch):
    """One would wait for SQLite's lock, holding the GIL that the other's time check needs."""
    with closing(sqlite3.connect(tmp_path / "d.sqlite", isolation_level=None)) as writer:
        writer.execute("CREATE TABLE principals (name)")
    with closing(lookups.SqliteReader(str(tmp_path / "d.sqlite"), 10)) as reader:
        connection, users, found = reader._on_loop, [], []

        class Interrupted:
            def execute(self, *arguments):
                users.append(threading.current_thread())
                if len(users) == 1:
                    with ThreadPoolExecutor(1) as other:
                        found.append(other.submit(asyncio.run, reader.rows(COUNT, {})).result())
                return connection.execute(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(reader, "_on_loop", Interrupted())
            found.append(await reader.rows(COUNT, {}))
    assert found == [[(0,)]] * 2
    assert users == [threading.current_thread()]
