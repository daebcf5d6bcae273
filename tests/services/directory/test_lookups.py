"""SQLite's lookups have a connection of their own, which must never lag behind."""

import sqlite3
import threading
from contextlib import closing

import pytest

from wsf import StoreError
from wsf_services.directory import Principal
from wsf_services.directory.sql import SqlDirectory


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


async def test_closing_leaves_no_thread(tmp_path):
    before = set(threading.enumerate())
    async with SqlDirectory(tmp_path / "d.sqlite") as directory:
        await directory.principal("alice")
        [reader] = (x for x in set(threading.enumerate()) - before if "wsf-directory" in x.name)
    assert not reader.is_alive()
