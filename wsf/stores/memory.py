"""A store in this process."""

import heapq
from collections import defaultdict
from datetime import timedelta

from wsf.clock import Clock, system_clock
from wsf.errors import StoreError

# More than one, so that removal outpaces arrival; few, so that no request pays for a quiet hour.
_REMOVALS_PER_WRITE = 8


class _Space:
    def __init__(self) -> None:
        self.entries: dict[str, tuple[float, bytes]] = {}
        self.expiries: list[tuple[float, str]] = []

    def live(self, key: str, now: float) -> tuple[float, bytes] | None:
        entry = self.entries.get(key)
        return entry if entry is not None and entry[0] > now else None

    def remove_some_expired(self, now: float) -> None:
        for _ in range(_REMOVALS_PER_WRITE):
            if not self.expiries or self.expiries[0][0] > now:
                return
            _, key = heapq.heappop(self.expiries)
            if self.live(key, now) is None:
                self.entries.pop(key, None)

    def forget_taken(self) -> None:
        if len(self.expiries) > 2 * len(self.entries):
            self.expiries = sorted((expiry, key) for key, (expiry, _) in self.entries.items())


class MemoryStore:
    """The default `Store`, for one process and one event loop.

    Each space holds up to `capacity` entries.
    """

    def __init__(self, *, capacity: int = 2_000_000, clock: Clock = system_clock) -> None:
        self._capacity = capacity
        self._clock = clock
        self._spaces: defaultdict[str, _Space] = defaultdict(_Space)

    async def add(self, space: str, key: str, value: bytes, lifetime: timedelta) -> bool:
        """Store the value and return True, unless the key is already there."""
        now, held = self._clock().timestamp(), self._spaces[space]
        if held.live(key, now) is not None:
            return False
        held.remove_some_expired(now)
        if len(held.entries) >= self._capacity:
            raise StoreError(f"the memory store is full of {space} entries; raise its `capacity`")
        expiry = now + lifetime.total_seconds()
        held.entries[key] = expiry, value
        heapq.heappush(held.expiries, (expiry, key))
        return True

    async def get(self, space: str, key: str) -> bytes | None:
        """Return the value, or None if it is absent or has expired."""
        entry = self._spaces[space].live(key, self._clock().timestamp())
        return None if entry is None else entry[1]

    async def take(self, space: str, key: str) -> bytes | None:
        """Remove the value and return it, or return None."""
        value, held = await self.get(space, key), self._spaces[space]
        held.entries.pop(key, None)
        held.forget_taken()
        return value

    async def increment(self, space: str, key: str, lifetime: timedelta) -> int:
        """Add one to a count and return it. The first call returns 1 and sets the lifetime."""
        if await self.add(space, key, b"1", lifetime):
            return 1
        entries = self._spaces[space].entries
        expiry, value = entries[key]
        entries[key] = expiry, b"%d" % (int(value) + 1)
        return int(value) + 1
