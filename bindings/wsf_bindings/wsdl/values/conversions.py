"""The Python form of simple values. It is zeep's, mended where that changes a value in silence."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, MappingView, Sequence, Set
from datetime import date, datetime, time, tzinfo
from decimal import Decimal
from enum import Enum
from functools import cache, lru_cache
from typing import Any, Self

from zeep import xsd
from zeep.xsd.types.builtins import default_types

from wsf import Attachment, Element
from wsf.xml.names import XS
from wsf_bindings.wsdl.values.model import Misfit, SimpleType

FAILURES = (TypeError, ValueError, ArithmeticError, AttributeError)
"""What a conversion raises. Its message may hold the value."""

_ZEEP: dict[str, Any] = {name.localname: kind for name, kind in default_types.items()}
_ZONE = r"(Z|[+-]\d\d:\d\d)"
_ZONED_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d{_ZONE}")
_DATE_TIME = re.compile(rf"(\d{{4}}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{{1,6}})?){_ZONE}?")
_BELOW_MICROSECONDS = re.compile(r"\.\d{6}0*[1-9]")
_TRUTH = {True: "true", False: "false", "true": "true", "false": "false", "1": "true", "0": "false"}
# Their `str` describes them, and would pass for a valid string.
_COLLECTIONS = (list, tuple, range, deque, Mapping, MappingView, Set, Iterator)
_NOT_SIMPLE = (*_COLLECTIONS, xsd.CompoundValue, Element, Attachment)
_NOT_FINITE = {"inf": "INF", "infinity": "INF", "-inf": "-INF", "-infinity": "-INF", "nan": "NaN"}


class _Spelled:
    """Equals the plain value, and also remembers the text for which that has no room."""

    text: str | None = None  # and so for the result of arithmetic

    def spelled(self, text: str) -> Self:
        self.text = text
        return self

    def __reduce_ex__(self, protocol: Any) -> Any:
        return *super().__reduce_ex__(protocol)[:2], vars(self)


class ZonedDate(_Spelled, date):
    @property
    def tzinfo(self) -> tzinfo | None:
        return _zone(self.text[10:]) if self.text else None


class FineDateTime(_Spelled, datetime):
    """Has digits below the microsecond, as .NET writes them."""


class FineTime(_Spelled, time):
    pass


@cache
def builtin(name: str) -> SimpleType | None:
    if name not in _ZEEP or name == "anyType":
        return None
    kind = _ZEEP[name]
    read = int if isinstance(kind, xsd.Integer) else _READERS.get(name, kind.pythonvalue)
    write = _scalar if isinstance(kind, xsd.Integer) else _WRITERS.get(name, kind.xmlvalue)
    return SimpleType(XS.tag(name), name, read, _or_text(write) if name[0] == "g" else write)


def _or_text(write: Callable[[Any], str]) -> Callable[[Any], str]:
    """gYear and its kin may be given as text, as dates may."""
    return lambda value: value if isinstance(value, str) else write(value)


def list_of(name: str | None, item: SimpleType) -> SimpleType:
    def write(values: Any) -> str:
        words = [*map(item.write, values.split() if isinstance(values, str) else values)]
        if any(len(word.split()) != 1 for word in words):
            raise Misfit("an item of a list may not be empty or hold white space")
        return " ".join(words)

    return SimpleType(
        name, item.builtin, lambda text: [*map(item.read, text.split())], write, item=item
    )


def union_of(name: str | None, members: Sequence[SimpleType]) -> SimpleType:
    """It has the form of the nearest built-in type that all members derive from, or is text."""
    kinds = [_ZEEP["anySimpleType" if each.item else each.builtin] for each in members]
    shared = next(x for x in type(kinds[0]).__mro__ if all(isinstance(k, x) for k in kinds))
    form = next((builtin(x) for x, kind in _ZEEP.items() if type(kind) is shared), None) or UNTYPED
    return SimpleType(name, form.builtin, form.read, form.write, members=tuple(members))


def guessed_text(value: Any) -> str:
    """For where the schema names no type."""
    if isinstance(value, list):
        return " ".join(map(guessed_text, value))
    return (guessed_type(value) or _STRING).write(value)


def guessed_type(value: Any) -> SimpleType | None:
    if isinstance(value, int) and not isinstance(value, bool):
        return builtin("int" if abs(value) < 2**31 else "long" if abs(value) < 2**63 else "integer")
    return next((builtin(name) for kind, name in _GUESSES if isinstance(value, kind)), None)


@lru_cache(maxsize=128)
def _zone(text: str) -> tzinfo:
    zone: tzinfo = _ZEEP["time"].pythonvalue(f"00:00:00{text}").tzinfo
    return zone


def _read_date(text: str) -> Any:
    text = text.strip()
    if len(text) == 10 and text[4] == text[7] == "-":
        return date.fromisoformat(text)
    if _ZONED_DATE.fullmatch(text):
        return ZonedDate.fromisoformat(text[:10]).spelled(text)
    if text.startswith("-") or (text[:5].isdigit() and "-" in text[5:8]):
        raise ValueError("the year is out of range")
    return _ZEEP["date"].pythonvalue(text)


def _read_date_time(text: str) -> Any:
    if usual := _DATE_TIME.fullmatch(text):  # isodate takes ten times as long
        value = datetime.fromisoformat(usual[1])
        return datetime.combine(value, value.time(), _zone(usual[2])) if usual[2] else value
    value = _ZEEP["dateTime"].pythonvalue(text)
    if _BELOW_MICROSECONDS.search(text):
        return FineDateTime.combine(value.date(), value.timetz()).spelled(text.strip())
    return value


def _read_time(text: str) -> Any:
    value = _ZEEP["time"].pythonvalue(text)
    if _BELOW_MICROSECONDS.search(text):
        parts = value.hour, value.minute, value.second, value.microsecond
        return FineTime(*parts, tzinfo=value.tzinfo).spelled(text.strip())
    return value


def _write_date(value: Any) -> str:
    if isinstance(value, str):
        return value
    return (isinstance(value, ZonedDate) and value.text) or date.isoformat(value)


def _write_moment(value: Any) -> str:
    if isinstance(value, str):
        return value
    return getattr(value, "text", None) or str(value.isoformat()).replace("+00:00", "Z")


def _write_boolean(value: Any) -> str:
    if isinstance(value, list | dict | set) or value not in _TRUTH:
        raise Misfit(f"a boolean must be True or False, not a {type(value).__name__}")
    return _TRUTH[value]


def _write_decimal(value: Any) -> str:
    if isinstance(value, float | Decimal):
        return f"{Decimal(str(value)):f}"  # the type has no exponent
    return _scalar(value)


def _write_double(value: Any) -> str:
    text = _scalar(value)
    return _NOT_FINITE.get(text.lower(), text)


def _write_month(value: Any) -> str:
    return f"--{value[0]:02}{_ZEEP['gYear'].xmlvalue((1, value[1]))[4:]}"


def _signed(name: str) -> Callable[[Any], str]:
    """zeep counts the sign as one of a year's four digits."""
    write = _ZEEP[name].xmlvalue
    return lambda value: ("-" if value[0] < 0 else "") + str(write((abs(value[0]), *value[1:])))


