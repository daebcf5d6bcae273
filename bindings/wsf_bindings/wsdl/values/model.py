"""What a schema says about values, in the form that readers, writers and other tools walk.

A `ComplexType` has a `Shape`. The shape's `scope.members` and `attributes` are the fields of a
value, each with its name, type and occurrence. Its `content` says how the members may be arranged.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from wsf.xml.names import XS, XSI, Namespace

UNBOUNDED = sys.maxsize
XSI_TYPE, XSI_NIL = XSI.tag("type"), XSI.tag("nil")
ENC11 = Namespace("enc", "http://schemas.xmlsoap.org/soap/encoding/")
ENC12 = Namespace("enc", "http://www.w3.org/2003/05/soap-encoding")

NEED_THEIR_ELEMENT = ("base64Binary", "QName")
"""The built-in types whose text does not give the value."""
CONTENT = "_value_1"
"""The field that holds the text of a type with simple content."""
TEXT = "_text"
"""The field that holds the text around the children of a type with mixed content."""


class Misfit(Exception):
    """A value, an element or a schema is wrong. The message holds names, and never a value."""


def namespace_of(tag: str) -> str:
    return tag[1:].partition("}")[0] if tag.startswith("{") else ""


class AnyType:
    name = XS.tag("anyType")


ANY = AnyType()


@dataclass(eq=False, slots=True, repr=False)
class SimpleType:
    """A built-in type, a restriction of `base`, a list of `item` or a union of `members`."""

    name: str | None
    builtin: str
    """The built-in type whose Python form it has, or that the items of a list have."""
    read: Callable[[str], Any]
    write: Callable[[Any], str]
    base: "SimpleType | None" = None
    facets: tuple[tuple[str, str], ...] = ()
    item: "SimpleType | None" = None
    members: tuple["SimpleType", ...] = ()


@dataclass(eq=False, slots=True, repr=False)
class ComplexType:
    name: str | None
    label: str
    """Its local name, or else that of its element."""
    compile: Callable[["ComplexType"], "Shape"]
    compiled: "Shape | None" = None

    @property
    def shape(self) -> "Shape":
        """Raises `Misfit` if the definition is broken."""
        return self.compiled or self.compile(self)

    def derives_from(self, other: "Type") -> bool:
        kind: Type | None = self
        while isinstance(kind, ComplexType) and kind is not other:
            kind = kind.shape.base
        return kind is other


Type: TypeAlias = SimpleType | ComplexType | AnyType


@dataclass(eq=False, slots=True, repr=False)
class Declaration:
    """An element, apart from where and how often it occurs."""

    tag: str
    type: Type
    nillable: bool = False
    default: str | None = None
    """What an empty element means: its default or its fixed value."""
    is_abstract: bool = False
    is_global: bool = False


@dataclass(frozen=True, slots=True)
class Namespaces:
    """Those that a wildcard admits. The empty string stands for no namespace."""

    listed: frozenset[str] = frozenset()
    is_negated: bool = True

    def admit(self, tag: str) -> bool:
        return (namespace_of(tag) in self.listed) != self.is_negated


@dataclass(eq=False, slots=True, repr=False, kw_only=True)
class _Particle:
    least: int = 1
    most: int = 1
    name: str = ""
    """That of its field. A group has one only if it repeats."""
    owner: "Scope | None" = None

    @property
    def repeats(self) -> bool:
        return self.most != 1


@dataclass(eq=False, slots=True, repr=False, kw_only=True)
class Field(_Particle):
    element: Declaration
    substitutes: dict[str, Declaration] = field(default_factory=dict)
    """The other members of its substitution group, by tag."""

    def admits(self, tag: str) -> bool:
        return tag in self.substitutes or (tag == self.element.tag and not self.element.is_abstract)


@dataclass(eq=False, slots=True, repr=False, kw_only=True)
class Wildcard(_Particle):
    namespaces: Namespaces = field(default_factory=Namespaces)
    is_skipped: bool = False
    """Whether what it admits stays XML even where the schema declares it."""

    def admits(self, tag: str) -> bool:
        return self.namespaces.admit(tag)


@dataclass(eq=False, slots=True, repr=False, kw_only=True)
class Group(_Particle):
    """One that repeats is a field, whose value has an `entry` for each round."""

    kind: Literal["sequence", "choice", "all"]
    particles: list["Particle"]
    is_flat_in_zeep: bool = False
    """zeep overlooks that a group repeats where an extension joins it to another."""
    entry: "Scope | None" = None
    members: list["Particle"] = field(default_factory=list)
    """The fields that its particles make, through any groups that do not repeat."""


Particle: TypeAlias = Field | Wildcard | Group


def may_be_absent(particle: Particle) -> bool:
    if particle.least == 0 or not isinstance(particle, Group):
        return particle.least == 0
    combine = any if particle.kind == "choice" and particle.particles else all
    return combine(map(may_be_absent, particle.particles))


def members_of(particle: Particle) -> list[Particle]:
    """The fields that a particle adds to its scope."""
    return particle.members if isinstance(particle, Group) and not particle.name else [particle]


def bare_branch(group: Group) -> Particle | None:
    """The branch of a repeating choice whose entry is the value itself, and not a dict."""
    nameless = [x for x in group.particles if x.name and not isinstance(x, Field)]
    return nameless[0] if group.kind == "choice" and nameless else None


@dataclass(eq=False, slots=True, repr=False)
class Scope:
    """The child fields of one object, or of one entry of a group that repeats."""

    members: list[Particle] = field(default_factory=list)
    """In the schema's order. Members in different branches of a choice may share a name."""
    by_name: dict[str, Particle] = field(default_factory=dict)
    """The first member with each name."""
    required: list[Particle] = field(default_factory=list)
    """The members that every valid value has."""
    blank: dict[str, None] = field(default_factory=dict)
    lists: list[str] = field(default_factory=list)
    """The names that read as an empty list when absent, and not as None."""
    unchosen: list[tuple[str, list[str], list[str]]] = field(default_factory=list)
    """A list in a choice, its rivals, and the fields after it. See `naming`."""
    alone: dict[str, Declaration] = field(default_factory=dict)
    """The elements that are a whole entry by themselves, by name."""
    order_varies: bool = False
    """Whether the fields alone may leave the order of the children open."""


