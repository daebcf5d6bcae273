"""The objects that hold complex values, which are zeep's, and the callables that make them."""

from collections.abc import Callable, Mapping
from copy import copy
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

from zeep import xsd

from wsf_bindings.wsdl.values.model import (
    CONTENT,
    TEXT,
    ComplexType,
    Declaration,
    Field,
    Group,
    Misfit,
    Scope,
    Shape,
    SimpleType,
    Type,
)

# What a `Fields.notes` is keyed by, beside a child's field name and index.
ORDER, IS_NIL, DEFAULTED, SPACE = "order", "nil", "defaulted", "space"


class Note(NamedTuple):
    """What an element said beside its value. It is written again while the value stays the same."""

    value: Any
    tag: str | None = None
    type_name: str | None = None
    text: str | None = None
    is_nil: bool = False

    def is_about(self, value: Any) -> bool:
        return value is self.value or (type(value) is type(self.value) and value == self.value)


NIL = Note(None, is_nil=True)


class UntypedText(str):
    """The text of an xs:anyType element that also has attributes."""

    attributes: dict[str, str]


class UntypedChildren(list[Any]):
    """The children of an xs:anyType element, with its attributes and the text before them."""

    attributes: dict[str, str]
    text: str | None


class Fields(dict[str, Any]):
    """The fields of an object or of an entry, with notes on what they alone would not tell."""

    notes: Mapping[Any, Any] = MappingProxyType({})

    def note(self, key: Any, note: Any) -> None:
        vars(self).setdefault("notes", {})[key] = note


def blank(scope: Scope) -> Fields:
    fields = Fields(scope.blank)
    for name in scope.lists:
        fields[name] = []
    return fields


class Value(xsd.CompoundValue):
    """Each complex type has a subclass. `_xsd_elm` is set where the field leaves the tag open."""

    _kind: ClassVar[ComplexType]

    def __init__(self, /, *args: Any, **fields: Any) -> None:
        object.__setattr__(self, "__values__", _constructed(type(self)._kind, args, fields))

    def __bool__(self) -> bool:
        """An element that is present is true, even if its type has no fields."""
        return True

    def __getattr__(self, name: str) -> Any:
        try:
            if name.startswith("__"):  # which copy and pickle ask of an object that is still empty
                raise KeyError(name)
            return self[name]
        except KeyError:
            raise AttributeError(
                f"{type(self).__name__} instance has no attribute '{name}'"
            ) from None

    def __getitem__(self, name: str) -> Any:
        fields, shape = fields_of(self), type(self)._kind.shape
        if name in fields:
            return fields[name]
        if name == TEXT and shape.is_mixed:
            return []
        group = shape.shortcuts[name]
        entries = fields.get(group.name) or [blank(group.entry or Scope())]
        if len(entries) > 1 or not isinstance(entries[0], Mapping):
            raise KeyError(name)
        return entries[0].get(name)


def value_class(kind: ComplexType, zeep_type: Callable[[str], Any]) -> type[Value]:
    members = {"_kind": kind, "_xsd_type": Maker(kind, zeep_type), "__module__": "zeep.objects"}
    return type(kind.label, (Value,), members)


def instance(shape: Shape, fields: Fields) -> Any:
    value = object.__new__(shape.value_class)
    object.__setattr__(value, "__values__", fields)
    return value


def fields_of(value: Any) -> Any:
    return object.__getattribute__(value, "__values__")


def checked(kind: ComplexType, given: Mapping[str, Any]) -> dict[str, Any]:
    """With shortcuts moved into the round that they stand for. Raises for an unknown name."""
    shape = kind.shape
    fields = copy(given) if isinstance(given, dict) else dict(given)
    for name in [each for each in given if each in shape.shortcuts]:
        group, value = shape.shortcuts[name], fields.pop(name)
        entries = fields.get(group.name) or [{}]
        if len(entries) > 1:
            raise Misfit(f"{name} is ambiguous, because {group.name} has several entries")
        if value is not None and value != []:
            fields[group.name] = [{**entries[0], name: value}]
    check_names(kind.label, fields, shape.names | {TEXT: None} if shape.is_mixed else shape.names)
    return fields


def check_names(label: str, given: Mapping[str, Any], names: Mapping[str, None]) -> None:
    for name, value in given.items():
        # zeep gives a type that extends one with no children a `_value_1` that is always None.
        if name not in names and not (name == CONTENT and value is None):
            raise Misfit(f"{label} got an unexpected keyword argument {name!r}; it has {[*names]}")


