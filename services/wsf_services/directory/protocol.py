"""What the services need of a directory."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from wsf_services.directory.entries import ServiceEntry

SESSIONS = "urn:wsf:sessions"
"""The provider ID under which a user's session identifier is kept. Forget it to log her out."""


@dataclass(frozen=True)
class Principal:
    """A user in the directory."""

    name: str
    """The name that she logs in with."""
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    """Her attributes, each with its values."""


@dataclass(frozen=True, repr=False)
class ScramKeys:
    """What a server keeps to check a SCRAM-SHA-256 login, as RFC 5802 defines it."""

    salt: bytes
    """The salt of the password hash."""
    stored_key: bytes
    """The key that checks the client's proof."""
    server_key: bytes
    """The key with which the server proves itself."""
    iterations: int
    """The iteration count of the password hash."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Credentials:
    """One password, in the form that each SASL mechanism needs."""

    password_hash: str | None = None
    """The Argon2 hash, for PLAIN."""
    scram: ScramKeys | None = None
    """The keys for SCRAM-SHA-256."""
    cram_secret: bytes | None = None
    """The password for CRAM-MD5, encrypted with the identity provider's secret."""


@dataclass(frozen=True, kw_only=True)
class Share:
    """The paths in a user's Personal Profile that one partner may read, and may write."""

    read: tuple[str, ...] = ()
    """The paths that the partner may read."""
    write: tuple[str, ...] = ()
    """The paths that the partner may change, and therefore also read."""


class Directory(Protocol):
    """The protocol for keeping an identity provider's users and discovery entries.

    Each write is all or nothing. A directory that cannot be reached raises `StoreError`.
    """

    async def principal(self, name: str) -> Principal | None:
        """Return the user with this name, or None."""
        ...

    async def credentials(self, name: str) -> Credentials | None:
        """Return the user's credentials, or None. Unchanged ones must compare equal."""
        ...

    async def principal_with_key(self, key_id: bytes) -> Principal | None:
        """Return the user who may log in with the key that has this
        `Certificate.key_id`, or None.
        """
        ...

    async def identifier(self, name: str, provider_id: str, *, create: bool) -> str | None:
        """Return the user's lasting pseudonym at that provider, making one if `create` is true.

        Callers that race get the same one.
        """
        ...

    async def principal_known_as(self, identifier: str, provider_id: str) -> Principal | None:
        """Return the user who has this pseudonym at that provider, or None."""
        ...

    async def services_of(self, name: str) -> list[ServiceEntry]:
        """Return the user's entries, in the order in which she got their service types.

        For the empty name, return those that everyone has.
        """
        ...

    async def entries(self, provider_id: str) -> list[ServiceEntry]:
        """Return the entries of one provider."""
        ...

    async def save_entries(self, entries: Sequence[ServiceEntry]) -> None:
        """Add each, or replace the same provider's entry with its ID, keeping its associations."""
        ...

    async def delete_entries(self, entry_ids: Collection[str]) -> None:
        """Delete these entries, and their associations with users."""
        ...

    async def associate(self, name: str, entry_ids: Collection[str]) -> None:
        """Give the user these entries."""
        ...

    async def dissociate(self, name: str, entry_ids: Collection[str]) -> None:
        """Take these entries away from the user."""
        ...
