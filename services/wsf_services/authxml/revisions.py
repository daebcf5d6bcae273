"""A value that several workers change, in a store that can only add.

Each change is a new numbered revision. Adding revision n + 1 succeeds for one worker, and the
others read again. A counter, which may lag, saves readers from starting at the first revision.
"""

from datetime import timedelta
from typing import NamedTuple

from wsf.stores import Store

_REVISIONS = "authxml-revisions"
_COUNTS = "authxml-revision-counts"


class Revision(NamedTuple):
    number: int
    value: bytes


async def latest(store: Store, key: str) -> Revision | None:
    number, found = int(await store.get(_COUNTS, key) or 1), None
    while (value := await store.get(_REVISIONS, f"{key}.{number}")) is not None:
        number, found = number + 1, Revision(number, value)
    return found


async def append(store: Store, key: str, revision: Revision, lifetime: timedelta) -> bool:
    """False if another worker was first. All of a key's revisions must expire together."""
    if not await store.add(_REVISIONS, f"{key}.{revision.number}", revision.value, lifetime):
        return False
    await store.increment(_COUNTS, key, lifetime)
    return True
