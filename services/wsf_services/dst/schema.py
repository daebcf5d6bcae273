"""The shape of a service's documents."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import TypeAlias

from lxml import etree

from wsf import ConfigError
from wsf.toolkit import XS, Namespace

DST = Namespace("dst", "urn:liberty:dst:2006-08")
LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
MOST_IN_LIST = 100

Path: TypeAlias = tuple[str, ...]
"""The names of an element's ancestors, from the root, and then its own."""


class Field:
    def __init__(
        self, name: str, many: bool, required: bool, attributes: Mapping[str, str] | None
    ) -> None:
        self.name, self.many, self.required = name, many, required
        self.attributes = {"id": "string", **(attributes or {})}
        """The names of the attributes that the element may have, with their types."""
        self.fields: dict[str, Field] = {}
        """The fields that the element holds, by name. A leaf has none."""
        if not is_of_type(name, "NCName"):
            raise ConfigError(f"{name!r} cannot be the name of an element")
        for each in self.attributes.values():
            _validator(each)


class Leaf(Field):
    """A field of a `Schema` that holds a value.

    An element that holds a value of a built-in XML Schema `type`, up to `longest` characters.

    With `many` it is a list. A `localized` one has an xml:lang. `attributes` maps the names of
    further, optional attributes to their types.
    """

    def __init__(
        self,
        name: str,
        type: str = "string",
        *,
        many: bool = False,
        required: bool = False,
        localized: bool = False,
        longest: int = 4096,
        attributes: Mapping[str, str] | None = None,
    ) -> None:
        of_language = {LANGUAGE: "language", "script": "anyURI"} if localized else {}
        super().__init__(name, many, required, {**of_language, **(attributes or {})})
        self.type, self.longest = type, longest
        _validator(type)


class Group(Field):
    """A field of a `Schema` that holds other fields.

    An element that holds `fields`, in this order. It exists only while it holds something.
    """

    def __init__(
        self,
        name: str,
        *fields: "Leaf | Group",
        many: bool = False,
        required: bool = False,
        attributes: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(name, many, required, attributes)
        self.fields = {each.name: each for each in fields}
        if not fields or len(self.fields) < len(fields):
            raise ConfigError(f"the group {name} needs fields, each with a name of its own")


class Schema:
    """The shape of a data service's documents, as a tree of `Group` and `Leaf` fields.

    `namespace` is that of the data and the messages, and its URI is the service type.

    The template's attributes on the data, such as `id`, are written in `common_namespace`.
    """

    def __init__(
        self, namespace: Namespace, root: Group, *, common_namespace: Namespace = DST
    ) -> None:
        if root.many:
            raise ConfigError(f"the root {root.name} cannot be a list; put it in a group")
        self.namespace = namespace.declaring(common_namespace)
        """The namespace of the data and the messages."""
        self.root = root
        """The document's root element."""
        self.common_namespace = common_namespace
        """The namespace of the template's attributes on the data, such as `id`."""
        self.fields = dict(_walk(root, ()))
        """Every field, by its path as a tuple of names."""
        self.places = {path: place for place, path in enumerate(self.fields)}
        """The position of each path in document order."""
        self._leaves = [path for path, each in self.fields.items() if isinstance(each, Leaf)]

    def leaves_under(self, path: Path) -> frozenset[Path]:
        """Return the paths of the leaves at or below `path`."""
        return frozenset(each for each in self._leaves if is_within(each, path))


def is_within(path: Path, outer: Path) -> bool:
    return path[: len(outer)] == outer


def spelled(path: Path) -> str:
    return "/" + "/".join(path)


def is_of_type(text: str, type_name: str) -> bool:
    if type_name == "string":
        return True
    holder = etree.Element("value")
    holder.text = text
    return _validator(type_name).validate(holder)


@cache
def _validator(type_name: str) -> etree.XMLSchema:
    declaration = XS.element("element", name="value", type=f"xs:{type_name}")
    try:
        return etree.XMLSchema(XS.element("schema", declaration))
    except etree.XMLSchemaParseError:
        raise ConfigError(f"{type_name!r} is not a built-in type of XML Schema") from None


def _walk(field: Field, parent: Path) -> Iterator[tuple[Path, Field]]:
    path = (*parent, field.name)
    yield path, field
    for each in field.fields.values():
        yield from _walk(each, path)
