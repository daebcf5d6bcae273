"""How much a SAML document may hold. Each bound is checked before the work that it limits."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from itertools import islice

from wsf.errors import XmlError
from wsf.xml.names import Element, local_name
from wsf.xml.writing import serialize

MOST_ELEMENTS = 20_000
"""In an assertion. It is also the bound on attributes and their values."""
MOST_STATEMENTS = 256
MOST_AUDIENCES = 256
MOST_CITATIONS = 64
MOST_CONDITIONS = 32
MOST_CONFIRMATIONS = 16
MOST_KEYS = 16


def listed(parent: Element, *tags: str, most: int) -> list[Element]:
    """Return the children with one of these tags. Raises `XmlError` if there are over `most`."""
    found = list(islice(parent.iterchildren(*tags), most + 1))
    if len(found) > most:
        kind = "children" if tags == ("*",) else f"{local_name(tags[0])} elements"
        raise XmlError(f"{local_name(parent)} has over {most} {kind}")
    return found


def check_size(element: Element, most_elements: int, most_bytes: int | None = None) -> None:
    """Raise `XmlError` if `element` has over `most_elements` elements, or is over `most_bytes`."""
    if next(islice(element.iter(), most_elements, None), None) is not None:
        raise XmlError(f"{local_name(element)} has over {most_elements} elements")
    if most_bytes is not None and len(serialize(element)) > most_bytes:
        raise XmlError(f"{local_name(element)} has over {most_bytes} bytes")


def text_size(value: object) -> int:
    """Count the characters in `value`, through dataclasses, tuples and mappings."""
    if isinstance(value, str | bytes):
        return len(value)
    if isinstance(value, tuple):
        return sum(map(text_size, value))
    if isinstance(value, Mapping):
        return sum(map(text_size, value.items()))
    if is_dataclass(value):
        return sum(text_size(getattr(value, each.name)) for each in fields(value))
    return 0