class Maker:
    """What `Wsdl.type` returns. Call it for a value. Its other attributes are those of zeep's."""

    def __init__(self, kind: Type, zeep_type: Callable[[str], Any]) -> None:
        self.kind, self._zeep_type = kind, zeep_type

    def __call__(self, /, *args: Any, **fields: Any) -> Any:
        if isinstance(self.kind, ComplexType):
            shape = self.kind.shape
            return list(*args) if shape.item else shape.value_class(*args, **fields)
        if len(args) + len(fields) != 1 or fields.keys() - {"value"}:
            raise TypeError(f"{self.kind.name} is a simple type, and takes exactly one value")
        [value] = (*args, *fields.values())
        is_atom = isinstance(self.kind, SimpleType) and not self.kind.item
        return self.kind.write(value) if isinstance(self.kind, SimpleType) and is_atom else value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or not self.kind.name:
            raise AttributeError(name)
        return getattr(self._zeep_type(self.kind.name), name)

    def __repr__(self) -> str:
        return f"<type {self.kind.name}>"


class ElementMaker:
    """What `Wsdl.element` returns. Call it for a value that knows which element it is."""

    def __init__(self, element: Declaration) -> None:
        self.declaration, self.tag = element, element.tag

    def __call__(self, /, *args: Any, **fields: Any) -> Any:
        kind = self.declaration.type
        if len(args) == 1 and not fields and _is_whole(kind, args[0]):
            value = args[0]
            if isinstance(value, Value):  # which may be in use as another element
                value = instance(type(value)._kind.shape, fields_of(value))
            return self.mark(value)
        if not isinstance(kind, ComplexType):
            raise TypeError(f"{self.tag} has a simple type, and takes exactly one value")
        return self.mark(kind.shape.value_class(*args, **fields))

    def mark(self, value: Any) -> Any:
        if not isinstance(value, Value):
            return xsd.AnyObject(self, value)  # type: ignore[no-untyped-call]
        object.__setattr__(value, "_xsd_elm", self)
        return value

    def __repr__(self) -> str:
        return f"<element {self.tag}>"


def _is_whole(kind: Type, value: Any) -> bool:
    return not isinstance(kind, ComplexType) or isinstance(value, Value) or value is None


def _constructed(kind: ComplexType, args: tuple[Any, ...], given: dict[str, Any]) -> Fields:
    shape = kind.shape
    if len(args) > len(shape.names):
        raise TypeError(f"{kind.label} takes at most {len(shape.names)} positional arguments")
    positional = dict(zip(shape.names, args, strict=False))
    if twice := positional.keys() & given.keys():
        raise TypeError(f"{kind.label} got multiple values for {min(twice)!r}")
    try:
        given = checked(kind, given)
    except Misfit as misfit:
        raise TypeError(str(misfit)) from None
    fields = Fields(shape.names | blank(shape.scope))
    for member in shape.scope.required:
        if isinstance(member, Field) and not member.repeats:
            fields[member.name] = _default(member.element.type, member.element.default)
    for attribute in shape.attributes:
        fields[attribute.name] = _default(attribute.type, attribute.default)
    fields.update(_with_objects(shape.scope, positional | given))
    return fields


def _default(kind: Type, text: str | None) -> Any:
    return kind.read(text) if text is not None and isinstance(kind, SimpleType) else None


def _with_objects(scope: Scope, given: dict[str, Any]) -> dict[str, Any]:
    """With an object in place of each dict that stands for one."""
    made = dict(given)
    for member in scope.members:
        value = given.get(member.name)
        if isinstance(member, Field) and isinstance(member.element.type, ComplexType):
            if value is not None:
                made[member.name] = _as_object(member.element.type, value)
        elif isinstance(member, Group) and member.entry and isinstance(value, list):
            made[member.name] = [
                _with_objects(member.entry, each) if type(each) is dict else each for each in value
            ]
    return made


def _as_object(kind: ComplexType, value: Any) -> Any:
    if isinstance(value, list) and kind.shape.text and kind.shape.text.item:
        return value  # which may be one element's list as well as several elements
    if isinstance(value, list):
        item = kind.shape.item.type if kind.shape.item else kind
        return [_as_object(item, x) for x in value] if isinstance(item, ComplexType) else value
    if isinstance(value, dict):
        return kind.shape.value_class(**value)
    is_text = kind.shape.text and not isinstance(value, xsd.CompoundValue | xsd.AnyObject)
    is_marker = value is None or value is xsd.Nil or value is xsd.SkipValue
    return kind.shape.value_class(value) if is_text and not is_marker else value
