"""Gives a type's particles and attributes the field names that zeep gives them.

An element has its local name. A wildcard, or a group that repeats, is `_value_1`, `_value_2` and
so on. Where zeep would give two fields one name and lose a value, the second takes the next free.
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from wsf.xml.names import local_name
from wsf_bindings.wsdl.values.model import (
    CONTENT,
    NEED_THEIR_ELEMENT,
    Field,
    Group,
    Particle,
    Scope,
    Shape,
    SimpleType,
    Wildcard,
    members_of,
)


def name_fields(shape: Shape) -> None:
    shape.scope = _scope_of(shape.content)
    shape.table = _table(shape.scope)
    shape.plain = {} if shape.scope.order_varies else dict(_plain(shape.table or {}))
    shape.names = {CONTENT: None} if shape.text else dict(shape.scope.blank)
    of_children = set(shape.names)
    for attribute in shape.attributes:
        name = local_name(attribute.tag)
        names = _variants(f"attr__{name}" if name in of_children else name)
        attribute.name = next(each for each in names if each not in shape.names)
        shape.names[attribute.name] = None
    if shape.other_attributes:
        shape.names[shape.other_attributes] = None
    for group in shape.scope.members:
        if isinstance(group, Group) and group.is_flat_in_zeep:
            names = (each.name for each in group.members if each.name not in shape.names)
            shape.shortcuts |= dict.fromkeys(names, group)


def _scope_of(group: Group) -> Scope:
    scope = Scope()
    _name_members(group, scope, set(), is_root=True)
    scope.members = group.members
    scope.required = list(_required(group))
    scope.blank = dict.fromkeys(each.name for each in scope.members)
    scope.lists = [x.name for x in scope.members if x.repeats and not isinstance(x, Wildcard)]
    scope.unchosen = list(_unchosen(group, scope))
    scope.order_varies |= len(scope.blank) < len(scope.members)
    if group.kind == "choice":
        fields = (each for each in group.particles if isinstance(each, Field))
        scope.alone = {x.name: x.element for x in fields if x.most == 1 and not x.substitutes}
    return scope


def _name_members(group: Group, scope: Scope, taken: set[str], *, is_root: bool) -> None:
    """`taken` holds the names of all that can occur together with the group, and grows."""
    scope.order_varies |= group.kind == "all"
    before = set(taken)
    # A group that zeep has no field for must not take the number of one that it has.
    for particle in sorted(group.particles, key=lambda x: getattr(x, "is_flat_in_zeep", False)):
        is_nested = isinstance(particle, Group) and not particle.repeats
        may_share = group.kind == "choice" and (is_nested or not is_root)
        visible = set(before) if may_share else taken
        if isinstance(particle, Group) and is_nested:
            _name_members(particle, scope, visible, is_root=is_root and len(group.particles) == 1)
        else:
            _name(particle, scope, visible)
        if may_share:
            taken |= visible
    group.members = [member for each in group.particles for member in members_of(each)]


def _name(particle: Particle, scope: Scope, taken: set[str]) -> None:
    if isinstance(particle, Field):
        names = _variants(local_name(particle.element.tag))
    else:
        names = (f"_value_{number}" for number in count(1))
    for name in names:
        if name not in taken and _is_alike(scope.by_name.setdefault(name, particle), particle):
            particle.name, particle.owner = name, scope
            break
    taken.add(particle.name)
    if isinstance(particle, Group):
        particle.entry = _scope_of(particle)


def _is_alike(one: Particle, other: Particle) -> bool:
    if isinstance(one, Field) and isinstance(other, Field):
        return one.element.tag == other.element.tag
    return one is other or (isinstance(one, Wildcard) and isinstance(other, Wildcard))


def _variants(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}__{number}" for number in count(1))


def _required(group: Group) -> Iterator[Particle]:
    if group.kind == "choice" and len(group.particles) > 1:
        return
    for particle in group.particles:
        if particle.least and isinstance(particle, Group) and not particle.name:
            yield from _required(particle)
        elif particle.least:
            yield particle


def _unchosen(group: Group, scope: Scope) -> Iterator[tuple[str, list[str], list[str]]]:
    """zeep reads a list that lost a choice as None, unless a later field of a sequence is there.

    Programs test for that None, so we keep it.
    """
    is_whole_scope = group.members == scope.members
    for branch in group.particles:
        if group.kind != "choice":
            if isinstance(branch, Group) and not branch.name:
                yield from _unchosen(branch, scope)
            continue
        neighbours = members_of(branch) if is_whole_scope else scope.members
        for member in members_of(branch):
            if isinstance(member, Field) and member.repeats:
                later = neighbours[neighbours.index(member) + 1 :]
                yield member.name, [x.name for x in group.members], [x.name for x in later]


def _plain(table: dict[str, Field]) -> Iterator[tuple[str, tuple[str, Callable[[str], Any]]]]:
    for tag, member in table.items():
        kind, is_single = member.element.type, not (member.repeats or member.substitutes)
        if is_single and isinstance(kind, SimpleType) and kind.builtin not in NEED_THEIR_ELEMENT:
            yield tag, (member.name, kind.read)


def _table(scope: Scope) -> dict[str, Field] | None:
    fields = [each for each in scope.members if isinstance(each, Field)]
    tags = [(tag, each) for each in fields for tag in (each.element.tag, *each.substitutes)]
    table = dict(tags)
    return table if len(fields) == len(scope.members) and len(table) == len(tags) else None
