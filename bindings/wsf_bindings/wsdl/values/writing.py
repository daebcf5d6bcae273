"""Writes a value as an element. libxml2 then validates it, unless the writer is lenient."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from lxml import etree
from zeep import xsd
from zeep.xsd.const import NotSet

from wsf import Attachment, Element
from wsf.xml.names import local_name
from wsf.xml.parsers import run_builder
from wsf_bindings.wsdl.values.binaries import Binaries
from wsf_bindings.wsdl.values.compiling import Model
from wsf_bindings.wsdl.values.conversions import FAILURES, UNTYPED
from wsf_bindings.wsdl.values.embedding import embed
from wsf_bindings.wsdl.values.model import (
    ANY,
    CONTENT,
    TEXT,
    XSI_NIL,
    XSI_TYPE,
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
    Wildcard,
    bare_branch,
)
from wsf_bindings.wsdl.values.objects import (
    DEFAULTED,
    IS_NIL,
    ORDER,
    SPACE,
    ElementMaker,
    Fields,
    Maker,
    Note,
    UntypedChildren,
    UntypedText,
    Value,
    check_names,
    checked,
    fields_of,
)
from wsf_bindings.wsdl.values.picking import branch_for, is_given, items_of, note_on
from wsf_bindings.wsdl.values.qnames import prefixed, spelled

_WITH_FIELDS = (dict, Mapping, xsd.CompoundValue)
_SPECIAL_BUILTINS = ("base64Binary", "QName", "boolean")
# A value of one of these classes is one item, and says nothing about its element.
_ORDINARY = frozenset((str, int, bool, float, bytes, dict, Decimal, date, datetime))


class Writer:
    """For one message. Raises `Misfit`."""

    def __init__(self, model: Model, binaries: Binaries, *, is_lenient: bool) -> None:
        self._model, self._binaries, self._is_lenient = model, binaries, is_lenient

    def write(self, tag: str, declared: Declaration, value: Any) -> Element:
        kind = declared.type
        if isinstance(kind, ComplexType) and not kind.shape.item:
            value = {} if value is None else value
            if not (isinstance(value, _WITH_FIELDS) or kind.shape.text):
                raise Misfit(f"the value must be a mapping or an object, not {_class(value)}")
        elif value is None and not declared.nillable:
            raise Misfit(f"Missing element {local_name(tag)}")
        # A wildcard may hold names that a sender invented.
        return run_builder(lambda: self._root(tag), lambda root: self._fill(root, declared, value))

    def _root(self, tag: str) -> Element:
        return etree.Element(tag)

    def _child(self, parent: Element, declared: Declaration) -> Element:
        return etree.SubElement(parent, declared.tag)

    def _fill(
        self, node: Element, declared: Declaration, value: Any, note: Note | None = None
    ) -> None:
        kind = declared.type
        if note and note.type_name:
            kind = self._model.type(note.type_name) or kind
            _name_type(node, kind)
        if note and note.text is not None:
            node.text = note.text
        elif value is None or value is xsd.Nil:
            node.set(XSI_NIL, "true")
        elif issubclass(type(value), xsd.CompoundValue):
            self._typed_object(node, declared, value)
        elif type(value) is xsd.AnyObject:
            self._any_object(node, declared, value)
        elif type(kind) is SimpleType:
            self._content(node, kind, value)
        elif type(kind) is ComplexType:
            self._complex(node, kind, value)
        else:
            self._untyped(node, value)

    def _typed_object(self, node: Element, declared: Declaration, value: Any) -> None:
        """An object knows its own type, which may be a subtype, or one of another contract."""
        kind, made_by = declared.type, type(value)._xsd_type
        own = made_by.kind if type(made_by) is Maker else None
        if own is not kind and (name := _name_of(made_by)):
            kind = self._model.type(name) or own or kind
        if not isinstance(kind, ComplexType):
            kind = own or kind
        if isinstance(kind, ComplexType):
            if kind is not declared.type:
                _name_type(node, kind)
            self._complex(node, kind, fields_of(value))
        elif kind is ANY and made_by is not None:
            _by_zeep(made_by.render, node, value, made_by if made_by.qname else None)
        else:
            raise Misfit(f"{local_name(node)} takes a simple value, not {_class(value)}")

    def _any_object(self, node: Element, declared: Declaration, given: Any) -> None:
        made_by = given.xsd_obj
        if made_by is None:
            node.set(XSI_NIL, "true")
        elif type(made_by) is ElementMaker:
            raise Misfit(f"{made_by.tag} cannot stand for {local_name(node)}")
        elif kind := self._type_of(made_by):
            self._fill(node, Declaration(declared.tag, kind), given.value)
            if XSI_TYPE not in node.attrib:
                _name_type(node, kind)
        else:
            _by_zeep(xsd.AnyType().render, node, given)  # type: ignore[no-untyped-call]

    def _type_of(self, made_by: Any) -> Type | None:
        name = _name_of(made_by)
        return (name and self._model.type(name)) or (
            made_by.kind if type(made_by) is Maker else None
        )

    def _content(self, node: Element, kind: SimpleType, value: Any) -> None:
        try:
            if type(value) is Attachment and kind.builtin == "anyURI":
                node.text = self._binaries.refer_to(value)
            elif kind.builtin not in _SPECIAL_BUILTINS and type(value) is not etree.CDATA:
                node.text = kind.write(value)
            elif kind.builtin == "base64Binary" and not kind.item:
                self._binaries.write(node, value)
            else:
                node.text = value if type(value) is etree.CDATA else self._text(node, kind, value)
        except (*FAILURES, Misfit) as error:
            raise _unwritable(local_name(node), kind, value, error) from None

    def _text(self, node: Element, kind: SimpleType, value: Any) -> str:
        if kind.builtin == "QName":
            names = value if isinstance(value, list) else [value]
            return " ".join(prefixed(each, node) for each in names)
        if kind.builtin == "boolean" and self._is_lenient and not kind.item:
            value = bool(value) and value not in ("false", "0")
        return kind.write(value)

    def _untyped(self, node: Element, value: Any) -> None:
        if isinstance(value, UntypedText | UntypedChildren):
            for name, text in value.attributes.items():
                node.set(name, spelled(text, node))
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(each, Element) for each in items):
            self._content(node, UNTYPED, spelled(value, node))
            return
        for each in items:
            embed(node, each)
        if isinstance(value, UntypedChildren):
            _intersperse(node, [value.text or "", *(each.tail or "" for each in value)])

    def _complex(self, node: Element, kind: ComplexType, value: Any) -> None:
        shape = kind.shape
        if shape.item:
            self._array(node, shape, shape.item, value)
            return
        fields = value if type(value) in (dict, Fields) else _as_fields(node, shape, value)
        if not fields.keys() <= shape.names.keys():
            fields = checked(kind, fields)
        notes = getattr(fields, "notes", {})
        if shape.attributes or shape.other_attributes:
            self._attributes(node, shape, fields)
        if IS_NIL in notes and not _has_content(shape, fields):
            node.set(XSI_NIL, "true")
        elif shape.text:
            self._simple_content(node, shape.text, fields)
        else:
            self._scope(node, shape.content, shape.scope, fields)
            if shape.is_mixed:
                _intersperse(node, fields.get(TEXT) or notes.get(SPACE, ()))

    def _array(self, node: Element, shape: Shape, item: Declaration, value: Any) -> None:
        for each in as_list(node, value):
            self._fill(self._child(node, item), item, each)

    def _simple_content(self, node: Element, kind: SimpleType, fields: Mapping[str, Any]) -> None:
        value = fields.get(CONTENT)
        if note := note_on(fields, (CONTENT, 0), value):
            node.text = note.text
        elif value is xsd.Nil:
            node.set(XSI_NIL, "true")
        elif value is not None and value is not xsd.SkipValue:
            self._content(node, kind, value)

    def _attributes(self, node: Element, shape: Shape, fields: Mapping[str, Any]) -> None:
        others = fields.get(shape.other_attributes or "") or {}
        if not isinstance(others, Mapping):
            raise Misfit(f"{shape.other_attributes} must be a mapping, not {_class(others)}")
        for attribute in shape.attributes:
            value = fields.get(attribute.name, NotSet)
            if value is None or value is NotSet or value is xsd.SkipValue:
                implied = attribute.default if value is NotSet else None
                text = attribute.fixed if attribute.is_required else implied or None
                if text is not None:
                    node.set(attribute.tag, text)
                elif attribute.is_required and value is not xsd.SkipValue:
                    raise Misfit(f"Missing attribute {attribute.name} of {local_name(node)}")
            elif attribute.default is None or not note_on(
                fields, (DEFAULTED, attribute.name), value
            ):
                try:
                    node.set(attribute.tag, self._text(node, attribute.type, value))
                except (*FAILURES, Misfit) as error:
                    raise _unwritable(attribute.name, attribute.type, value, error) from None
        for name, text in others.items():
            try:
                node.set(name, spelled(text, node))
            except FAILURES as error:
                raise _unwritable(str(shape.other_attributes), UNTYPED, text, error) from None

    def _scope(self, node: Element, group: Group, scope: Scope, fields: Mapping[str, Any]) -> None:
        if scope.order_varies and (order := _order_as_read(scope, fields)):
            for member, index, item in order:
                self._item(node, member, item, note_on(fields, (member.name, index), item))
        else:
            self._group(node, group, fields)

    def _group(self, node: Element, group: Group, fields: Mapping[str, Any]) -> None:
        particles = branch_for(group, fields) if group.kind == "choice" else group.particles
        has_notes = type(fields) is Fields and bool(fields.notes)
        for particle in particles:
            value = fields.get(particle.name)
            if type(particle) is Field and particle.most == 1 and not has_notes:
                if value is None and not particle.least:
                    continue
                if type(value) in _ORDINARY and not particle.substitutes:
                    self._fill(self._child(node, particle.element), particle.element, value)
                    continue
            if particle.name:
                self._member(node, particle, fields)
            elif isinstance(particle, Group) and (particle.least or is_given(particle, fields)):
                self._group(node, particle, fields)

    def _member(self, node: Element, member: Particle, fields: Mapping[str, Any]) -> None:
        items = items_of(member, fields)
        if not items and member.least and fields.get(member.name) is not xsd.SkipValue:
            self._missing(node, member, fields)
        elif (
            items
            and not isinstance(member, Group)
            and not member.least <= len(items) <= member.most
        ):
            bound = (
                f"at least {member.least}"
                if len(items) < member.least
                else f"at most {member.most}"
            )
            raise Misfit(f"{member.name} takes {bound} items, not {len(items)}")
        for index, item in enumerate(items):
            self._item(node, member, item, note_on(fields, (member.name, index), item))

    def _missing(self, node: Element, member: Particle, fields: Mapping[str, Any]) -> None:
        if isinstance(member, Group):
            return  # whether that is allowed depends on what it holds
        if isinstance(member, Field) and fields.get(member.name) is None:
            declared = member.element
            if declared.default is not None and not (declared.nillable and member.name in fields):
                self._child(node, declared).text = declared.default
                return
            if declared.nillable:
                self._child(node, declared).set(XSI_NIL, "true")
                return
        raise Misfit(f"Missing element {member.name} of {local_name(node)}")

    def _item(self, node: Element, member: Particle, item: Any, note: Note | None) -> None:
        if isinstance(member, Group):
            self._entry(node, member, item)
        elif isinstance(member, Wildcard):
            self._wild(node, member, item, note)
        elif (
            isinstance(item, Element) and member.admits(str(item.tag)) and member.element.is_global
        ):
            embed(node, item)
        elif item is not None or note or member.element.nillable:
            declared, item = _substitute(member, item)
            self._fill(self._child(node, declared), declared, item, note)
        elif member.least:  # None in a list is an empty element, or else none at all
            self._child(node, member.element)

    def _entry(self, node: Element, group: Group, entry: Any) -> None:
        scope = group.entry or Scope()
        if type(entry) in (dict, Fields) and len(entry) == 1 and not getattr(entry, "notes", None):
            [(name, value)] = entry.items()
            if type(value) in _ORDINARY and (declared := scope.alone.get(name)):
                self._fill(self._child(node, declared), declared, value)
                return
        if not isinstance(entry, Mapping):
            if not (branch := bare_branch(group)):
                raise Misfit(f"{group.name} takes a list of mappings, not of {_class(entry)}")
            entry = {branch.name: entry}
        check_names(group.name, entry, scope.blank)
        if group.kind == "choice" and len(entry) == 1 and None in entry.values():
            [name] = entry
            member = next((each for each in scope.members if each.name == name), None)
            if (
                isinstance(member, Field)
                and member.element.nillable
                and not is_given(member, entry)
            ):
                entry = {name: xsd.Nil}
        self._scope(node, group, scope, entry)

    def _wild(self, node: Element, member: Wildcard, item: Any, note: Note | None) -> None:
        made_by = _element_of(item)
        if isinstance(item, Element):
            embed(node, item)
        elif note and note.tag:
            declared = self._model.element(note.tag) or Declaration(note.tag, ANY)
            self._fill(self._child(node, declared), declared, item, note)
        elif type(made_by) is ElementMaker:
            declared = made_by.declaration
            self._fill(self._child(node, declared), declared, _unwrapped(item))
        elif isinstance(made_by, xsd.Element):
            self._zeep_element(node, made_by, _unwrapped(item))
        elif item is not None:
            raise Misfit(
                f"{member.name} takes an lxml element or a value from `wsdl.element`, "
                f"not {_class(item)}"
            )

    def _zeep_element(self, node: Element, element: Any, value: Any) -> None:
        for each in value if isinstance(value, list) else [value]:
            if type(element.type) is Maker:
                declared = Declaration(element.qname.text, element.type.kind)
                self._fill(self._child(node, declared), declared, each)
            else:
                _by_zeep(element.render, node, each)


def as_list(node: Element, value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise Misfit(f"{local_name(node)} takes a list, not {_class(value)}")
    return list(value)


def _class(value: Any) -> str:
    return f"a value of the class {type(value).__name__}"


def _unwritable(name: str, kind: SimpleType, value: Any, error: Exception) -> Misfit:
    if isinstance(error, Misfit):
        return Misfit(f"{name}: {error}")
    if isinstance(value, str) and "XML compatible" in str(error):
        return Misfit(f"{name} holds a character that XML does not allow")
    return Misfit(
        f"{name} has the type {kind.builtin}, and cannot hold this {type(value).__name__}"
    )


def _name_type(node: Element, kind: Type) -> None:
    if kind.name:
        node.set(XSI_TYPE, etree.QName(kind.name))


def _name_of(made_by: Any) -> str | None:
    """The name of one of our types, or of one of zeep's."""
    if type(made_by) is Maker:
        return made_by.kind.name
    return made_by.qname.text if getattr(made_by, "is_global", False) and made_by.qname else None


