"""Remembers a bounded number of things, each for a limited time."""

from collections import OrderedDict
from collections.abc import Hashable
from datetime import datetime
from typing import Generic, TypeVar

from wsf.toolkit import text_size

_Value = TypeVar("_Value")
_LONGEST_ENTRY = 16 * 1024


class Cache(Generic[_Value]):
    """The oldest entry makes room. Forgetting early costs only the work of asking again."""

    def __init__(self, capacity: int = 10_000) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[Hashable, tuple[datetime, _Value]] = OrderedDict()

    def get(self, key: Hashable, now: datetime) -> _Value | None:
        entry = self._entries.get(key)
        return entry[1] if entry is not None and now < entry[0] else None

    def put(self, key: Hashable, value: _Value, until: datetime) -> None:
        if text_size((key, value)) > _LONGEST_ENTRY:
            self._entries.pop(key, None)
            return
        self._entries[key] = until, value
        self._entries.move_to_end(key)
        if len(self._entries) > self._capacity:
            self._entries.popitem(last=False)
