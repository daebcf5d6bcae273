"""The queries that every request makes. Nothing is cached, so a removal counts at once.

They are built once, and on SQLite they go to a thread and back once. By way of SQLAlchemy and
aiosqlite, each would make that trip several times.
"""

import asyncio
import sqlite3
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from sqlalchemy import Select, Text, bindparam, case, cast, or_, select, true
from sqlalchemy.dialects import sqlite

from wsf_services.directory.entry_rows import ENTRIES
from wsf_services.directory.tables import associations, entries, federations, login_keys, principals

Rows = Sequence[Sequence[Any]]


class Lookup:
    """Its columns must be of types that need no conversion, so JSON is read as text."""

    def __init__(self, query: Select[*tuple[Any, ...]]) -> None:
        self.query = query
        self.for_sqlite = str(query.compile(dialect=sqlite.dialect(paramstyle="named")))


class SqliteReader:
    """Outside any transaction, so each lookup sees all that any process has committed."""

    def __init__(self, path: str, wait_seconds: float) -> None:
        self._connection = sqlite3.connect(
            path, wait_seconds, isolation_level=None, check_same_thread=False
        )
        self._thread = ThreadPoolExecutor(1, "wsf-directory")

    def rows(self, lookup: Lookup, values: Mapping[str, object]) -> asyncio.Future[Rows]:
        return asyncio.get_running_loop().run_in_executor(self._thread, self._read, lookup, values)

    def close(self) -> None:
        self._thread.shutdown()
        self._connection.close()

    def _read(self, lookup: Lookup, values: Mapping[str, object]) -> Rows:
        return self._connection.execute(lookup.for_sqlite, values).fetchall()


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
