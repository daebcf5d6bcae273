"""Changes a document in memory. Every decision is taken on the caller's view of it."""

from collections import Counter
from collections.abc import Hashable, Sequence

from wsf.toolkit import Pace, Refusal
from wsf_services.dst.markup import check_attribute_length
from wsf_services.dst.nodes import Node
from wsf_services.dst.requests import Write, blaming
from wsf_services.dst.schema import MOST_IN_LIST, Path, Schema, spelled
from wsf_services.dst.selecting import Select, Step

MOST_WEIGHT = 128 * 1024
"""Of the part that a caller may write. A bound on the whole would let it weigh the rest."""
_ELEMENT_WEIGHT = 64


class Editor:
    def __init__(
        self, schema: Schema, document: Node, readable: frozenset[Path], writable: frozenset[Path]
    ) -> None:
        self._schema = schema
        self._document = document
        self._readable = readable
        self._writable = writable

    async def apply(self, items: Sequence[Write], now: int) -> None:
        """After a `Refusal` the document is half changed, and must be thrown away."""
        # Later than every change before it, whatever the clock of this worker says.
        now = max(now, self._document.last_change() + 1)
        before, pace = self._document.view(self._readable), Pace()
        # Someone with a narrower grant may have taken this caller's part over the bound.
        most = max(MOST_WEIGHT, _weight(before.view(self._writable)))
        for item in items:
            await pace()
            with blaming(item.ref):
                self._check_allowed(item, before)
                self._apply(item, now)
                _tidy(self._document)
                self._check_result(most)

    def _check_allowed(self, item: Write, before: Node) -> None:
        path, since = item.select.path, item.not_changed_since
        if not self._schema.leaves_under(path) <= self._writable:
            raise Refusal(f"the caller may not change {spelled(path)}", "ActionNotAuthorized")
        if since is not None and item.select.has_changed(before, since):
            raise Refusal(f"{spelled(path)} has changed since then", "ModifiedSince")

    def _apply(self, item: Write, now: int) -> None:
        view, path = self._document.view(self._readable), item.select.path
        found = _origins(item.select.find(view))
        if not item.new:
            if not found:
                raise Refusal(f"there is no such {spelled(path)}", "DoesNotExist")
            for each in found:
                _erase(each, now)
            return
        if found and not item.replaces and item.select.steps[-1].has_conditions:
            raise Refusal(f"there is such a {spelled(path)} already", "ExistsAlready")
        _replace(self._parent(item.select, view), found if item.replaces else [], item.new, now)

    def _parent(self, select: Select, view: Node) -> Node:
        """The one element that the new data goes into. Groups that are missing are made."""
        steps = select.steps[:-1]
        depths = [0, *(len(each.path) for each in steps if self._chooses(each))]
        reached = (_origins(Select(steps[:depth]).find(view)) for depth in reversed(depths))
        parent, *others = next(filter(None, reached))
        if others:
            raise Refusal(f"more than one {spelled(parent.path)} fits", "NoMultipleAllowed")
        for step in steps[len(parent.path) :]:
            if self._chooses(step) or not parent.at(step.path):
                parent.children.append(self._new_group(step))
            parent = parent.at(step.path)[-1]
        return parent

    def _chooses(self, step: Step) -> bool:
        return step.has_conditions or self._schema.fields[step.path].many

    def _new_group(self, step: Step) -> Node:
        attributes = dict(step.attributes)
        # A caller with only a part of a list's members cannot see them all, so it may add none.
        is_whole = self._schema.leaves_under(step.path) <= self._writable
        is_plain = not step.values and attributes.keys() <= {"id"}
        if self._chooses(step) and not (is_whole and is_plain):
            raise Refusal(f"there is no such {spelled(step.path)}", "DoesNotExist")
        check_attribute_length(attributes.get("id", ""))
        return Node(step.path, attributes)

    def _check_result(self, most_weight: int) -> None:
        view = self._document.view(self._writable)
        if _weight(view) > most_weight:
            raise Refusal(f"the data may have up to {MOST_WEIGHT} characters", "DataTooLong")
        for node in view.walk():
            if node.children:
                self._check_children(node)

    def _check_children(self, node: Node) -> None:
        counts = Counter(each.path for each in node.children)
        for path, count in counts.items():
            if count > 1 and not self._schema.fields[path].many:
                raise Refusal(f"there is a {spelled(path)} already", "ExistsAlready")
            if count > MOST_IN_LIST:
                cause = f"there may be up to {MOST_IN_LIST} of {spelled(path)}"
                raise Refusal(cause, "NoMoreElements")
        ids = [(x.path, x.attributes["id"]) for x in node.children if "id" in x.attributes]
        if len(set(ids)) < len(ids):
            raise Refusal(f"{spelled(node.path)} has one with that id already", "ExistsAlready")
        for name, field in self._schema.fields[node.path].fields.items() if node.path else ():
            if field.required and (*node.path, name) not in counts:
                raise Refusal(f"{spelled(node.path)} needs a {name}", "InvalidData")


def _origins(views: list[Node]) -> list[Node]:
    return [each.origin for each in views if each.origin]


def _replace(parent: Node, old: list[Node], new: list[Node], now: int) -> None:
    """What stays the same keeps its time, so that writing it again is no change."""
    left, earlier = dict.fromkeys(old), dict[Node, Node]()
    for likeness in (_content, _identity):
        alike: dict[Hashable, list[Node]] = {}
        for each in reversed(left):
            alike.setdefault(likeness(each), []).append(each)
        for each in new:
            if each not in earlier and (matches := alike.get(likeness(each))):
                earlier[each] = matches.pop()
                del left[earlier[each]]
    for each in left:
        _erase(each, now)
    result = [_updated(earlier.get(x) or Node(x.path, x.attributes), x, now) for x in new]
    place = parent.children.index(old[0]) if old else len(parent.children)
    kept = set(result)
    after = [each for each in parent.children[place:] if each not in kept]
    parent.children[place:] = [*result, *after]


def _updated(node: Node, model: Node, now: int) -> Node:
    if node.text != model.text:
        node.text, node.changed = model.text, now
    if model.children:
        _replace(node, list(node.children), model.children, now)
    return node


def _identity(node: Node) -> Hashable:
    return node.path, frozenset(node.attributes.items())


def _content(node: Node) -> Hashable:
    return _identity(node), node.text, frozenset(map(_content, node.children))


def _erase(node: Node, now: int) -> None:
    for each in node.walk():
        if each.text is not None:
            each.text, each.removed[each.path] = None, now


def _tidy(node: Node) -> Node:
    node.keep([_tidy(each) for each in node.children])
    return node


def _weight(node: Node) -> int:
    return sum(
        _ELEMENT_WEIGHT + len(each.text or "") + sum(map(len, each.attributes.values()))
        for each in node.walk()
    )
