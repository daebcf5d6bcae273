"""Divides what is scarce, so that nobody can starve the rest."""

import asyncio
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager

_HELD_PER_FREE = 3


def is_fair(held: int, left: int) -> bool:
    """A party may have more only while it holds at most three times what would be left.

    One party thus stops at about three quarters, the next at three quarters of the rest, and so on.
    """
    return held <= _HELD_PER_FREE * left


class Shares:
    """Who holds how much of one thing."""

    def __init__(self) -> None:
        self.total = 0
        self._held: dict[Hashable, int] = {}

    def has_room(self, party: Hashable, amount: int, most: int, *, is_alone: bool = False) -> bool:
        """Whatever the amount, one taker is let through when nothing is held."""
        held = 0 if is_alone else self._held.get(party, 0)
        return is_fair(held, most - self.total - amount) or not self.total

    def add(self, party: Hashable, amount: int) -> None:
        """A negative amount gives back."""
        self.total += amount
        if held := self._held.pop(party, 0) + amount:
            self._held[party] = held


class Turns:
    """Lets `most` tasks in at once for each key, so that a wait under one key delays no other."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._gates: dict[Hashable, tuple[asyncio.Semaphore, int]] = {}

    @asynccontextmanager
    async def of(self, key: Hashable) -> AsyncIterator[None]:
        gate, users = self._gates.get(key) or (asyncio.Semaphore(self._most), 0)
        self._gates[key] = gate, users + 1
        try:
            async with gate:
                yield
        finally:
            if users := self._gates.pop(key)[1] - 1:
                self._gates[key] = gate, users
