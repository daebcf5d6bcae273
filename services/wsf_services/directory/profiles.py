"""Each user's Personal Profile, and what of it is released to whom."""

from sqlalchemy import delete, literal, select, update

from wsf import ConfigError
from wsf.toolkit import quoted
from wsf_services.directory.database import Database
from wsf_services.directory.protocol import Share
from wsf_services.directory.tables import principals, profile_shares, profiles


class SqlProfiles:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def load(self, owner: str) -> str | None:
        async with self._database.reading() as connection:
            found = await connection.execute(select(profiles.c.document).filter_by(name=owner))
            return found.scalar_one_or_none()

    async def swap(self, owner: str, old: str | None, new: str) -> bool:
        """False too for a user who is not there."""
        first = select(principals.c.name, literal(new)).where(principals.c.name == owner)
        adding = self._database.insert(profiles).from_select(profiles.c.keys(), first)
        changing = update(profiles).filter_by(name=owner, document=old).values(document=new)
        statement = adding.on_conflict_do_nothing() if old is None else changing
        async with self._database.writing() as connection:
            return bool((await connection.execute(statement)).rowcount)

    async def share(self, name: str, provider_id: str) -> Share | None:
        return (await self._shares(name=name, provider_id=provider_id)).get(provider_id)

    async def shares(self, name: str) -> dict[str, Share]:
        """By partner."""
        return await self._shares(name=name)

    async def set_share(self, name: str, provider_id: str, share: Share) -> None:
        """Replace what the partner had. An empty share leaves it nothing."""
        if isinstance(share.read, str) or isinstance(share.write, str):
            raise ConfigError("a share takes lists of paths, not one string")
        key = {"name": name, "provider_id": provider_id}
        async with self._database.writing() as connection:
            locking = select(principals.c.name).filter_by(name=name).with_for_update()
            if not (await connection.execute(locking)).first():
                raise ConfigError(f"there is no user {quoted(name)}")
            await connection.execute(delete(profile_shares).filter_by(**key))
            if share.read or share.write:
                paths = {"may_read": list(share.read), "may_write": list(share.write)}
                await connection.execute(profile_shares.insert().values(key | paths))

    async def _shares(self, **key: str) -> dict[str, Share]:
        query = select(profile_shares).filter_by(**key).order_by("provider_id")
        async with self._database.reading() as connection:
            return {
                row.provider_id: Share(read=tuple(row.may_read), write=tuple(row.may_write))
                for row in await connection.execute(query)
            }
