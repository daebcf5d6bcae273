"""Reads a request. Each thing in it is understood here, or refused by its status code."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from wsf import Element, XmlError
from wsf.toolkit import (
    LU,
    Refusal,
    children,
    flag,
    local_name,
    optional_child,
    parse_time,
    quoted,
    text_of,
    whole_number,
)
from wsf_services.dst.markup import read_nodes
from wsf_services.dst.nodes import Node, milliseconds
from wsf_services.dst.schema import DST, Path, Schema, is_within
from wsf_services.dst.selecting import Select, parse_select

MOST_ITEMS = 32
MOST_ELEMENTS = 4096
_LONGEST_ID = 256


class _Shape(NamedTuple):
    parts: tuple[str, ...]
    attributes: tuple[str, ...]


_SHAPES = {
    "Query": _Shape(
        ("Select", "ChangeFormat"), ("changedSince", "includeCommonAttributes", "count", "offset")
    ),
    "Create": _Shape(("NewData",), ()),
    "Modify": _Shape(("Select", "NewData"), ("notChangedSince", "overrideAllowed")),
    "Delete": _Shape(("Select",), ("notChangedSince",)),
}
OPERATIONS = tuple(_SHAPES)
_NOT_SUPPORTED = {
    "Extension": "ExtensionNotSupported",
    "ResultQuery": "ResultQueryNotSupported",
    "Sort": "SortNotSupported",
    "TestItem": "NoSuchTest",
    "contingency": "NoSuchTest",
    "itemIDRef": "InvalidItemIDRef",
    "predefined": "UnsupportedPredefined",
    "setID": "InvalidSetID",
    "setReq": "StaticNotSupported",
}


class ItemRefused(Refusal):
    def __init__(self, refusal: Refusal, ref: str | None) -> None:
        super().__init__(str(refusal), *refusal.codes)
        self.ref = ref


@dataclass(frozen=True)
class Read:
    select: Select
    reference: Mapping[str, str]
    """The attribute that ties a result to its item."""
    changed_since: int | None
    with_times: bool
    offset: int | None
    count: int | None


@dataclass(frozen=True)
class Write:
    select: Select
    new: list[Node] = field(default_factory=list)
    replaces: bool = False
    not_changed_since: int | None = None
    ref: str | None = None


@dataclass(frozen=True)
class Items:
    reads: list[Read] = field(default_factory=list)
    writes: list[Write] = field(default_factory=list)
    refused: list[ItemRefused] = field(default_factory=list)


@contextmanager
def blaming(ref: str | None) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise ItemRefused(refusal, ref) from None


def read_request(schema: Schema, body: Element) -> Items:
    """Raises `Refusal` for what is wrong with the whole, and `XmlError` for a wrong shape."""
    operation, items, seen = local_name(body), Items(), set[str | None]()
    for element in _item_elements(schema, body):
        given = _unqualified_attributes(element)
        item_id = given.get("itemID")
        ref = item_id or given.get("id")
        if item_id is not None and item_id in seen:
            raise ItemRefused(Refusal("two items have one itemID", "ItemIDDuplicated"), ref)
        seen.add(item_id)
        try:
            _check_shape(schema, element, given, _SHAPES[operation])
            # Only now, because lxml would keep even the names that we refuse.
            attributes = DST.element(local_name(element), **given)
            if operation == "Query":
                items.reads.append(_read(schema, element, attributes))
            elif operation == "Create":
                items.writes.extend(_creations(schema, element, attributes, ref))
            else:
                items.writes.append(_write(schema, element, attributes, ref))
        except Refusal as refusal:
            items.refused.append(ItemRefused(refusal, ref))
    return items


def reference_to(element: Element) -> dict[str, str]:
    """The schemas qualify itemID and peers do not, so we answer in the form that was used."""
    names = ("itemID", DST.tag("itemID"), LU.tag("itemID"))
    return {f"{name}Ref": value for name in names if (value := element.get(name)) is not None}


def _item_elements(schema: Schema, body: Element) -> list[Element]:
    if next(islice(body.iter(), MOST_ELEMENTS, None), None) is not None:
        raise Refusal(f"a request may have up to {MOST_ELEMENTS} elements", "DataTooLong")
    found = children(body)
    for each in found:
        if each.tag != schema.namespace.tag(f"{local_name(body)}Item"):
            raise _not_supported(str(each.tag))
    if not found:
        raise Refusal("the request has no item", "EmptyRequest")
    if len(found) > MOST_ITEMS:
        raise Refusal(f"a request may have up to {MOST_ITEMS} items", "NoMoreElements")
    return found


def _unqualified_attributes(item: Element) -> dict[str, str]:
    """The item's attributes, in whichever way a peer has qualified them."""
    found: dict[str, str] = {}
    for key, value in item.items():
        name = local_name(key) if DST.holds(key) or LU.holds(key) else key
        if name in found:
            raise XmlError(f"{local_name(item)} has more than one {quoted(name)}")
        if len(value) > _LONGEST_ID:
            raise XmlError(f"{quoted(name)} may have up to {_LONGEST_ID} characters")
        found[name] = value
    return found


