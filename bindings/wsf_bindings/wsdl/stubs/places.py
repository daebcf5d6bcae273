"""Says where a type is in a contract, since many have no name."""

from collections.abc import Iterator
from typing import TypeAlias

from wsf_bindings.wsdl.errors import WsdlError
from wsf_bindings.wsdl.values.compiling import Model
from wsf_bindings.wsdl.values.model import ComplexType, Declaration, Field, Group, Scope, Type

Place: TypeAlias = tuple[str, ...]
"""`type` or `element`, its name, and then the step to each element on the way down."""


def inner_elements(kind: ComplexType) -> dict[str, Declaration]:
    """By the step that leads to each, which is its field's name."""
    if kind.shape.item:
        return {"[]": kind.shape.item}
    found: dict[str, Declaration] = {}
    for step, element in _elements_in(kind.shape.scope, ""):
        while step in found:  # in another branch of a choice
            step += "'"
        found[step] = element
    return found


def _elements_in(scope: Scope, path: str) -> Iterator[tuple[str, Declaration]]:
    for member in scope.members:
        if isinstance(member, Field):
            yield path + member.name, member.element
        elif isinstance(member, Group) and member.entry:
            yield from _elements_in(member.entry, f"{path}{member.name}/")


def global_type(model: Model, sort: str, name: str) -> Type | None:
    if sort == "type":
        return model.type(name)
    element = model.element(name)
    return element.type if element else None


def type_at(model: Model, place: Place) -> ComplexType:
    kind = global_type(model, *place[:2])
    for step in place[2:]:
        element = inner_elements(kind).get(step) if isinstance(kind, ComplexType) else None
        kind = element.type if element else None
    if not isinstance(kind, ComplexType):
        raise WsdlError(f"the contract has no type at {place}; run `wsf wsdl types` again")
    return kind
