"""The queries that every request makes. Nothing is cached, so a removal counts at once.

They are built once, and on SQLite they bypass SQLAlchemy and aiosqlite, by way of which each would
go to a thread and back several times.
"""

import asyncio
import sqlite3
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Lock
from time import monotonic
from typing import Any

from sqlalchemy import Select, Text, bindparam, case, cast, or_, select, true
from sqlalchemy.dialects import sqlite

from wsf_services.directory.entry_rows import ENTRIES
from wsf_services.directory.tables import associations, entries, federations, login_keys, principals

Rows = Sequence[Sequence[Any]]
_MOST_SECONDS_ON_LOOP = 0.002
_STEPS_BETWEEN_CHECKS = 200
"""Of SQLite's virtual machine, which takes about as many for four entries."""


class Lookup:
    """Its columns must be of types that need no conversion, so JSON is read as text."""

    def __init__(self, query: Select[*tuple[Any, ...]]) -> None:
        self.query = query
        self.for_sqlite = str(query.compile(dialect=sqlite.dialect(paramstyle="named")))


class SqliteReader:
    """Outside any transaction, so each lookup sees all that any process has committed.

    A lookup begins on the event loop: it takes less time than handing it to a thread would, and in
    WAL mode no writer holds it up. If it proves long or finds the file locked, a thread repeats it.
    """

    def __init__(self, path: str, wait_seconds: float) -> None:
        self._on_loop, self._in_thread = (
            sqlite3.connect(path, wait, isolation_level=None, check_same_thread=False)
            for wait in (0, wait_seconds)
        )
        self._thread = ThreadPoolExecutor(1, "wsf-directory")
        # A second thread's loop would wait within SQLite, holding the GIL that `_is_late` needs.
        self._in_use = Lock()
        self._deadline = 0.0
        self._on_loop.set_progress_handler(self._is_late, _STEPS_BETWEEN_CHECKS)

    async def rows(self, lookup: Lookup, values: Mapping[str, object]) -> Rows:
        if (rows := self._read_at_once(lookup, values)) is None:
            return await asyncio.wrap_future(
                self._thread.submit(_read, self._in_thread, lookup, values)
            )
        # Others get a turn. Requests that take each step together also find the CPU's caches warm.
        await asyncio.sleep(0)
        return rows

    def close(self) -> None:
        self._thread.shutdown()
        with self._in_use:
            self._on_loop.close()
        self._in_thread.close()

    def _read_at_once(self, lookup: Lookup, values: Mapping[str, object]) -> Rows | None:
        if not self._in_use.acquire(blocking=False):
            return None
        try:
            self._deadline = monotonic() + _MOST_SECONDS_ON_LOOP
            return _read(self._on_loop, lookup, values)
        except sqlite3.OperationalError:
            return None
        finally:
            self._in_use.release()

    def _is_late(self) -> bool:
        return monotonic() > self._deadline


def _read(connection: sqlite3.Connection, lookup: Lookup, values: Mapping[str, object]) -> Rows:
    return connection.execute(lookup.for_sqlite, values).fetchall()


_name, _provider_id = bindparam("name", type_=Text), bindparam("provider_id", type_=Text)
_principal = select(principals.c.name, cast(principals.c.attributes, Text))
_entry, _own = entries.c, associations.c
_associated = select(_own.entry_id).filter_by(name=_name)

NAMED = Lookup(_principal.filter_by(name=_name))
WITH_KEY = Lookup(_principal.join(login_keys).filter_by(key_id=bindparam("key_id")))
KNOWN_AS = Lookup(
    _principal.join(federations).filter_by(
        identifier=bindparam("identifier"), provider_id=_provider_id
    )
)
IDENTIFIER = Lookup(
    select(federations.c.identifier).filter_by(name=_name, provider_id=_provider_id)
)
SERVICES = Lookup(
    ENTRIES.outerjoin(associations, (_own.entry_id == _entry.id) & (_own.name == _name))
    .where(or_(_entry.for_everyone == true(), _entry.id.in_(_associated)))
    .order_by(case((_own.since > _entry.since, _own.since), else_=_entry.since), _entry.position)
)
