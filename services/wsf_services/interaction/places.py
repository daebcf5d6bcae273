"""Bounds the questions that wait, across all the workers that share a store."""

import secrets
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from datetime import timedelta

import anyio

from wsf import ConfigError, Provider
from wsf.toolkit import endpoint_unavailable, store_key
from wsf_services.interaction.people import Person

MOST_PENDING = 1000
_MOST_FOR_ONE_USER = 8
_MOST_TRIES = 16
_SPACE = "interaction-places"


class Places:
    """Each caller has `most` numbered places. One user can fill only a few of them.

    A store cannot count down, so a question holds a key. We try a few at random, which keeps the
    cost level, and may refuse a caller whose places are nearly all taken.
    """

    def __init__(self, provider: Provider, most: int) -> None:
        if most < 1:
            raise ConfigError("most_pending: no question could be asked; set 1 or more")
        self._provider = provider
        self._most = most

    async def take(self, caller: str, person: Person, lifetime: timedelta) -> list[str]:
        """Raises a `Fault` if there is no room."""
        held: list[str] = []
        for most, owner in ((_MOST_FOR_ONE_USER, person), (self._most, ())):
            for number in secrets.SystemRandom().sample(range(most), min(most, _MOST_TRIES)):
                key = store_key(self._provider.id, caller, *owner, str(number))
                if await self._provider.store.add(_SPACE, key, b"1", lifetime):
                    held.append(key)
                    break
            else:
                await self.free(held)
                whose = "for one user" if owner else "in all (`most_pending`)"
                raise endpoint_unavailable(f"{caller} may have {most} questions waiting {whose}")
        return held

    async def free(self, held: Iterable[str]) -> None:
        for key in held:
            await self._provider.store.take(_SPACE, key)

    @asynccontextmanager
    async def holding(self, caller: str, person: Person, seconds: float) -> AsyncIterator[None]:
        # Longer than the wait, so that we never free a place that has passed to another.
        held = await self.take(caller, person, timedelta(seconds=seconds, minutes=1))
        try:
            yield
        finally:
            with anyio.CancelScope(shield=True):
                await self.free(held)
