"""The contract for a store."""

import hashlib
from datetime import timedelta
from typing import Protocol


class Store(Protocol):
    """The protocol for short-lived state that workers share, such as the record of seen messages.

    Each method is atomic across everyone who shares the store.

    Keys live in named spaces. A store that is full or unreachable raises `StoreError`; it never
    forgets an entry before its time.
    """

    async def add(self, space: str, key: str, value: bytes, lifetime: timedelta) -> bool:
        """Store the value and return True, unless the key is already there."""
        ...

    async def get(self, space: str, key: str) -> bytes | None:
        """Return the value, or None if it is absent or has expired."""
        ...

    async def take(self, space: str, key: str) -> bytes | None:
        """Remove the value and return it. Of many callers, one gets it."""
        ...

    async def increment(self, space: str, key: str, lifetime: timedelta) -> int:
        """Count from 1. The first call sets the lifetime. `get` reads the count as digits."""
        ...


def store_key(*parts: str | bytes | None) -> str:
    """Make a short key for `provider.store` that shows nothing of its parts, however
    long they are.
    """
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
