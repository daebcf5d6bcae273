"""Divides what is scarce, so that nobody can starve the rest."""

import asyncio
from collections.abc import Callable, Hashable
from functools import partial

_HELD_PER_FREE = 3


class Shares:
    """Who holds how much of one thing.

    A party may have more only while it holds at most three times what would be left. One party thus
    stops at about three quarters, the next at three quarters of the rest, and so on.
    """

    def __init__(self) -> None:
        self.total = 0
        self._held: dict[Hashable, int] = {}

    def has_room(self, party: Hashable, amount: int, most: int, *, is_alone: bool = False) -> bool:
        """Whatever the amount, one taker is let through when nothing is held."""
        held = 0 if is_alone else self._held.get(party, 0)
        return held <= _HELD_PER_FREE * (most - self.total - amount) or not self.total

    def add(self, party: Hashable, amount: int) -> None:
        """A negative amount gives back."""
        self.total += amount
        if held := self._held.pop(party, 0) + amount:
            self._held[party] = held


class Turns:
    """Lets `most` tasks in at once for each key, so that a wait under one key delays no other."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._gates: dict[Hashable, _Gate] = {}

    def of(self, key: Hashable) -> "_Gate":
        """Enter it at once: a gate that nobody uses is forgotten."""
        if key not in self._gates:
            self._gates[key] = _Gate(self._most, partial(self._gates.pop, key))
        return self._gates[key]


class _Gate:
    """Shared by its tasks, of which thousands may wait."""

    def __init__(self, most: int, forget: Callable[[], object]) -> None:
        self._places = asyncio.Semaphore(most)
        self._forget = forget
        self._users = 0

    async def __aenter__(self) -> None:
        self._users += 1
        try:
            await self._places.acquire()
        except BaseException:
            self._leave()
            raise

    async def __aexit__(self, *_: object) -> None:
        self._places.release()
        self._leave()

    def _leave(self) -> None:
        self._users -= 1
        if not self._users:
            self._forget()
