"""Makes and checks credentials. Hashing runs on a few worker threads, never on the event loop."""

import secrets
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from functools import cached_property
from typing import TypeVar
from weakref import WeakValueDictionary

from anyio import CapacityLimiter, Semaphore, to_thread
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from scramp import ScramException, ScramMechanism

from wsf import ConfigError, XmlError
from wsf.toolkit import endpoint_unavailable
from wsf_services.authn.transforms import Transform, transformed
from wsf_services.directory import Credentials, ScramKeys
from wsf_services.issuing.secret import Secret

_Result = TypeVar("_Result")
_SALT_BYTES = 16
_MOST_WAITING = 200


class Passwords:
    """Turns passwords into stored credentials, and checks passwords against those.

    `cram_md5` also keeps each password encrypted with `secret`, as that mechanism needs.

    `hasher` and `scram_iterations` set the cost of new credentials, and `concurrency` how many
    hashes run at once.
    """

    def __init__(
        self,
        secret: Secret,
        *,
        transforms: Iterable[Transform] = (),
        cram_md5: bool = False,
        hasher: PasswordHasher | None = None,
        scram_iterations: int = 600_000,
        concurrency: int = 2,
    ) -> None:
        self.transforms = tuple(transforms)
        """The changes that are made to each password before it is used."""
        self.cram_md5 = cram_md5
        """Whether passwords are also kept in the recoverable form that CRAM-MD5 needs."""
        self._secret = secret
        # One lane, so that a hash takes one core and leaves the others to requests.
        self._hasher = hasher or PasswordHasher(time_cost=3, memory_cost=64 * 1024, parallelism=1)
        self._scram_iterations = scram_iterations
        self._threads = CapacityLimiter(concurrency)
        self._concurrency = concurrency
        self._turns: WeakValueDictionary[str | None, Semaphore] = WeakValueDictionary()
        try:
            transformed("", self.transforms)
        except XmlError as error:
            raise ConfigError(str(error)) from None

    async def credentials_for(self, password: str) -> Credentials:
        """Hash a password into the credentials that a directory stores."""
        password = transformed(password, self.transforms)
        if not password:
            raise ConfigError(
                "the password is empty, or nothing is left of it after the transforms"
            )
        return await self._off_the_loop(lambda: self._make(password))

    async def verify(
        self, credentials: Credentials | None, password: str, *, is_transformed: bool = False
    ) -> bool:
        """Return whether the password is right.

        It takes as long for an unknown user, given as None.
        """
        candidate = password if is_transformed else transformed(password, self.transforms)
        stored = credentials.password_hash if credentials else None
        return await self._off_the_loop(lambda: self._matches(stored, candidate))

    @asynccontextmanager
    async def turn_of(self, address: str | None) -> AsyncIterator[None]:
        """Wait for this address's turn to hash, so that a flood from one barely delays
        the others.
        """
        line = self._turns.setdefault(address, Semaphore(self._concurrency))
        if line.statistics().tasks_waiting >= _MOST_WAITING:
            raise endpoint_unavailable(f"{_MOST_WAITING} passwords from one address are waiting")
        async with line:
            yield

    def recover(self, credentials: Credentials | None) -> str | None:
        """Return the password that was kept for CRAM-MD5, or None."""
        sealed = credentials.cram_secret if credentials else None
        password = self._secret.open("password", sealed) if sealed else None
        return None if password is None else password.decode()

    def decoy_scram_keys(self, name: str) -> ScramKeys:
        """Return keys that nothing matches for an unknown user, with the same salt each time."""
        salt = self._secret.derive(f"salt of {name}")[:_SALT_BYTES]
        return ScramKeys(
            salt, secrets.token_bytes(32), secrets.token_bytes(32), self._scram_iterations
        )

    def _make(self, password: str) -> Credentials:
        try:
            salt = secrets.token_bytes(_SALT_BYTES)
            scram = ScramMechanism().make_auth_info(password, self._scram_iterations, salt)
        except ScramException:
            raise ConfigError("the password has a character that SASL does not allow") from None
        return Credentials(
            password_hash=self._hasher.hash(password),
            scram=ScramKeys(*scram),
            cram_secret=self._secret.seal("password", password.encode()) if self.cram_md5 else None,
        )

    def _matches(self, stored: str | None, password: str) -> bool:
        try:
            return self._hasher.verify(stored or self._decoy_hash, password) and stored is not None
        except (VerificationError, InvalidHashError):
            return False

    @cached_property
    def _decoy_hash(self) -> str:
        return self._hasher.hash(secrets.token_hex())

    async def _off_the_loop(self, work: Callable[[], _Result]) -> _Result:
        if self._threads.statistics().tasks_waiting >= _MOST_WAITING:
            raise endpoint_unavailable(f"{_MOST_WAITING} passwords are waiting to be checked")
        return await to_thread.run_sync(work, limiter=self._threads)
