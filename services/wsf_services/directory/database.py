"""Connections, transactions and migrations, the same on SQLite and PostgreSQL."""

import os
import sqlite3
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import anyio
from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Table, event, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from wsf import ConfigError, StoreError
from wsf_services.directory.lookups import Lookup, Rows, SqliteReader
from wsf_services.directory.postgresql import postgresql_engine

_WAIT_SECONDS = 10
_MIGRATION_LOCK = 0x777366


class Database:
    def __init__(self, location: str | os.PathLike[str]) -> None:
        self._url = _url_of(location)
        self._is_sqlite = self._url.get_backend_name() == "sqlite"
        self._engine = (
            _sqlite_engine(self._url)
            if self._is_sqlite
            else postgresql_engine(self._url, _WAIT_SECONDS)
        )
        self._reader: SqliteReader | None = None
        # Waiting here is fair and prompt; SQLite's own waiting is neither.
        self._writers = anyio.Semaphore(1 if self._is_sqlite else 100)

    async def open(self) -> None:
        """Bring the schema up to date. Processes that start together take turns."""
        async with self.writing() as connection:
            if not self._is_sqlite:
                await connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            await connection.run_sync(self._migrate)
            if self._is_sqlite and self._reader is None:
                self._reader = SqliteReader(self._url.database or "", _WAIT_SECONDS)

    async def close(self) -> None:
        with anyio.CancelScope(shield=True):
            reader, self._reader = self._reader, None
            if reader is not None:
                await anyio.to_thread.run_sync(reader.close)
            await self._engine.dispose()

    async def look_up(self, lookup: Lookup, **values: str | bytes) -> Rows:
        if self._reader is None:
            async with self.reading() as connection:
                return (await connection.execute(lookup.query, values)).all()
        try:
            return await self._reader.rows(lookup, values)
        except sqlite3.Error as error:
            raise self._failure(error) from None

    @asynccontextmanager
    async def reading(self) -> AsyncIterator[AsyncConnection]:
        # Shielded, because a driver that is cancelled halfway leaves its transaction open.
        try:
            with anyio.CancelScope(shield=True):
                async with self._engine.connect() as connection:
                    yield connection
        except _failures() as error:
            raise self._failure(error) from None

    @asynccontextmanager
    async def writing(self) -> AsyncIterator[AsyncConnection]:
        async with self._writers, self.reading() as connection:
            if self._is_sqlite:
                await connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            await connection.commit()

    def insert(self, table: Table) -> sqlite.Insert | postgresql.Insert:
        """An insert that has ON CONFLICT."""
        return sqlite.insert(table) if self._is_sqlite else postgresql.insert(table)

    def _failure(self, error: Exception) -> StoreError:
        cause = error.orig if isinstance(error, DBAPIError) else error
        place = self._url.database if self._is_sqlite else f"{self._url.host}:{self._url.port}"
        # Only the first line: the rest may quote the row.
        summary = str(cause).partition("\n")[0] or type(cause).__name__
        return StoreError(f"the directory at {place} failed: {summary}")

    def _migrate(self, connection: Connection) -> None:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", f"{__package__}:migrations")
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise ConfigError(f"the directory is from a later wsf ({error}); upgrade wsf") from None


def _url_of(location: str | os.PathLike[str]) -> URL:
    if not isinstance(location, str) or "://" not in location:
        return URL.create("sqlite+aiosqlite", database=os.fspath(location))
    with suppress(ArgumentError, ValueError):
        url = make_url(location)
        if url.get_backend_name() in ("postgresql", "postgres"):
            return url.set(drivername="postgresql+asyncpg")
    raise ConfigError("the directory must be a file's path, or a postgresql:// URL")


def _sqlite_engine(url: URL) -> AsyncEngine:
    with suppress(OSError):  # connecting will say what is wrong
        Path(url.database or "").touch(mode=0o600, exist_ok=False)
    engine = create_async_engine(url, hide_parameters=True, connect_args={"timeout": _WAIT_SECONDS})

    @event.listens_for(engine.sync_engine, "connect")
    def configure(connection: Any, _record: object) -> None:
        connection.isolation_level = None  # we begin transactions ourselves, so DDL is in them
        cursor = connection.cursor()
        with suppress(sqlite3.OperationalError):  # another process is making the same change
            cursor.execute("PRAGMA journal_mode = WAL")
        cursor.execute("PRAGMA synchronous = FULL")
        cursor.execute("PRAGMA foreign_keys = ON")

    return engine


def _failures() -> tuple[type[Exception], ...]:
    """SQLAlchemy does not wrap what asyncpg raises while connecting."""
    driver = sys.modules.get("asyncpg")
    unwrapped = ("PostgresError", "InterfaceError", "InternalClientError") if driver else ()
    return SQLAlchemyError, sqlite3.Error, OSError, *(getattr(driver, each) for each in unwrapped)
