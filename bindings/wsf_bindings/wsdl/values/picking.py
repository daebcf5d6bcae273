"""Tells which of a type's particles the fields of a value stand for."""

from collections.abc import Mapping
from typing import Any

from zeep import xsd
from zeep.xsd.const import NotSet

from wsf_bindings.wsdl.values.model import (
    ComplexType,
    Field,
    Group,
    Misfit,
    Particle,
    SimpleType,
    members_of,
)
from wsf_bindings.wsdl.values.objects import ElementMaker, Fields, Note

_TUPLES = ("gYear", "gYearMonth", "gMonth", "gMonthDay", "gDay")


def note_on(fields: Mapping[str, Any], key: Any, item: Any) -> Note | None:
    """What was noted when `item` was read, unless it has been replaced since."""
    note: Note | None = fields.notes.get(key) if type(fields) is Fields else None
    if note and type(item) is xsd.AnyObject and type(item.xsd_obj) is ElementMaker:
        item = item.value
    return note if note and note.is_about(item) else None


def items_of(member: Particle, fields: Mapping[str, Any]) -> list[Any]:
    """A value for each element to write, or for each round of a group."""
    value = fields.get(member.name)
    if value is None:
        return [None] if note_on(fields, (member.name, 0), None) and not member.repeats else []
    if value is xsd.SkipValue or value is NotSet:
        return []
    if not issubclass(type(value), list | tuple) or _is_one_item(member, value, fields):
        return [value]
    return list(value)


def _is_one_item(member: Particle, value: Any, fields: Mapping[str, Any]) -> bool:
    """Whether a list or a tuple is the value of a single element."""
    if not member.repeats and note_on(fields, (member.name, 0), value):
        return True
    if not isinstance(member, Field):
        return False
    kind = member.element.type
    if isinstance(kind, ComplexType) and not kind.shape.item:
        if not kind.shape.text or any(isinstance(x, Mapping | xsd.CompoundValue) for x in value):
            return False
        kind = kind.shape.text
    if isinstance(kind, SimpleType) and not kind.item and not kind.members:
        return isinstance(value, tuple) and kind.builtin in _TUPLES
    return not member.repeats and bool(value or member.name not in _lists_beside(member))


def _lists_beside(member: Particle) -> list[str]:
    return member.owner.lists if member.owner else []


def is_given(particle: Particle, fields: Mapping[str, Any]) -> bool:
    return any(each.name in fields and items_of(each, fields) for each in members_of(particle))


def branch_for(choice: Group, fields: Mapping[str, Any]) -> list[Particle]:
    """The one branch that has room for all that is given, or none if nothing is."""
    given = {x.name for x in choice.members if x.name in fields and items_of(x, fields)}
    if not given:
        return []
    roomy = [x for x in choice.particles if given <= {each.name for each in members_of(x)}]
    if not roomy:
        raise Misfit(f"{sorted(given)} are in different branches of a choice, so give only one")
    if len(roomy) > 1:
        roomy.sort(key=lambda branch: not _is_complete(branch, fields))
    return roomy[:1]


def _is_complete(particle: Particle, fields: Mapping[str, Any]) -> bool:
    if not isinstance(particle, Group) or particle.name:
        return particle.least <= len(items_of(particle, fields)) <= particle.most
    if not particle.least and not is_given(particle, fields):
        return True
    combine = any if particle.kind == "choice" else all
    return combine(_is_complete(each, fields) for each in particle.particles)
