"""One service's contexts in the store, which needs nothing but `add`, `get` and `take`.

Each key of a context is an entry of its own, and renewals number them from 1. The key before the
newest stays good until its own end, for the calls that are under way.
"""

import random
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import replace
from datetime import timedelta

from wsf.errors import quoted
from wsf.server.conversations.context import Context
from wsf.server.conversations.seals import Seal, root_of
from wsf.soap.faults import Fault
from wsf.stores.store import store_key
from wsf.trust.provider import Provider
from wsf.wstrust.contexts import ContextName
from wsf.wstrust.faults import trust_fault
from wsf.wstrust.versions import TRUST_VERSIONS

_CONTEXTS, _SEATS = "contexts", "context-seats"
_SEATS_TRIED = 32
_USERS_AT_THEIR_LIMIT = 100
_SEAT_MARGIN = timedelta(seconds=5)
_LARGEST_BYTES = 64 * 1024
_MOST_OPENED, _LARGEST_OPENED_BYTES = 1024, 8 * 1024
_chance = random.SystemRandom()
# Saves the decrypting and parsing. The store alone says whether a context is still there.
_opened: OrderedDict[Hashable, Context] = OrderedDict()


class Contexts:
    def __init__(self, provider: Provider, service_type: str) -> None:
        self._provider, self._store, self._service_type = provider, provider.store, service_type

    async def find(self, name: ContextName) -> Context | None:
        sealed = await self._store.get(_CONTEXTS, self._key(name))
        return None if sealed is None else await self._open(name, sealed)

    async def add(self, name: ContextName, context: Context) -> None:
        lifetime = context.expires - self._provider.clock()
        if lifetime <= timedelta():
            raise _failed(name, "the context would be over before it began")
        seats: list[str] = []
        try:
            for owner, most in self._shares_of(context):
                seats.append(await self._seat(name, owner, most, lifetime + _SEAT_MARGIN))
            data = replace(context, seats=tuple(seats)).to_bytes()
            if len(data) > _LARGEST_BYTES:
                raise _failed(name, f"the caller's identity takes over {_LARGEST_BYTES} bytes")
            sealed = (await self._seal(name)).close(data)
            if not await self._store.add(_CONTEXTS, self._key(name), sealed, lifetime):
                raise _failed(name, "this key of the context was renewed before")
        except Fault:
            await self._give_back(tuple(seats))
            raise

    async def renew(self, name: ContextName, context: Context) -> ContextName:
        renewed = _moved(name, 1)
        await self.add(renewed, context)
        if await self.find(name) is None:
            await self._remove(renewed)
            raise _failed(name, "the context ended while it was being renewed")
        if name.instance is not None:
            await self._remove(_moved(name, -1))
        return renewed

    async def cancel(self, name: ContextName) -> None:
        """This key goes first, so that a renewal which is under way sees that it is too late."""
        for step in (0, 1) if name.instance is None else (0, 1, -1):
            await self._remove(_moved(name, step))

    def _shares_of(self, context: Context) -> list[tuple[tuple[str | None, ...], int]]:
        most, identity = self._provider.limits.contexts, context.identity
        if context.is_partner:
            return [(("partner", context.sender), most)]
        if identity.invoker is None:
            return [(("strangers",), most)]
        # An issuer may hand out any number of names.
        user = "user", identity.issuer, identity.invoker
        return [(user, most), (("users",), most * _USERS_AT_THEIR_LIMIT)]

    async def _seat(
        self, name: ContextName, owner: tuple[str | None, ...], most: int, lifetime: timedelta
    ) -> str:
        """An owner has `most` numbered entries, each of which frees itself when its time is up."""
        for number in _chance.sample(range(most), min(most, _SEATS_TRIED)):
            seat = store_key(self._provider.id, self._service_type, *owner, str(number))
            if await self._store.add(_SEATS, seat, b"", lifetime):
                return seat
        who = " ".join([str(owner[0]), *map(quoted, filter(None, owner[1:]))])
        raise _failed(name, f"no room for another context of the {who}; raise the limit `contexts`")

    async def _remove(self, name: ContextName) -> None:
        sealed = await self._store.take(_CONTEXTS, self._key(name))
        if sealed is not None and (context := await self._open(name, sealed)) is not None:
            await self._give_back(context.seats)

    async def _give_back(self, seats: tuple[str, ...]) -> None:
        for seat in seats:
            await self._store.take(_SEATS, seat)

    async def _open(self, name: ContextName, sealed: bytes) -> Context | None:
        known_as = await root_of(self._provider), self._parts(name), sealed
        if (context := _opened.get(known_as)) is not None:
            return context
        if (data := (await self._seal(name)).open(sealed)) is None:
            return None
        context = Context.from_bytes(data)
        if len(sealed) <= _LARGEST_OPENED_BYTES:
            _opened[known_as] = context
            if len(_opened) > _MOST_OPENED:
                _opened.popitem(last=False)
        return context

    async def _seal(self, name: ContextName) -> Seal:
        return Seal(await root_of(self._provider), repr(self._parts(name)))

    def _key(self, name: ContextName) -> str:
        return store_key(*self._parts(name))

    def _parts(self, name: ContextName) -> tuple[str | None, ...]:
        return self._provider.id, self._service_type, name.identifier, name.instance


def _moved(name: ContextName, step: int) -> ContextName:
    """`name` was found in the store, so its instance is one of our numbers."""
    number = int(name.instance or 0) + step
    return name._replace(instance=str(number) if number else None)


def _failed(name: ContextName, cause: str) -> Fault:
    version = TRUST_VERSIONS[name.version]
    return trust_fault(version, "RequestFailed", "no security context can be had now", cause=cause)
