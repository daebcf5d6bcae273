"""Short-lived state: replay records and whatever else must be remembered for minutes."""

from wsf.stores.memory import MemoryStore
from wsf.stores.opening import open_store
from wsf.stores.store import Store

__all__ = ["MemoryStore", "Store", "open_store"]
