"""Writes a class and a TypedDict for each complex type, and gives the annotation of any type.

A value that was read is an object with exact types. One that is `given` may also be a dict.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from wsf.xml.names import local_name
from wsf_bindings.wsdl.ports import IMPLIED
from wsf_bindings.wsdl.stubs.places import Place, global_type, inner_elements
from wsf_bindings.wsdl.stubs.source import (
    ANY,
    Key,
    Source,
    capitalised,
    for_checkers,
    is_attribute,
    overloaded,
    union,
)
from wsf_bindings.wsdl.values.compiling import Model
from wsf_bindings.wsdl.values.model import (
    CONTENT,
    TEXT,
    ComplexType,
    Declaration,
    Field,
    Group,
    Misfit,
    Particle,
    Scope,
    Shape,
    SimpleType,
    Type,
    bare_branch,
    namespace_of,
)

_INTEGERS = re.compile(r"(unsigned)?(long|int|short|byte)|.*integer", re.IGNORECASE)
_READ = {
    "boolean": "bool",
    "decimal": "_decimal.Decimal",
    "float": "float",
    "double": "float",
    "date": "_datetime.date",
    "dateTime": "_datetime.datetime",
    "time": "_datetime.time",
    "duration": f"_datetime.timedelta | {ANY}",  # isodate's Duration has no annotations
    "base64Binary": "bytes",
    **dict.fromkeys(("gYear", "gYearMonth", "gMonth", "gMonthDay", "gDay"), f"tuple[{ANY}, ...]"),
}
_GIVEN = _READ | {
    "decimal": "_decimal.Decimal | int",
    "base64Binary": "bytes | _Attachment",
    "anySimpleType": ANY,
}


class Classes:
    """With `is_lenient`, a message may lack any field, and an enumeration be any text."""

    def __init__(self, source: Source, model: Model, namespace: str, *, is_lenient: bool) -> None:
        self._source, self._is_lenient = source, is_lenient
        self._places: dict[ComplexType, Place] = {}
        self._names: dict[ComplexType, str] = {}
        self._name_types(model, namespace)
        self._dicts = {kind: source.new_name(f"{name}Dict") for kind, name in self._names.items()}
        self._literals: dict[SimpleType, str] = {}
        self._entries: dict[tuple[Group, bool], str] = {}
        self._written: dict[ComplexType, dict[str, str]] = {}
        self._open_arrays: set[ComplexType] = set()

    def _name_types(self, model: Model, namespace: str) -> None:
        """The contract's own `namespace` chooses its names first, and inner types last."""
        place: Place
        pending: list[tuple[ComplexType, Place, str]] = []
        for place in ((x, name) for x in ("type", "element") for name in model.names(x)):
            with suppress(Misfit):
                kind = global_type(model, *place)
                # An element that has the type of another comes after that one, or not at all.
                if isinstance(kind, ComplexType) and kind.label == local_name(place[1]):
                    is_implied = namespace_of(place[1]) == IMPLIED
                    name = kind.label.rpartition(".")[0] if is_implied else kind.label
                    pending.append((kind, place, name))
        pending.sort(key=lambda each: namespace_of(each[1][1]) != namespace)
        for kind, place, name in pending:
            if kind in self._places or not _is_sound(kind):
                continue
            self._places[kind] = place
            if not kind.shape.item:
                self._names[kind] = name = self._source.new_name(name)
            for step, element in inner_elements(kind).items():
                if isinstance(inner := element.type, ComplexType):
                    pending.append((inner, (*place, step), name + capitalised(inner.label)))

    def write(self) -> None:
        for kind in self._names:
            self._write_class(kind)

    def dict_name(self, kind: Type) -> str | None:
        return self._dicts.get(kind) if isinstance(kind, ComplexType) else None

    def has_subtypes(self, kind: ComplexType) -> bool:
        return any(each.shape.base is kind for each in self._names)

    def _write_class(self, kind: ComplexType) -> dict[str, str]:
        """Return the annotations of its fields, inherited ones included."""
        if kind in self._written:
            return self._written[kind]
        source, name, base = self._source, self._names[kind], kind.shape.base
        inherited, base_name = {}, "_wsf.Object"
        if isinstance(base, ComplexType) and base in self._names:
            inherited, base_name = self._write_class(base), self._names[base]
        fields = {x: key.annotation for x, key in self._fields(kind.shape, name, given=False)}
        own = {x: annotation for x, annotation in fields.items() if inherited.get(x) != annotation}
        source.add_dict(self._dicts[kind], dict(self._fields(kind.shape, name, given=True)))
        keys = source.unshadowed(self._dicts[kind], fields)
        signatures = [f"(self, /, **fields: _t.Unpack[{keys}]) -> None"]
        if not all(map(is_attribute, fields)):
            signatures.append(f"(self, fields: {keys}, /) -> None")
        body = [
            f"_at = WSDL, {self._places[kind]!r}",
            *source.members(own, fields),
            *for_checkers(overloaded("__init__", signatures)),
        ]
        source.add_class(name, base_name, body)
        return self._written.setdefault(kind, inherited | fields)

    def _fields(self, shape: Shape, owner: str, *, given: bool) -> Iterator[tuple[str, Key]]:
        if shape.text:
            yield CONTENT, Key(self._perhaps(self.of(shape.text, given=given), given), False)
        yield from self._members(shape.scope, owner, given=given).items()
        for name, group in shape.shortcuts.items():
            entry = self._members(group.entry or Scope(), owner, given=given)
            yield name, Key(union(entry[name].annotation, "None"), False)
        for each in shape.attributes:
            annotation = self.of(each.type, given=given)
            is_there = each.is_required or (each.default is not None and not given)
            annotation = self._perhaps(annotation, given) if is_there else union(annotation, "None")
            yield each.name, Key(annotation, each.is_required and each.fixed is None)
        if shape.other_attributes:
            yield shape.other_attributes, Key("dict[str, str] | None", False)
        if shape.is_mixed:
            yield TEXT, Key("_t.Sequence[str]" if given else "list[str]", False)

    def _perhaps(self, annotation: str, given: bool) -> str:
        return union(annotation, "None") if self._is_lenient and not given else annotation

    def _members(self, scope: Scope, owner: str, *, given: bool) -> dict[str, Key]:
        forms: dict[str, list[str]] = {}
        for member in scope.members:  # in a choice, several may share a name
            forms.setdefault(member.name, []).extend(self._forms(member, scope, owner, given))
        needed = {each.name for each in scope.required if _must_be_given(each)}
        return {name: Key(union(*each), name in needed) for name, each in forms.items()}

    def _forms(self, member: Particle, scope: Scope, owner: str, given: bool) -> list[str]:
        if isinstance(member, Field):
            is_wrapped = member.substitutes and not self.dict_name(member.element.type)
            item = [ANY] if is_wrapped else self.forms_of(member.element, given=given)
        elif isinstance(member, Group):
            item = [self._entry(member, owner, x) for x in {False: 0, given: 0}]
        else:
            return [ANY]
        if not member.repeats:
            is_there = member in scope.required and (given or not self._is_lenient)
            return item if is_there else [*item, "None"]
        if given:
            return [f"_t.Sequence[{union(*item)}]", "" if member in scope.required else "None"]
        may_lose = any(member.name == each[0] for each in scope.unchosen)
        return [f"list[{union(*item)}]", "None" if may_lose else ""]

    def _entry(self, group: Group, owner: str, given: bool) -> str:
        if bare_branch(group) or not group.entry:
            return ANY
        if (group, given) not in self._entries:
            name = self._source.new_name(f"{owner}Entry{'Dict' if given else ''}")
            keys = self._members(group.entry, name.removesuffix("Dict"), given=given)
            if not given:
                keys = {x: Key(key.annotation, group.kind != "choice") for x, key in keys.items()}
            self._entries[group, given] = self._source.add_dict(name, keys)
        return self._entries[group, given]

    def forms_of(self, element: Declaration, *, given: bool) -> list[str]:
        return [self.of(element.type, given=given), "None" if element.nillable else ""]

    def of(self, kind: Type, *, given: bool) -> str:
        if isinstance(kind, SimpleType):
            return self._simple(kind, given)
        if not isinstance(kind, ComplexType) or not _is_sound(kind):
            return ANY
        shape = kind.shape
        if shape.item:
            return self._array(kind, shape.item, given)
        if kind not in self._names:
            return ANY
        if not given:
            return self._names[kind]
        is_text_enough = not any(each.is_required for each in shape.attributes)
        text = self._simple(shape.text, given) if shape.text and is_text_enough else ""
        return union(self._names[kind], self._dicts[kind], text)

    def _array(self, kind: ComplexType, item: Declaration, given: bool) -> str:
        if kind in self._open_arrays:
            return ANY
        self._open_arrays.add(kind)
        annotation = union(*self.forms_of(item, given=given))
        self._open_arrays.remove(kind)
        for _ in range(kind.shape.dimensions):
            annotation = _list(annotation, given)
        return annotation

    def _simple(self, kind: SimpleType, given: bool) -> str:
        if kind.item:
            return _list(self._simple(kind.item, given), given)
        lineage = list(_lineage(kind))
        if any(local_name(each.name or "") == "swaRef" for each in lineage):
            return ANY
        if _INTEGERS.fullmatch(kind.builtin):
            return "int"
        if form := (_GIVEN if given else _READ).get(kind.builtin):
            return form
        listing = next(filter(_listed, lineage), None)
        if not listing or kind.builtin == "QName" or (self._is_lenient and not given):
            return "str"
        if listing not in self._literals:
            values = _listed(listing)
            name = local_name(listing.name) if listing.name else f"OneOf{capitalised(values[0])}"
            self._literals[listing] = name = self._source.new_name(name)
            self._source.add([f"{name}: _t.TypeAlias = _t.Literal{values!r}"])
        return self._literals[listing]


def _list(item: str, given: bool) -> str:
    return f"_t.Sequence[{item}]" if given else f"list[{item}]"


def _lineage(kind: SimpleType | None) -> Iterator[SimpleType]:
    while kind:
        yield kind
        kind = kind.base


def _listed(kind: SimpleType) -> list[str]:
    return list(dict.fromkeys(value for facet, value in kind.facets if facet == "enumeration"))


def _is_sound(kind: ComplexType) -> bool:
    try:
        return bool(kind.shape)
    except Misfit:
        return False


def _must_be_given(member: Particle) -> bool:
    """The writer fills in a default or a nil, and a group may be content with nothing."""
    if isinstance(member, Field):
        return member.element.default is None and not member.element.nillable
    return not isinstance(member, Group)
