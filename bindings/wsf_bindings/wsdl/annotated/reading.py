"""Finds the form that each annotation stands for. Raises `ConfigError` where there is none."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum, Flag
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints
from uuid import UUID

from wsf import ConfigError, Request
from wsf_bindings.wsdl.annotated.forms import Form, Member, Record, Simple

RESULT = "result"
_NO_DEFAULT = inspect.Parameter.empty
_NAME = re.compile(r"[^\W\d][\w.-]*")


def _only(kind: type | UnionType) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if not isinstance(value, kind):
            raise TypeError
        return value

    return check


def _plain(builtin: str, kind: type | UnionType) -> Simple:
    """The check keeps out a duration in months, and a text that would pass for base64."""
    return Simple(builtin, _only(kind), _only(kind))


_UUID = "[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
_SIMPLE: dict[type, Simple] = {
    str: _plain("string", str),
    bool: _plain("boolean", bool),
    int: _plain("long", int),
    float: _plain("double", float | int),
    Decimal: _plain("decimal", Decimal | int),
    bytes: _plain("base64Binary", bytes | bytearray),
    date: _plain("date", date),
    datetime: _plain("dateTime", datetime),
    time: _plain("time", time),
    timedelta: _plain("duration", timedelta),
    UUID: Simple("string", UUID, str, "UUID", (("pattern", _UUID),)),
}


class Signature(NamedTuple):
    request: Record
    reply: Record
    request_parameters: list[str]
    """Those that take the `Request` itself."""


def folded(name: str) -> str:
    """Java's tools make one identifier of names that differ only in case and punctuation."""
    return re.sub(r"[_.-]", "", name).lower()


def checked_name(name: str, where: str) -> str:
    if not _NAME.fullmatch(name):
        raise ConfigError(f"{where}: {name!r} cannot be a name in XML")
    return name


