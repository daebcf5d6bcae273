"""The contract for keeping documents, and a storage for one process."""

from typing import Protocol


class Storage(Protocol):
    """The protocol for keeping a data service's documents, as one text for each owner.

    A storage that cannot be reached raises `StoreError`.
    """

    async def load(self, owner: str) -> str | None:
        """Return the owner's text, or None."""
        ...

    async def swap(self, owner: str, old: str | None, new: str) -> bool:
        """Store `new` and return True, if `old` is still what `load` gives.

        It must be atomic across everyone who shares the storage.
        """
        ...


class MemoryStorage:
    """A `Storage` for tests and examples, whose documents are lost with the process."""

    def __init__(self) -> None:
        self._documents: dict[str, str] = {}

    async def load(self, owner: str) -> str | None:
        """Return the owner's text, or None."""
        return self._documents.get(owner)

    async def swap(self, owner: str, old: str | None, new: str) -> bool:
        """Store `new` and return True, if `old` is still what `load` gives."""
        if self._documents.get(owner) != old:
            return False
        self._documents[owner] = new
        return True
