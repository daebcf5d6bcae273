"""Short-lived state: replay records and whatever else must be remembered for minutes."""

from wsf.stores.memory import MemoryStore
from wsf.stores.store import Store

__all__ = ["MemoryStore", "Store"]