def _as_text(value: Any) -> str:
    return value if type(value) is str else _scalar(value)


def _scalar(value: Any) -> str:
    if type(value) in (int, str, float):
        return str(value)
    if isinstance(value, bytes | bytearray):
        return value.decode()
    if isinstance(value, str | int):  # an Enum among these equals its value, but prints its name
        return str(value.value if isinstance(value, Enum) else value)
    if isinstance(value, _NOT_SIMPLE):
        raise Misfit(f"a simple value is expected, not a {type(value).__name__}")
    return str(value)


_READERS: dict[str, Callable[[str], Any]] = {
    "string": str,
    "boolean": lambda text: text.strip() in ("true", "1"),
    "decimal": Decimal,
    "float": float,
    "double": float,
    "date": _read_date,
    "dateTime": _read_date_time,
    "time": _read_time,
}
_WRITERS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(("string", "anyURI", "hexBinary"), _as_text),
    "anySimpleType": guessed_text,
    "base64Binary": lambda value: _as_text(_ZEEP["base64Binary"].xmlvalue(value)),
    "boolean": _write_boolean,
    "decimal": _write_decimal,
    "float": lambda value: _write_double(_scalar(value).upper()),
    "double": _write_double,
    "date": _write_date,
    "dateTime": _write_moment,
    "time": _write_moment,
    "gMonth": _write_month,
    "gYear": _signed("gYear"),
    "gYearMonth": _signed("gYearMonth"),
}
_GUESSES = (
    (str, "string"),
    (bool, "boolean"),
    (Decimal, "decimal"),
    (float, "double"),
    (datetime, "dateTime"),
    (date, "date"),
    (time, "time"),
)
_STRING = SimpleType(XS.tag("string"), "string", str, _as_text)
UNTYPED = SimpleType(XS.tag("anySimpleType"), "anySimpleType", str, guessed_text)