class Forms:
    """Collects every type that it meets."""

    def __init__(self) -> None:
        self.records: dict[type, Record] = {}
        self.named: dict[str, Form] = {}
        self._restrictions: dict[Any, Simple] = {}

    def signature(self, name: str, function: Callable[..., Any]) -> Signature:
        hints, request, own = _hints(function, name), Record(f"{name}Request"), []
        for each in inspect.signature(function).parameters.values():
            where, hint = f"the parameter {each.name} of {name}", hints.get(each.name)
            if each.kind not in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
                raise ConfigError(f"{where} must be a single value that can be passed by name")
            if hint is None:
                raise ConfigError(f"{where} has no annotation")
            if inspect.isclass(hint) and issubclass(hint, Request):
                own.append(each.name)
            else:
                request.members.append(self._member(each.name, hint, each.default, where))
        if "return" not in hints:
            raise ConfigError(f"{name} does not say what it returns; for nothing, write `-> None`")
        reply = Record(f"{name}Response")
        if hints["return"] is not NoneType:
            where = f"the result of {name}"
            reply.members.append(self._member(RESULT, hints["return"], _NO_DEFAULT, where))
        return Signature(request, reply, own)

    def add_unnamed(self, record: Record) -> None:
        """For a type whose name we chose, and may so change."""
        while folded(record.name) in self.named:
            record.name += "Type"
        self.named[folded(record.name)] = record

    def _add(self, name: str, form: Form, where: str) -> None:
        if self.named.setdefault(folded(checked_name(name, where)), form) is not form:
            raise ConfigError(f"{where}: two types are called {name}, or nearly so; rename one")

    def record(self, kind: type, where: str) -> Record:
        if kind in self.records:
            return self.records[kind]
        if not (inspect.isclass(kind) and dataclasses.is_dataclass(kind)):
            raise ConfigError(f"{where}: {_shown(kind)} is no dataclass")
        record = self.records[kind] = Record(kind.__name__, kind)
        self._add(record.name, record, where)
        hints, own = _hints(kind, record.name), dataclasses.fields(kind)
        for name, parameter in inspect.signature(kind).parameters.items():
            if parameter.default is _NO_DEFAULT and name not in (each.name for each in own):
                raise ConfigError(f"{record.name} needs the argument {name}, which is no field")
        for each in own:
            place = f"the field {each.name} of {record.name}"
            member = self._member(each.name, hints[each.name], _default_of(each), place)
            if not each.init:
                member = dataclasses.replace(member, is_settable=False, may_be_absent=True)
            record.members.append(member)
        if base := _extended(kind):
            record.base = self.record(base, where)
        return record

    def _member(self, name: str, hint: Any, default: Any, where: str) -> Member:
        hint, takes_none = _without_none(hint)
        is_list = get_origin(hint) in (list, Sequence) and bool(get_args(hint))
        is_nillable = takes_none and default is not None and default is not _NO_DEFAULT
        if is_list:
            hint, is_nillable = _without_none(get_args(hint)[0])
        return Member(
            name=checked_name(name, where),
            form=self._form(hint, where),
            is_list=is_list,
            takes_none=takes_none,
            may_be_absent=is_list or takes_none or default is not _NO_DEFAULT,
            is_nillable=is_nillable,
        )

    def _form(self, hint: Any, where: str) -> Form:
        if hint in _SIMPLE:
            if (form := _SIMPLE[hint]).name:
                self._add(form.name, form, where)
            return form
        if get_origin(hint) is Literal and all(type(each) is str for each in get_args(hint)):
            return Simple("string", facets=_enumeration(get_args(hint)))
        if inspect.isclass(hint) and issubclass(hint, Enum) and not issubclass(hint, Flag):
            return self._enum(hint, where)
        if inspect.isclass(hint) and dataclasses.is_dataclass(hint):
            return self.record(hint, where)
        if get_origin(hint) in (list, Sequence) and get_args(hint):
            raise ConfigError(f"{where} is a list of lists; put the inner one in a dataclass")
        allowed = ", ".join(each.__name__ for each in _SIMPLE)
        raise ConfigError(
            f"{where} is {_shown(hint)}, which has no form in a WSDL; use {allowed}, an Enum, "
            "a Literal of strings, a dataclass, or a list of one of these"
        )

    def _enum(self, kind: type[Enum], where: str) -> Simple:
        """Its values go on the wire if they are strings, and otherwise its names."""
        if kind not in self._restrictions:
            has_texts = all(isinstance(each.value, str) for each in kind)
            texts = {each: str(each.value) if has_texts else each.name for each in kind}
            members = {text: each for each, text in texts.items()}
            facets = _enumeration(list(members))
            form = Simple("string", members.__getitem__, texts.__getitem__, kind.__name__, facets)
            self._add(kind.__name__, form, where)
            self._restrictions[kind] = form
        return self._restrictions[kind]


def _enumeration(values: Sequence[str]) -> tuple[tuple[str, str], ...]:
    return tuple(("enumeration", each) for each in values)


def _hints(owner: Any, name: str) -> dict[str, Any]:
    # A class inside a function can still name itself.
    own = {each.__name__: each for each in reversed(getattr(owner, "__mro__", ()))}
    try:
        return get_type_hints(owner, localns=own or None)
    except NameError as error:
        raise ConfigError(f"an annotation of {name}: {error}; define it in the module") from None


def _without_none(hint: Any) -> tuple[Any, bool]:
    """Return what is left, and whether None was allowed."""
    while inner := getattr(hint, "__supertype__", None) or getattr(hint, "__value__", None):
        hint = inner  # of a NewType, or of a `type` statement
    others = [each for each in get_args(hint) if each is not NoneType]
    if get_origin(hint) in (Union, UnionType) and len(others) == 1:
        return _without_none(others[0])[0], True
    return hint, False


def _default_of(each: dataclasses.Field[Any]) -> Any:
    if each.default_factory is not dataclasses.MISSING:
        return each.default_factory
    return _NO_DEFAULT if each.default is dataclasses.MISSING else each.default


def _extended(kind: type) -> type | None:
    """The base whose fields come first and unchanged, as an xs:extension has them."""
    own = dataclasses.fields(kind)
    for base in filter(dataclasses.is_dataclass, kind.__mro__[1:]):
        if own[: len(inherited := dataclasses.fields(base))] == inherited:
            return base
    return None


def _shown(hint: Any) -> str:
    return hint.__name__ if inspect.isclass(hint) else str(hint)