def _by_zeep(render: Any, *arguments: Any) -> None:
    """For a type that the caller built with zeep, and that is not in the contract."""
    try:
        render(*arguments)
    except Exception as error:  # zeep meets a wrong value with whatever Python raises
        raise Misfit(f"zeep cannot write the value: {type(error).__name__}") from error


def _element_of(item: Any) -> Any:
    if type(item) is xsd.AnyObject:
        return item.xsd_obj
    return item.__dict__.get("_xsd_elm") if isinstance(item, xsd.CompoundValue) else None


def _unwrapped(item: Any) -> Any:
    return item.value if type(item) is xsd.AnyObject else item


def _substitute(member: Field, item: Any) -> tuple[Declaration, Any]:
    """The element that `item` is: the field's own, or another of its substitution group."""
    head, made_by = member.element, _element_of(item)
    if type(made_by) is ElementMaker and member.admits(made_by.tag):
        return member.substitutes.get(made_by.tag, head), _unwrapped(item)
    if not head.is_abstract or not member.substitutes:
        return head, item
    kind = type(item)._kind if isinstance(item, Value) else None
    fitting = [each for each in member.substitutes.values() if each.type is kind]
    if len(fitting) != 1:
        raise Misfit(
            f"{member.name} is abstract; make its value with `wsdl.element`, "
            f"as one of {list(member.substitutes)}"
        )
    return fitting[0], item


