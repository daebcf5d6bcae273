"""The directory in SQLite or PostgreSQL."""

import json
import os
import secrets
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Self

from sqlalchemy import Executable, Row, Select, case, delete, literal, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from wsf import ConfigError
from wsf.toolkit import NOT_IN_XML, quoted
from wsf_services.directory import lookups, tables
from wsf_services.directory.database import Database
from wsf_services.directory.entries import ServiceEntry
from wsf_services.directory.entry_rows import ENTRIES, read_entries, row_of
from wsf_services.directory.profiles import SqlProfiles
from wsf_services.directory.protocol import SESSIONS, Credentials, Principal, ScramKeys
from wsf_services.directory.tables import associations, federations, login_keys, principals

__all__ = ["SqlDirectory"]

_LONGEST_NAME = 255
_ROWS_AT_ONCE = 50


class SqlDirectory:
    """A `Directory` in SQLite or PostgreSQL, with methods to manage its users.

    `location` is an SQLite file or a postgresql:// URL. Open it with `async with`, which applies
    any migrations.
    """

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self._database = Database(location)
        self.profiles = SqlProfiles(self._database)
        """The users' Personal Profiles.

        It is a `ProfileStorage` that also has `shares` and `set_share`.
        """

    async def __aenter__(self) -> Self:
        try:
            await self._database.open()
        except BaseException:
            await self._database.close()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._database.close()

    # The Directory protocol

    async def principal(self, name: str) -> Principal | None:
        """Return the user with this name, or None."""
        return await self._principal(lookups.NAMED, name=_storable(name))

    async def credentials(self, name: str) -> Credentials | None:
        """Return the user's credentials, or None if there is no such user."""
        for row in await self._rows(select(principals).where(principals.c.name == _storable(name))):
            keys = row.scram_salt, row.scram_stored_key, row.scram_server_key, row.scram_iterations
            scram = ScramKeys(*keys) if row.scram_salt else None
            return Credentials(
                password_hash=row.password_hash, scram=scram, cram_secret=row.cram_secret
            )
        return None

    async def principal_with_key(self, key_id: bytes) -> Principal | None:
        """Return the user who may log in with the key that has this
        `Certificate.key_id`, or None.
        """
        return await self._principal(lookups.WITH_KEY, key_id=key_id)

    async def identifier(self, name: str, provider_id: str, *, create: bool) -> str | None:
        """Return the user's lasting pseudonym at that provider, making one if `create` is true."""
        rows = await self._database.look_up(lookups.IDENTIFIER, name=name, provider_id=provider_id)
        if not rows and create:
            values = literal(provider_id), literal(secrets.token_hex(20))
            new = select(principals.c.name, *values).where(principals.c.name == name)
            adding = self._database.insert(federations).from_select(federations.c.keys(), new)
            await self._write(adding.on_conflict_do_nothing())
            rows = await self._database.look_up(
                lookups.IDENTIFIER, name=name, provider_id=provider_id
            )
        return rows[0][0] if rows else None

    async def principal_known_as(self, identifier: str, provider_id: str) -> Principal | None:
        """Return the user who has this pseudonym at that provider, or None."""
        return await self._principal(
            lookups.KNOWN_AS, identifier=identifier, provider_id=provider_id
        )

    async def services_of(self, name: str) -> list[ServiceEntry]:
        """Return the user's entries, in the order in which she got their service types."""
        return await read_entries(await self._database.look_up(lookups.SERVICES, name=name))

    async def entries(self, provider_id: str | None = None) -> list[ServiceEntry]:
        """Return the entries of one provider or, with none given, of all."""
        query = ENTRIES.filter_by(provider_id=provider_id) if provider_id else ENTRIES
        return await read_entries(await self._rows(query.order_by(tables.entries.c.position)))

    async def save_entries(
        self,
        entries: Sequence[ServiceEntry],
        *,
        for_everyone: bool = False,
        for_names: Iterable[str] = (),
    ) -> None:
        """Add discovery entries, or replace those with the same IDs.

        With `for_everyone`, a new entry is associated with all principals, now and later.

        With that or with `for_names`, the entries are the operator's.
        """
        names, now = list(for_names), time.time_ns()
        async with self._database.writing() as connection:
            for start in range(0, len(entries), _ROWS_AT_ONCE):
                batch = entries[start : start + _ROWS_AT_ONCE]
                ids = [each.id for each in batch]
                stored = await connection.execute(ENTRIES.where(tables.entries.c.id.in_(ids)))
                had = {each.id: each.service_types for each in await read_entries(stored)}
                rows = [
                    row_of(each)
                    | {
                        "for_everyone": for_everyone,
                        "by_operator": each.by_operator or for_everyone or bool(names),
                        "since": 0 if each.service_types <= had.get(each.id, set()) else now,
                    }
                    for each in batch
                ]
                await connection.execute(self._saving(), rows)
                for name in names:
                    await self._associate(connection, name, ids)

    async def delete_entries(self, entry_ids: Collection[str]) -> None:
        """Delete these entries, and their associations with users."""
        await self._write(delete(tables.entries).where(tables.entries.c.id.in_(entry_ids)))

    async def associate(self, name: str, entry_ids: Collection[str]) -> None:
        """Give the user these entries."""
        async with self._database.writing() as connection:
            await self._associate(connection, name, entry_ids)

    async def dissociate(self, name: str, entry_ids: Collection[str]) -> None:
        """Take these entries away from the user."""
        chosen = associations.c.entry_id.in_(entry_ids)
        await self._write(delete(associations).filter_by(name=name).where(chosen))

    # Administration

    async def names(self) -> list[str]:
        """Return the names of all users, sorted."""
        return [row.name for row in await self._rows(select(principals.c.name).order_by("name"))]

    async def add_principal(
        self, principal: Principal, credentials: Credentials | None = None
    ) -> None:
        """Add a user. Raises `ConfigError` if the name is taken or is not a valid one."""
        name = principal.name
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
            raise ConfigError(
                f"{quoted(name)} is no user name: use 1 to {_LONGEST_NAME} printable characters, "
                "with no space at either end"
            )
        values = {"name": name, "attributes": _texts(principal.attributes), **_columns(credentials)}
        adding = self._database.insert(principals).values(values).on_conflict_do_nothing()
        async with self._database.writing() as connection:
            if not (await connection.execute(adding)).rowcount:
                raise ConfigError(f"there is a user {quoted(name)} already")

    async def set_credentials(self, name: str, credentials: Credentials) -> None:
        """Replace the user's password, which also ends her sessions."""
        ending = delete(federations).filter_by(name=name, provider_id=SESSIONS)
        await self._change(
            name, update(principals).filter_by(name=name).values(_columns(credentials)), ending
        )

    async def set_attributes(self, name: str, attributes: Mapping[str, Iterable[str]]) -> None:
        """Replace all of the user's attributes."""
        values = _texts(attributes)
        await self._change(name, update(principals).filter_by(name=name).values(attributes=values))

    async def set_login_keys(self, name: str, key_ids: Iterable[bytes]) -> None:
        """Replace the keys that the user may log in with, each given as its `Certificate.key_id`.

        Taking a key away also ends her sessions, since its holder may have one.
        """
        key_ids = set(key_ids)
        for key_id in key_ids:
            if (owner := await self.principal_with_key(key_id)) and owner.name != name:
                raise ConfigError(f"that certificate already logs in {quoted(owner.name)}")
        adding = (login_keys.insert().values(name=name, key_id=each) for each in key_ids)
        taken = select(login_keys).filter_by(name=name).where(login_keys.c.key_id.not_in(key_ids))
        ending = delete(federations).filter_by(name=name, provider_id=SESSIONS)
        await self._change(
            name, ending.where(taken.exists()), delete(login_keys).filter_by(name=name), *adding
        )

    async def set_identifier(self, name: str, provider_id: str, identifier: str) -> None:
        """Set the user's pseudonym at a provider, to keep one that another identity
        provider made.
        """
        same = {"name": name, "provider_id": provider_id}
        adding = federations.insert().values(identifier=identifier, **same)
        await self._change(name, delete(federations).filter_by(**same), adding)

    async def remove_principal(self, name: str) -> None:
        """Remove a user with her credentials, pseudonyms and profile."""
        await self._change(name, delete(principals).filter_by(name=name))

    async def _associate(
        self, connection: AsyncConnection, name: str, entry_ids: Collection[str]
    ) -> None:
        now = time.time_ns()
        if rows := [{"name": name, "entry_id": each, "since": now} for each in entry_ids]:
            adding = self._database.insert(associations).on_conflict_do_nothing()
            await connection.execute(adding, rows)

    def _saving(self) -> Executable:
        adding = self._database.insert(tables.entries)
        old, new = tables.entries.c, adding.excluded
        changes = {
            "abstract": new.abstract,
            "contexts": new.contexts,
            "by_operator": old.by_operator | new.by_operator,
            "since": case((new.since > old.since, new.since), else_=old.since),
        }
        is_own = old.provider_id == new.provider_id
        return adding.on_conflict_do_update(index_elements=["id"], set_=changes, where=is_own)

    async def _change(self, name: str, *statements: Executable) -> None:
        async with self._database.writing() as connection:
            # The lock keeps a login from starting a session halfway through the change.
            locking = select(principals.c.name).filter_by(name=name).with_for_update()
            if not (await connection.execute(locking)).first():
                raise ConfigError(f"there is no user {quoted(name)}")
            for statement in statements:
                await connection.execute(statement)

    async def _write(self, *statements: Executable) -> None:
        async with self._database.writing() as connection:
            for statement in statements:
                await connection.execute(statement)

    async def _rows(self, query: Select[*tuple[Any, ...]]) -> Sequence[Row[*tuple[Any, ...]]]:
        async with self._database.reading() as connection:
            return list(await connection.execute(query))

    async def _principal(self, lookup: lookups.Lookup, **values: str | bytes) -> Principal | None:
        for name, stored in await self._database.look_up(lookup, **values):
            return Principal(name, {key: tuple(each) for key, each in json.loads(stored).items()})
        return None


def _storable(name: str) -> str:
    """PostgreSQL cannot even look up a NUL, and a login can hold one. Nobody has the empty name."""
    return name if name.isprintable() else ""


def _texts(attributes: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """Refused now, or every token for the principal would fail later."""
    listed = {}
    for name, values in attributes.items():
        if isinstance(values, str):
            raise ConfigError(f"the attribute {quoted(name)} takes a list, not one string")
        listed[name] = list(values)
        if not all(isinstance(x, str) and not NOT_IN_XML.search(x) for x in (name, *listed[name])):
            raise ConfigError(f"the attribute {quoted(name)} must be text that XML can carry")
    return listed


def _columns(credentials: Credentials | None) -> dict[str, object]:
    credentials = credentials or Credentials()
    keys = ("salt", "stored_key", "server_key", "iterations")
    return {
        "password_hash": credentials.password_hash,
        "cram_secret": credentials.cram_secret,
        **{f"scram_{key}": getattr(credentials.scram, key, None) for key in keys},
    }
