"""Notices credentials that change while a mechanism is checking them."""

from typing import Any, cast

from wsf_services.directory import Credentials, Directory, Principal


class WatchedDirectory:
    """Stands in for the directory during one step, and remembers the credentials that it gave."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._credentials: dict[str, Credentials | None] = {}
        self._owners: dict[bytes, str | None] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._directory, name)

    def as_directory(self) -> Directory:
        return cast(Directory, self)

    async def credentials(self, name: str) -> Credentials | None:
        return self._credentials.setdefault(name, await self._directory.credentials(name))

    async def principal_with_key(self, key_id: bytes) -> Principal | None:
        principal = await self._directory.principal_with_key(key_id)
        self._owners.setdefault(key_id, principal.name if principal else None)
        return principal

    async def has_changed(self) -> bool:
        again = WatchedDirectory(self._directory)
        for name in self._credentials:
            await again.credentials(name)
        for key_id in self._owners:
            await again.principal_with_key(key_id)
        return (again._credentials, again._owners) != (self._credentials, self._owners)