def _as_fields(node: Element, shape: Shape, value: Any) -> Mapping[str, Any]:
    """Anything but a mapping is the value of the type's first field."""
    if isinstance(value, Mapping):
        return value
    if not shape.names:
        raise Misfit(f"{local_name(node)} is empty, so its value is {{}} and not {_class(value)}")
    return {next(iter(shape.names)): value}


def _has_content(shape: Shape, fields: Mapping[str, Any]) -> bool:
    if shape.text:
        return fields.get(CONTENT) is not None
    return bool(fields.get(TEXT)) or is_given(shape.content, fields)


def _order_as_read(
    scope: Scope, fields: Mapping[str, Any]
) -> list[tuple[Particle, int, Any]] | None:
    """Each item with its member and index, if the fields still hold as many as were read."""
    order = [scope.members[each] for each in getattr(fields, "notes", {}).get(ORDER, ())]
    last = {each.name: each for each in (*scope.members, *order)}
    items = {name: items_of(member, fields) for name, member in last.items()}
    if Counter(each.name for each in order) != Counter({x: len(items[x]) for x in items}):
        return None
    pending = {name: enumerate(each) for name, each in items.items()}
    return [(member, *next(pending[member.name])) for member in order]


def _intersperse(node: Element, text: Any) -> None:
    """A piece goes before each child, and what is left after the last."""
    pieces: Iterator[Any] = iter([text] if isinstance(text, str) else text)
    try:
        node.text = next(pieces, "") if len(node) else "".join(pieces)
        for child in node[:-1]:
            child.tail = next(pieces, "")
        for child in node[-1:]:
            child.tail = "".join(pieces)
    except FAILURES:
        raise Misfit(f"{TEXT} of {local_name(node)} must be text that XML allows") from None
