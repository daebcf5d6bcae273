"""Reads an element into a value. libxml2 has validated it, unless the reader is lenient."""

from collections.abc import Iterable, Iterator
from typing import Any

from lxml import etree
from zeep import xsd
from zeep.xsd.context import XmlParserContext

from wsf import Element
from wsf.errors import quoted
from wsf.xml.names import XS, local_name, tag_of
from wsf.xml.reading import resolve_qname
from wsf_bindings.wsdl.values.binaries import Binaries
from wsf_bindings.wsdl.values.compiling import Model
from wsf_bindings.wsdl.values.conversions import FAILURES
from wsf_bindings.wsdl.values.matching import is_near, match
from wsf_bindings.wsdl.values.model import (
    ANY,
    CONTENT,
    NEED_THEIR_ELEMENT,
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
    members_of,
)
from wsf_bindings.wsdl.values.objects import (
    DEFAULTED,
    IS_NIL,
    NIL,
    ORDER,
    SPACE,
    ElementMaker,
    Fields,
    Note,
    UntypedChildren,
    UntypedText,
    Value,
    blank,
    instance,
)
from wsf_bindings.wsdl.values.qnames import perhaps_qualified, qualified
from wsf_bindings.wsdl.values.twin import zeep_schema

Noted = tuple[Any, Note | None]
_INLINE_SCHEMA = XS.tag("schema")


