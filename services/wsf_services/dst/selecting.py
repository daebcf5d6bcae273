"""The Select language. It looks like XPath, and no XPath engine ever sees it.

select    = ("/" name condition*)+
condition = "[" ("@" name | name ("/" name)*) "=" ("'" text "'" | '"' text '"') "]"
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wsf.toolkit import NOT_IN_XML, Refusal, quoted
from wsf_services.dst.nodes import Node
from wsf_services.dst.schema import LANGUAGE, Leaf, Path, Schema, spelled

LONGEST_SELECT = 1024
MOST_CONDITIONS = 8

_NAME = r"[\w.-]++(?::[\w.-]++)?+"
_STEP = re.compile(rf"/({_NAME})")
_CONDITION = re.compile(rf"""\[\s*(@{_NAME}|{_NAME}(?:/{_NAME})*+)\s*=\s*('[^']*'|"[^"]*")\s*\]""")


class Step(NamedTuple):
    path: Path
    attributes: tuple[tuple[str, str], ...] = ()
    values: tuple[tuple[Path, str], ...] = ()
    """Each is a leaf below, and the text that it must have."""

    @property
    def has_conditions(self) -> bool:
        return bool(self.attributes or self.values)

    def candidates(self, parents: list[Node]) -> list[Node]:
        """Those with the right attributes, which stay the same for as long as an element lives."""
        return [
            each
            for parent in parents
            for each in parent.children
            if each.path == self.path
            and all(each.attributes.get(name) == value for name, value in self.attributes)
        ]

    def has_values(self, node: Node) -> bool:
        return all(any(x.text == text for x in node.at(path)) for path, text in self.values)


@dataclass(frozen=True)
class Select:
    steps: tuple[Step, ...]

    @classmethod
    def of(cls, path: Path) -> "Select":
        return cls(tuple(Step(path[: end + 1]) for end in range(len(path))))

    @property
    def path(self) -> Path:
        return self.steps[-1].path

    def find(self, document: Node) -> list[Node]:
        nodes = [document]
        for step in self.steps:
            nodes = [each for each in step.candidates(nodes) if step.has_values(each)]
        return nodes

    def may_have_shifted(self, document: Node, since: int) -> bool:
        """Whether an element may have left the selection, or joined it without being new."""
        parents = [document]
        for step in self.steps:
            nodes = step.candidates(parents)
            # If the very element that is meant was there all along, what went was another.
            is_same = "id" in dict(step.attributes) and any(
                0 < x.changed <= since for each in nodes for x in each.walk()
            )
            if not is_same and any(each.last_removal(self.path) > since for each in parents):
                return True
            if any(each.last_change(path) > since for each in nodes for path, _ in step.values):
                return True
            parents = [each for each in nodes if step.has_values(each)]
        return False

    def has_changed(self, document: Node, since: int) -> bool:
        return self.may_have_shifted(document, since) or any(
            each.last_change() > since for each in self.find(document)
        )


def parse_select(
    text: str, schema: Schema, prefixes: Mapping[str | None, str] | None = None
) -> Select:
    """A name needs no prefix, and the schema's own prefix needs no declaration in `prefixes`."""
    if len(text) > LONGEST_SELECT:
        raise _invalid(f"a Select may have up to {LONGEST_SELECT} characters")
    # An id in a condition can end up in the data, and a command line can hold any character.
    if NOT_IN_XML.search(text):
        raise _invalid("a Select cannot hold control characters")
    names = _Names(schema, prefixes or {})
    steps: list[Step] = []
    position, room = 0, MOST_CONDITIONS
    while step := _STEP.match(text, position):
        path, position = names.child(steps[-1].path if steps else (), step[1]), step.end()
        attributes, values = [], []
        while condition := _CONDITION.match(text, position):
            subject, value, position = condition[1], condition[2][1:-1], condition.end()
            if (room := room - 1) < 0:
                raise _invalid(f"a Select may have up to {MOST_CONDITIONS} conditions")
            if subject.startswith("@"):
                attributes.append((names.attribute(path, subject[1:]), value))
            else:
                values.append((names.leaf(path, subject), value))
        steps.append(Step(path, tuple(attributes), tuple(values)))
    if not steps or position < len(text):
        raise _invalid(
            f"{quoted(text[position:])} is not a step like /Name, /Name[@id='1'] or /Name[Part='x']"
        )
    return Select(tuple(steps))


class _Names:
    def __init__(self, schema: Schema, prefixes: Mapping[str | None, str]) -> None:
        self._schema = schema
        self._prefixes = {**schema.namespace.nsmap, **{k: v for k, v in prefixes.items() if k}}

    def child(self, parent: Path, name: str) -> Path:
        path = (*parent, self._local(name, self._schema.namespace.uri))
        if path not in self._schema.fields:
            raise _invalid(f"the schema has no {quoted(spelled(path))}")
        return path

    def leaf(self, path: Path, names: str) -> Path:
        for name in names.split("/"):
            path = self.child(path, name)
        if not isinstance(self._schema.fields[path], Leaf):
            raise _invalid(f"{spelled(path)} has no value to compare")
        return path

    def attribute(self, path: Path, name: str) -> str:
        uri = self._schema.common_namespace.uri
        key = LANGUAGE if name == "xml:lang" else self._local(name, uri)
        if key not in self._schema.fields[path].attributes:
            raise _invalid(f"{spelled(path)} has no attribute {quoted(name)}")
        return key

    def _local(self, name: str, uri: str) -> str:
        prefix, _, local = name.rpartition(":")
        if prefix and self._prefixes.get(prefix) != uri:
            raise _invalid(f"the prefix of {quoted(name)} does not stand for {uri}")
        return local


def _invalid(cause: str) -> Refusal:
    return Refusal(cause, "InvalidSelect")
