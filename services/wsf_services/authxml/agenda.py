"""Things to look at later, in a store that cannot list its keys.

Time is cut into slots, and each slot holds numbered entries. Every worker walks the slots that have
passed, and each entry goes to the one that takes it first.
"""

from collections.abc import AsyncIterator
from datetime import datetime, timedelta

from wsf_services.authxml.party import Party

SLOT = timedelta(seconds=10)
_KEPT_SLOTS = 360
"""How long an entry waits for a worker, if none is running when it falls due."""
_ENTRIES = "authxml-agenda"
_COUNTS = "authxml-agenda-counts"


class Agenda:
    def __init__(self, party: Party) -> None:
        self._party = party
        self._next_slot = 0

    async def add(self, entry: str, due: datetime) -> None:
        store, now = self._party.provider.store, self._party.provider.clock()
        # The slot after, so that no worker has walked it yet, even with its clock a little ahead.
        due = max(due, now) + SLOT
        key, lifetime = self._key(_slot_of(due)), due - now + _KEPT_SLOTS * SLOT
        number = await store.increment(_COUNTS, key, lifetime)
        await store.add(_ENTRIES, f"{key}.{number}", entry.encode(), lifetime)

    async def take_due(self) -> AsyncIterator[str]:
        store, current = self._party.provider.store, _slot_of(self._party.provider.clock())
        for slot in range(max(self._next_slot, current - _KEPT_SLOTS), current):
            key = self._key(slot)
            for number in range(1, int(await store.get(_COUNTS, key) or 0) + 1):
                if entry := await store.take(_ENTRIES, f"{key}.{number}"):
                    yield entry.decode()
            self._next_slot = slot + 1

    def _key(self, slot: int) -> str:
        return self._party.key(str(slot))


def _slot_of(moment: datetime) -> int:
    return int(moment.timestamp() // SLOT.total_seconds())
