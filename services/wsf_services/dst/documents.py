"""The documents in a storage. Each change is one swap, so it happens wholly or not at all."""

import secrets
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from weakref import WeakValueDictionary

import anyio

from wsf import ConfigError, Element
from wsf.toolkit import Refusal
from wsf_services.dst.access import granted_path
from wsf_services.dst.editing import Editor
from wsf_services.dst.markup import read_node, write_node
from wsf_services.dst.nodes import Node, dump, load, milliseconds
from wsf_services.dst.requests import Write
from wsf_services.dst.schema import Path, Schema, spelled
from wsf_services.dst.selecting import Select, parse_select
from wsf_services.dst.storage import Storage

_ATTEMPTS = 20
_LONGEST_PAUSE_MS = 50


class Documents:
    """Reads and writes a data service's documents for your own code, with no access rule.

    Data that does not fit the schema raises `ConfigError`.
    """

    def __init__(self, schema: Schema, storage: Storage) -> None:
        self.schema = schema
        """The shape of the documents."""
        self._storage = storage
        self._all = schema.leaves_under(())
        self._turns = WeakValueDictionary[str, anyio.Lock]()

    async def get(self, owner: str) -> Element:
        """Return the owner's root element, which is empty if nothing is stored."""
        [root] = (await self._view(owner, self._all)).children or [Node((self.schema.root.name,))]
        return write_node(self.schema, root)

    async def put(self, owner: str, root: Element, *, now: datetime | None = None) -> None:
        """Replace the whole document."""
        name = self.schema.root.name
        if len(root) or (root.text or "").strip() or root.tag != self.schema.namespace.tag(name):
            await self.update(owner, {f"/{name}": [root]}, now=now)
        elif len(await self.get(owner)):
            await self.update(owner, {f"/{name}": []}, now=now)

    async def update(
        self,
        owner: str,
        changes: Mapping[str, Sequence[Element | str]],
        *,
        now: datetime | None = None,
    ) -> None:
        """Replace what each Select finds by elements, by the values of leaves, or by nothing."""
        try:
            items = [self._replacement(*each) for each in changes.items()]
            await self._change(owner, items, self._all, self._all, now or datetime.now(UTC))
        except Refusal as refusal:
            raise ConfigError(str(refusal)) from None

    def grantable(self, paths: Collection[str]) -> tuple[str, ...]:
        """Check paths for a `Grant` before you keep them. They come back without prefixes."""
        return tuple(dict.fromkeys(spelled(granted_path(self.schema, each)) for each in paths))

    def _replacement(self, text: str, content: Sequence[Element | str]) -> Write:
        if isinstance(content, str | Element):
            raise ConfigError(f"{text} takes a list")
        select = parse_select(text, self.schema)
        nodes = [self._node(select, each) for each in content]
        return Write(select, nodes, replaces=True)

    def _node(self, select: Select, content: Element | str) -> Node:
        if isinstance(content, str):
            if self.schema.fields[select.path].fields:
                names = ", ".join(self.schema.fields[select.path].fields)
                raise ConfigError(f"{spelled(select.path)} has no value; its fields are {names}")
            try:
                attributes = dict(select.steps[-1].attributes)
                content = self.schema.namespace.element(select.path[-1], content, **attributes)
            except ValueError:
                raise ConfigError(f"{spelled(select.path)} takes text that XML can carry") from None
        node = read_node(self.schema, select.path[:-1], content)
        if node.path != select.path:
            raise ConfigError(f"{spelled(select.path)} cannot be replaced by a {node.path[-1]}")
        return node

    async def _view(self, owner: str, readable: frozenset[Path]) -> Node:
        return load(await self._storage.load(owner)).view(readable)

    async def _change(
        self,
        owner: str,
        items: Sequence[Write],
        readable: frozenset[Path],
        writable: frozenset[Path],
        now: datetime,
    ) -> Node:
        """Returns the caller's view of the result."""
        # Within a process, writers take turns instead of making each other start again.
        async with self._turns.setdefault(owner, anyio.Lock()):
            for _ in range(_ATTEMPTS):
                old = await self._storage.load(owner)
                document = load(old)
                editor = Editor(self.schema, document, readable, writable)
                await editor.apply(items, milliseconds(now))
                if await self._storage.swap(owner, old, dump(document)):
                    return document.view(readable)
                await anyio.sleep(secrets.randbelow(_LONGEST_PAUSE_MS) / 1000)
        raise Refusal("others kept changing the data; try again", "TimeOut")
