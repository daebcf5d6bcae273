"""A document as a tree that knows when each part of it changed."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from wsf import StoreError
from wsf_services.dst.schema import Path, is_within

_FORMAT = 1
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


@dataclass(slots=True, eq=False, repr=False)
class Node:
    """An element, or with the empty path the document. Times are milliseconds since 1970."""

    path: Path = ()
    attributes: dict[str, str] = field(default_factory=dict)
    text: str | None = None
    """None for a group."""
    changed: int = 0
    """Only leaves have a time. A group's would show that something hidden in it had changed."""
    children: list["Node"] = field(default_factory=list)
    removed: dict[Path, int] = field(default_factory=dict)
    """When a leaf with each path was last removed from below. The schema bounds its size."""
    origin: "Node | None" = None
    """In a view, the node that this one shows."""

    def at(self, path: Path) -> list["Node"]:
        """Itself or its descendants, if they have this path."""
        if self.path == path:
            return [self]
        nearer = (each for each in self.children if is_within(path, each.path))
        return [found for each in nearer for found in each.at(path)]

    def walk(self) -> Iterator["Node"]:
        yield self
        for each in self.children:
            yield from each.walk()

    def last_removal(self, within: Path = ()) -> int:
        return max((at for path, at in self.removed.items() if is_within(path, within)), default=0)

    def last_change(self, within: Path = ()) -> int:
        own = self.changed if is_within(self.path, within) else 0
        below = (each.last_change(within) for each in self.children)
        return max(own, self.last_removal(within), *below)

    def view(self, leaves: Collection[Path]) -> "Node":
        """A copy with only these leaves, just as if the others had never been there."""
        is_shown = self.path in leaves
        view = Node(self.path, self.attributes, origin=self)
        view.text, view.changed = (self.text, self.changed) if is_shown else (None, 0)
        view.removed = {path: at for path, at in self.removed.items() if path in leaves}
        view.keep([each.view(leaves) for each in self.children])
        return view

    def keep(self, children: list["Node"]) -> None:
        """Take these as its children. Of one that is empty, only the record of removals stays."""
        self.children = []
        for each in children:
            if each.children or each.text is not None:
                self.children.append(each)
            else:
                for path, at in each.removed.items():
                    self.removed[path] = max(at, self.removed.get(path, 0))


def milliseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def moment_of(time: int) -> datetime:
    return _EPOCH + time * _MILLISECOND


def dump(document: Node) -> str:
    return json.dumps({"format": _FORMAT, **_to_json(document)}, separators=(",", ":"))


def load(stored: str | None) -> Node:
    if stored is None:
        return Node()
    try:
        value = json.loads(stored)
        if value["format"] != _FORMAT:
            raise StoreError("a stored document is from a later wsf; upgrade wsf")
        return _from_json(value, ())
    except (ValueError, KeyError, TypeError, AttributeError):
        raise StoreError("a stored document is not as it was saved") from None


def _to_json(node: Node) -> dict[str, Any]:
    parts = {
        "attributes": node.attributes,
        "children": [[each.path[-1], _to_json(each)] for each in node.children],
        "removed": {"/".join(path): at for path, at in node.removed.items()},
    }
    leaf = {} if node.text is None else {"text": node.text, "changed": node.changed}
    return leaf | {name: each for name, each in parts.items() if each}


def _from_json(value: dict[str, Any], path: Path) -> Node:
    return Node(
        path,
        value.get("attributes", {}),
        value.get("text"),
        value.get("changed", 0),
        [_from_json(each, (*path, name)) for name, each in value.get("children", ())],
        {tuple(names.split("/")): at for names, at in value.get("removed", {}).items()},
    )
