"""What the services need of a directory."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from wsf_services.directory.entries import ServiceEntry

SESSIONS = "urn:wsf:sessions"
"""The provider ID of the identifier that our tokens hide. Forgetting it ends every session."""


@dataclass(frozen=True)
class Principal:
    name: str
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, repr=False)
class ScramKeys:
    salt: bytes
    stored_key: bytes
    server_key: bytes
    iterations: int


@dataclass(frozen=True, repr=False, kw_only=True)
class Credentials:
    """One password, in the form that each SASL mechanism needs."""

    password_hash: str | None = None
    scram: ScramKeys | None = None
    cram_secret: bytes | None = None
    """Encrypted with the identity provider's secret."""


@dataclass(frozen=True, kw_only=True)
class Share:
    """The paths in a user's Personal Profile that one partner may read, and may write."""

    read: tuple[str, ...] = ()
    write: tuple[str, ...] = ()


class Directory(Protocol):
    """Each write is all or nothing. A directory that cannot be reached raises `StoreError`."""

    async def principal(self, name: str) -> Principal | None: ...

    async def credentials(self, name: str) -> Credentials | None: ...

    async def principal_with_key(self, key_id: bytes) -> Principal | None:
        """Who may log in with the TLS client certificate that has this `Certificate.key_id`."""
        ...

    async def identifier(self, name: str, provider_id: str, *, create: bool) -> str | None:
        """The principal's persistent pseudonym there. Callers that race get the same one."""
        ...

    async def principal_known_as(self, identifier: str, provider_id: str) -> Principal | None: ...

    async def services_of(self, name: str) -> list[ServiceEntry]:
        """The principal's entries, in the order in which she got their service types.

        For the empty name, those that everyone has.
        """
        ...

    async def entries(self, provider_id: str) -> list[ServiceEntry]: ...

    async def save_entries(self, entries: Sequence[ServiceEntry]) -> None:
        """Add each, or replace the same provider's entry with its ID, keeping its associations."""
        ...

    async def delete_entries(self, entry_ids: Collection[str]) -> None: ...

    async def associate(self, name: str, entry_ids: Collection[str]) -> None: ...

    async def dissociate(self, name: str, entry_ids: Collection[str]) -> None: ...
