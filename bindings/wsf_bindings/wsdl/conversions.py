"""Stops zeep from changing a value in silence. Only the types of our own schema are touched.

Left alone, it reads an empty string as None, and likewise any value that Python cannot hold, such
as a date in the year 10000. It writes any object as a boolean, and so "no" as true.
"""

from collections.abc import Iterator
from typing import Any

from wsf import Element, XmlError
from wsf.xml.names import XSI
from wsf.xml.reading import flag

_BOOLEANS = (True, False, "true", "false", "1", "0")


def make_strict(schema: Any) -> None:
    from zeep import xsd

    for kind in _simple_types(schema):
        _read_strictly(kind, is_string=isinstance(kind, xsd.String))
        if isinstance(kind, xsd.Boolean):
            _write_booleans_only(kind)


def make_discreet(schema: Any) -> None:
    """As lenient as zeep, which would also log each value that it cannot convert."""
    for kind in _simple_types(schema):
        _read_discreetly(kind)


def _simple_types(schema: Any) -> Iterator[Any]:
    from zeep import xsd

    pending = [*schema.types, *(getattr(each, "type", None) for each in schema.elements)]
    seen = set()
    while pending:
        if id(kind := pending.pop()) in seen:
            continue
        seen.add(id(kind))
        if isinstance(kind, xsd.ComplexType):
            members = (member for _, member in (*kind.elements, *kind.attributes))
            pending += (getattr(member, "type", None) for member in members)
        elif isinstance(kind, xsd.AnySimpleType):
            yield kind


def _read_discreetly(kind: Any) -> None:
    convert = kind.pythonvalue

    def pythonvalue(text: str) -> Any:
        try:
            return convert(text)
        except (TypeError, ValueError):
            return None

    kind.pythonvalue = pythonvalue


def _read_strictly(kind: Any, *, is_string: bool) -> None:
    convert, parse = kind.pythonvalue, kind.parse_xmlelement

    def pythonvalue(text: str) -> Any:
        try:
            return convert(text)
        except (TypeError, ValueError):  # which zeep would swallow
            raise XmlError(f"a value of the type {kind.name} has no form in Python") from None

    def parse_xmlelement(element: Element, *args: Any, **options: Any) -> Any:
        if is_string and element.text is None and not flag(element, XSI.tag("nil")):
            return ""
        return parse(element, *args, **options)

    kind.pythonvalue, kind.parse_xmlelement = pythonvalue, parse_xmlelement


def _write_booleans_only(kind: Any) -> None:
    convert = kind.xmlvalue

    def xmlvalue(value: Any) -> Any:
        if value not in _BOOLEANS:
            raise TypeError(f"a boolean must be True or False, not a {type(value).__name__}")
        return convert(value)

    kind.xmlvalue = xmlvalue