def _check_shape(schema: Schema, item: Element, attributes: Iterable[str], shape: _Shape) -> None:
    for name in attributes:
        if name not in ("id", "itemID", "objectType", *shape.attributes):
            raise _not_supported(name)
    for each in children(item):
        name = local_name(each)
        if name not in shape.parts or each.tag not in (
            schema.namespace.tag(name),
            DST.tag("ChangeFormat"),
        ):
            raise _not_supported(str(each.tag))


def _not_supported(name: str) -> Refusal:
    code = _NOT_SUPPORTED.get(local_name(name), "UnspecifiedError")
    return Refusal(f"{quoted(name)} is not supported here", code)


def _read(schema: Schema, item: Element, attributes: Element) -> Read:
    formats = [text_of(each) for each in children(item, "{*}ChangeFormat")]
    if formats and "ChangedElements" not in formats:
        raise Refusal("changes are given only as ChangedElements", "FormatNotSupported")
    return Read(
        _select(schema, item, attributes) or Select.of((schema.root.name,)),
        reference_to(item),
        changed_since=_time(attributes, "changedSince"),
        with_times=flag(attributes, "includeCommonAttributes"),
        offset=_number(attributes, "offset"),
        count=_number(attributes, "count"),
    )


def _creations(schema: Schema, item: Element, attributes: Element, ref: str | None) -> list[Write]:
    kind, new = _object_type(schema, attributes), _new_data(schema, item, (schema.root.name,))
    if not new:
        raise Refusal("there is nothing to create", "MissingNewDataElement")
    if kind and any(each.path != kind for each in new):
        raise Refusal("the NewData is not of the objectType", "ObjectTypeMismatch")
    return [
        Write(Select.of(path), [each for each in new if each.path == path], ref=ref)
        for path in dict.fromkeys(each.path for each in new)
    ]


def _write(schema: Schema, item: Element, attributes: Element, ref: str | None) -> Write:
    select = _select(schema, item, attributes)
    if select is None:
        raise Refusal("the item does not say what to change", "MissingSelect")
    new = _new_data(schema, item, select.path[:-1])
    replaces = local_name(item) == "DeleteItem" or flag(attributes, "overrideAllowed")
    if not (new or replaces):
        raise Refusal("there is nothing to add, and no overrideAllowed", "MissingNewDataElement")
    if any(each.path != select.path for each in new):
        raise Refusal(f"the NewData must hold what is selected: {select.path[-1]}", "InvalidData")
    return Write(select, new, replaces, _time(attributes, "notChangedSince"), ref)


def _select(schema: Schema, item: Element, attributes: Element) -> Select | None:
    kind = _object_type(schema, attributes)
    element = optional_child(item, schema.namespace.tag("Select"))
    if element is None:
        return Select.of(kind) if kind else None
    select = parse_select(text_of(element), schema, element.nsmap)
    if not is_within(select.path, kind):
        raise Refusal("the Select is not within the objectType", "ObjectTypeMismatch")
    return select


def _object_type(schema: Schema, attributes: Element) -> Path:
    """The objects are the children of the root."""
    if (name := attributes.get("objectType")) is None:
        return ()
    if name not in schema.root.fields:
        raise Refusal(f"{schema.root.name} has no {quoted(name)}", "InvalidObjectType")
    return (schema.root.name, name)


def _new_data(schema: Schema, item: Element, parent: Path) -> list[Node]:
    holder = optional_child(item, schema.namespace.tag("NewData"))
    return [] if holder is None else read_nodes(schema, parent, holder)


def _time(attributes: Element, name: str) -> int | None:
    text = attributes.get(name)
    # Zero stands for "never changed", so an earlier time would make everything look changed.
    return None if text is None else max(milliseconds(parse_time(text)), 0)


def _number(attributes: Element, name: str) -> int | None:
    return whole_number(attributes, name) if name in attributes.attrib else None