class Reader:
    """For one message. Raises `Misfit`."""

    def __init__(self, model: Model, binaries: Binaries, *, is_lenient: bool) -> None:
        self._model, self._binaries, self._is_lenient = model, binaries, is_lenient
        self._overlooks_structure = is_lenient
        self._inline_schemas: list[Any] = []

    def read(self, node: Element, declared: Declaration) -> Any:
        kind = declared.type
        if isinstance(kind, ComplexType) and is_nil(node) and not kind.shape.item:
            return self._object(node, kind.shape, declared)  # no parent could note that it is nil
        return self._value(node, declared)[0]

    def _value(self, node: Element, declared: Declaration) -> Noted:
        kind, named = declared.type, None
        if names := node.keys():
            if XSI_TYPE in names:
                kind = self._instance_type(node, kind)
                named = None if kind is declared.type else kind.name
            if XSI_NIL in names and is_nil(node) and not _says_more(node, kind):
                return None, NIL._replace(type_name=named) if named else NIL
        if type(kind) is SimpleType:
            text = _own_text(node) if len(node) else node.text or ""
            value = self._simple(node, kind, text or declared.default or "")
            if named or value is None or (not text and declared.default):
                return value, Note(
                    value, type_name=named, text=text if not text or value is None else None
                )
            return value, None
        if type(kind) is ComplexType:
            shape = kind.shape
            if shape.item:
                return self._array(node, shape.item), None
            return self._object(node, shape, declared), None
        return self._untyped(node, declared)

    def _instance_type(self, node: Element, declared: Type) -> Type:
        return self._model.type(resolve_qname(node, node.get(XSI_TYPE, ""))) or declared

    def _simple(
        self, node: Element, kind: SimpleType, text: str, *, is_content: bool = True
    ) -> Any:
        try:
            if kind.builtin not in NEED_THEIR_ELEMENT:
                return kind.read(text) if text or not self._is_lenient else _empty(kind)
            if kind.builtin == "QName":
                names = [qualified(each, node) for each in text.split()]
                return names if kind.item else names[0] if names else None
            if is_content and not kind.item:
                return self._binaries.read(node, text)
            return kind.read(text)
        except FAILURES:
            if self._is_lenient:
                return None
            problem = f"a value of the type {kind.builtin} has no form in Python"
            raise Misfit(f"in {quoted(local_name(node))}, {problem}") from None

    def _untyped(self, node: Element, declared: Declaration) -> Noted:
        attributes = _untyped_attributes(node, dict(node.items()))
        if children := UntypedChildren(node.iterchildren(etree.Element)):
            children.attributes, children.text = attributes, node.text
            return children, None
        text = _own_text(node)
        if attributes:
            value = UntypedText(text)
            value.attributes = attributes
            return value, None
        if not text and declared.default:
            return declared.default, Note(declared.default, text="")
        return perhaps_qualified(text, node), None

    def _array(self, node: Element, item: Declaration) -> list[Any]:
        return [self._value(each, item)[0] for each in node.iterchildren(etree.Element)]

    def _object(self, node: Element, shape: Shape, declared: Declaration) -> Any:
        fields = blank(shape.scope)
        if (declared.nillable or self._is_lenient) and is_nil(node):
            fields.note(IS_NIL, True)
            fields.update({CONTENT: None} if shape.text else {})
        elif shape.text:
            text = _own_text(node)
            fields[CONTENT] = value = self._simple(node, shape.text, text or declared.default or "")
            if value is None or (not text and declared.default):
                fields.note((CONTENT, 0), Note(value, text=text))
        else:
            self._children(node, shape, fields)
            if shape.is_mixed:
                _keep_text(node, fields)
        if shape.attributes or shape.other_attributes:
            self._attributes(node, shape, fields)
        return instance(shape, fields)

    def _children(self, node: Element, shape: Shape, fields: Fields) -> None:
        if (table := shape.table) is None:
            self._match(node, shape, fields)
            return
        order, plain = [], {} if self._overlooks_structure else shape.plain
        for child in node:
            tag: Any = child.tag
            leaf = plain.get(tag)
            if leaf and (text := child.text) and not (child.keys() or len(child)):
                try:  # most of a message passes here, so it spares itself three calls
                    fields[leaf[0]] = leaf[1](text)
                    continue
                except FAILURES:
                    pass  # and the long way names the problem
            if not isinstance(tag, str):
                continue
            member = table.get(tag) or self._stray(child, shape)
            if member.most == 1 and fields[member.name] is not None:
                raise Misfit(f"the element {member.element.tag} occurs more than once")
            self._store(child, member, fields)
            order.append(member)
        if shape.scope.order_varies or shape.scope.unchosen:
            _finish(shape.scope, fields, order)

    def _stray(self, child: Element, shape: Shape) -> Field:
        tag = tag_of(child)
        for declared, member in (shape.table or {}).items() if self._overlooks_structure else ():
            if is_near(tag, declared):
                return member
        raise Misfit(f"the element {quoted(tag)} is not expected")

    def _match(self, node: Element, shape: Shape, fields: Fields) -> None:
        children = list(node.iterchildren(etree.Element))
        try:
            moves = match(shape, [*map(tag_of, children)], is_lenient=self._overlooks_structure)
        except Misfit as misfit:
            raise Misfit(f"in {quoted(local_name(node))}, {misfit}") from None
        order: list[Particle] = []
        current: dict[Scope | None, tuple[Fields, list[Particle]]] = {shape.scope: (fields, order)}
        rounds = []
        for child, (leaf, opened, _) in zip(children, moves, strict=True):
            for group in opened:
                outer, outer_order = current[group.owner]
                current[group.entry] = _new_entry(group), []
                index = _append(outer, group.name, None)
                rounds.append((outer[group.name], index, group, current[group.entry]))
                outer_order.append(group)
            inner, inner_order = current[leaf.owner]
            self._store(child, leaf, inner)
            inner_order.append(leaf)
        for entries, index, group, filled in reversed(rounds):  # the inner ones first
            entries[index] = _finished_entry(group, *filled)
        _finish(shape.scope, fields, order)

    def _store(self, child: Element, member: Field | Wildcard, fields: Fields) -> None:
        if type(member) is not Field:
            value, note = self._wild(child, member.is_skipped)  # type: ignore[union-attr]
        elif member.substitutes and (other := member.substitutes.get(tag_of(child))):
            value, note = self._value(child, other)
            value = ElementMaker(other).mark(value)  # a note stays about what is inside
        elif member.element.tag == _INLINE_SCHEMA:
            value, note = self._inline_schema(child), None
        else:
            value, note = self._value(child, member.element)
        if member.most == 1:
            fields[member.name], index = value, 0
        else:
            index = _append(fields, member.name, value)
        if note:
            fields.note((member.name, index), note)

    def _wild(self, child: Element, is_skipped: bool) -> Noted:
        """Typed if the schemas know its tag or its xsi:type, and otherwise the element itself."""
        tag = tag_of(child)
        if is_skipped:
            return child, None
        if self._inline_schemas:
            return self._by_inline_schema(child), None
        declared = self._model.element(tag)
        if not declared or tag == _INLINE_SCHEMA:
            if XSI_TYPE not in child.attrib or self._instance_type(child, ANY) is ANY:
                return child, None
            declared = Declaration(tag, ANY, nillable=True)
        value, note = self._value(child, declared)
        if isinstance(value, Value):
            return ElementMaker(declared).mark(value), None
        return value, (note or Note(value))._replace(tag=tag)

    def _inline_schema(self, node: Element) -> Any:
        """A .NET DataSet brings its own schema. Compiling a peer's is for the lenient alone."""
        if not self._is_lenient:
            return node
        try:
            self._inline_schemas.append(zeep_schema([node]))
        except Exception:  # zeep meets a broken schema with whatever Python raises
            raise Misfit("the schema inside the message cannot be used") from None
        return self._inline_schemas[-1]

    def _by_inline_schema(self, node: Element) -> Any:
        context, wildcard = XmlParserContext(), xsd.Any()  # type: ignore[no-untyped-call]
        context.schemas = self._inline_schemas
        try:
            return wildcard.parse(node, self._inline_schemas[-1], context)  # type: ignore[no-untyped-call]
        except Exception:
            raise Misfit(f"{quoted(node.tag)} does not fit the schema before it") from None

    def _attributes(self, node: Element, shape: Shape, fields: Fields) -> None:
        for attribute in shape.attributes:
            if (text := node.get(attribute.tag)) is not None:
                value = self._simple(node, attribute.type, text, is_content=False)
            elif attribute.default is not None:
                value = self._simple(node, attribute.type, attribute.default, is_content=False)
                fields.note((DEFAULTED, attribute.name), Note(value))
            else:
                value = None
            fields[attribute.name] = value
        if shape.other_attributes:
            declared = {each.tag for each in shape.attributes}
            others = {name: text for name, text in node.items() if name not in declared}
            found = _untyped_attributes(node, others) if node.keys() else None
            fields[shape.other_attributes] = found