@dataclass(eq=False, slots=True, repr=False)
class Attribute:
    tag: str
    type: SimpleType
    is_required: bool = False
    default: str | None = None
    fixed: str | None = None
    name: str = ""


@dataclass(eq=False, slots=True, repr=False, kw_only=True)
class Shape:
    base: Type | None = None
    content: Group = field(default_factory=lambda: Group(kind="sequence", particles=[]))
    text: SimpleType | None = None
    """The type of simple content."""
    is_mixed: bool = False
    attributes: list[Attribute] = field(default_factory=list)
    other_attributes: str | None = None
    """The name of the field for those that an xs:anyAttribute admits."""
    item: Declaration | None = None
    """Set for a SOAP-encoded array, whose value is a list."""
    dimensions: int = 1

    scope: Scope = field(default_factory=Scope)
    names: dict[str, None] = field(default_factory=dict)
    """Of all fields, in the order of positional arguments."""
    shortcuts: dict[str, Group] = field(default_factory=dict)
    """Fields of a group that `is_flat_in_zeep`. With one round, they also work as the object's."""
    table: dict[str, Field] | None = None
    """The field for each child's tag, if the tag alone decides."""
    plain: dict[str, tuple[str, Callable[[str], Any]]] = field(default_factory=dict)
    """The name and the conversion for those tags of `table` whose text alone gives the value."""
    moves: dict[Any, Any] = field(default_factory=dict)
    """Where there is no table, what `matching` has learnt so far."""
    value_class: Any = None
