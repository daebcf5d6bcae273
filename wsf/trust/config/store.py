"""Reads the [store] of wsf.toml."""

from contextlib import AbstractAsyncContextManager, suppress
from pathlib import Path

from wsf.clock import Clock, system_clock
from wsf.errors import ConfigError
from wsf.stores import MemoryStore, Store, open_store
from wsf.stores.on_demand import OnDemandStore
from wsf.stores.opening import MEMORY
from wsf.trust.config.table import Table, present


class StoreSettings:
    def __init__(self, root: Table, file: Path) -> None:
        self._table, self._folder = root.table("store"), file.absolute().parent
        self._table.accept_only(("url", "url_env", "capacity"))
        self._capacity = self._table.get("capacity", int)
        if self._capacity is not None and self._capacity < 1:
            raise self._table.error("capacity: must be 1 or more")

    @property
    def is_in_memory(self) -> bool:
        return self._table.secret("url") == MEMORY

    def open(self, clock: Clock = system_clock) -> AbstractAsyncContextManager[Store]:
        url = self._table.secret("url") or "store.sqlite"
        location = url if url == MEMORY or "://" in url else self._folder / url
        with self._table.locating("url"):
            return open_store(location, capacity=self._capacity, clock=clock)

    def on_demand(self, clock: Clock) -> Store:
        """A program that never needs the store, such as `wsf partner`, need not have its URL."""
        with suppress(ConfigError):
            if self.is_in_memory:
                return MemoryStore(clock=clock, **present(capacity=self._capacity))
        return OnDemandStore(lambda: self.open(clock))