def is_nil(node: Element) -> bool:
    return node.get(XSI_NIL, "").strip() in ("true", "1")


def _says_more(nil: Element, kind: Type) -> bool:
    """A nil element may still have attributes, and then it needs an object to hold them."""
    if not isinstance(kind, ComplexType) or not (
        kind.shape.attributes or kind.shape.other_attributes
    ):
        return False
    return any(each not in (XSI_NIL, XSI_TYPE) for each in nil.attrib)


def _untyped_attributes(node: Element, attributes: dict[str, str]) -> dict[str, str]:
    kept = (each for each in attributes if each not in (XSI_TYPE, XSI_NIL))
    return {name: perhaps_qualified(attributes[name], node) for name in kept}


def _empty(kind: SimpleType) -> Any:
    """Only in a lenient reader can a boolean be empty, and that does not mean false."""
    return None if kind.builtin == "boolean" and not kind.item else kind.read("")


def _own_text(node: Element) -> str:
    """All of it, also where a processing instruction divides it."""
    return "".join((node.text or "", *(each.tail or "" for each in node)))


def _keep_text(node: Element, fields: Fields) -> None:
    pieces = [node.text or ""]
    for child in node:
        if isinstance(child.tag, str):
            pieces.append("")
        pieces[-1] += child.tail or ""
    if any(map(str.strip, pieces)):
        fields[TEXT] = pieces
    elif any(pieces):
        fields.note(SPACE, pieces)


def _append(fields: Fields, name: str, value: Any) -> int:
    if items := fields.get(name):
        items.append(value)
        return len(items) - 1
    fields[name] = [value]
    return 0


def _new_entry(group: Group) -> Fields:
    return blank(group.entry) if group.entry and group.kind != "choice" else Fields()


def _finished_entry(group: Group, entry: Fields, order: list[Particle]) -> Any:
    """The entry of a choice has only the fields of its branch."""
    if group.kind == "choice":
        branch = next(each for each in group.particles if order[0] in members_of(each))
        if branch is bare_branch(group) and not entry.notes:
            return entry[branch.name]
        if isinstance(branch, Group) and branch.kind == "sequence" and not branch.name:
            for member in branch.members:
                entry[member.name] = entry.pop(member.name, [] if _is_list(member) else None)
    if group.entry:
        _finish(group.entry, entry, order if group.entry.order_varies else ())
    return entry


def _is_list(member: Particle) -> bool:
    return member.repeats and not isinstance(member, Wildcard)


def _finish(scope: Scope, fields: Fields, order: Iterable[Particle]) -> None:
    if scope.order_varies:
        fields.note(ORDER, [*map(scope.members.index, order)])
    for name, rivals, later in scope.unchosen:
        if (
            fields.get(name) == []
            and any(_there(fields, rivals))
            and not any(_there(fields, later))
        ):
            fields[name] = None


def _there(fields: Fields, names: list[str]) -> Iterator[bool]:
    return (fields.get(name) not in (None, []) for name in names)
