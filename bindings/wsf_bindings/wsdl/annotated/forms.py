"""The forms that a value can have, and how each converts to and from a contract's values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.errors import InvalidValue


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Simple:
    """A built-in type of XML Schema, or with a `name`, a restriction of it."""

    builtin: str
    read: Callable[[Any], Any] = _same
    write: Callable[[Any], Any] = _same
    name: str | None = None
    facets: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Member:
    """A field, a parameter or a result."""

    name: str
    form: "Form"
    is_list: bool
    takes_none: bool
    may_be_absent: bool
    is_nillable: bool
    """For where absence cannot say None: in a list, and beside another default."""
    is_settable: bool = True


@dataclass(eq=False)
class Record:
    """A dataclass, or else the parameters or the result of a function."""

    name: str
    kind: type | None = None
    members: list[Member] = field(default_factory=list)
    """With those of its base first."""
    base: "Record | None" = None


Form: TypeAlias = Simple | Record


class Converter:
    """Raises `InvalidValue`, which never shows a value."""

    def __init__(self, wsdl: Wsdl, records: Mapping[type, Record]) -> None:
        # These load zeep, which a program that only imports this package does not need.
        from zeep.xsd import Nil

        from wsf_bindings.wsdl.values.objects import fields_of

        self._nil, self._fields_of = Nil, fields_of
        self._wsdl, self._records = wsdl, records
        self._by_name = {self._tag(each): each for each in records.values()}

    def _tag(self, record: Record) -> str:
        return f"{{{self._wsdl.namespace}}}{record.name}"

    def arguments(self, record: Record, value: Any) -> dict[str, Any]:
        """What is absent and has a default is left out, so that Python supplies it."""
        arguments: dict[str, Any] = {}
        read: Any = self._fields_of(value) if record.members else {}
        for member in (each for each in record.members if each.is_settable):
            given = read[member.name]
            if member.is_list:
                items = [self._read(member, each) for each in given]
                arguments[member.name] = None if member.takes_none and not items else items
            elif given is not None:
                arguments[member.name] = self._read(member, given)
            elif (member.name, 0) in read.notes if member.is_nillable else member.takes_none:
                arguments[member.name] = None  # a note says that it was nil, and not absent
        return arguments

    def _read(self, member: Member, value: Any) -> Any:
        if value is None:
            return None
        if isinstance(member.form, Simple):
            return _converted(member, member.form.read, value)
        record = self._by_name.get(type(value)._kind.name)  # a subtype, perhaps
        if record is None or record.kind is None:
            raise InvalidValue(f"{member.name} is no {member.form.name}")
        arguments = self.arguments(record, value)
        try:
            return record.kind(**arguments)
        except ValueError as error:  # from its `__post_init__`
            problem = f"{member.name} is not an acceptable {record.name}"
            raise InvalidValue(problem, for_log=f"{problem}: {type(error).__name__}") from None

    def values(self, record: Record, get: Callable[[str], Any]) -> dict[str, Any]:
        return {each.name: self._write_member(each, get(each.name)) for each in record.members}

    def _write_member(self, member: Member, value: Any) -> Any:
        if value is None:
            if not member.takes_none:
                raise InvalidValue(f"{member.name} is None, which its annotation does not allow")
            return self._nil if member.is_nillable and not member.is_list else None
        if not member.is_list:
            return self._write(member, value)
        if not isinstance(value, list | tuple):
            raise InvalidValue(f"{member.name} is a {type(value).__name__}, not a list")
        if not member.is_nillable and any(each is None for each in value):
            raise InvalidValue(f"{member.name} holds None, which its annotation does not allow")
        return [None if each is None else self._write(member, each) for each in value]

    def _write(self, member: Member, value: Any) -> Any:
        if isinstance(member.form, Simple):
            return _converted(member, member.form.write, value)
        return self.object(member.form, value, member.name)

    def object(self, declared: Record, value: Any, name: str) -> Any:
        record = next((self._records[x] for x in type(value).__mro__ if x in self._records), None)
        found = type(value).__name__
        if record is None or not _extends(record, declared):
            raise InvalidValue(f"{name} is a {found}, which the WSDL has as no {declared.name}")
        if type(value) is not record.kind and len(fields(value)) > len(record.members):
            raise InvalidValue(
                f"{name} is a {found}, whose fields would be lost; add it to `types`"
            )
        written = self.values(record, lambda each: getattr(value, each))
        return written if record is declared else self._wsdl.type(self._tag(record))(**written)


def _extends(record: Record | None, base: Record) -> bool:
    while record and record is not base:
        record = record.base
    return record is base


def _converted(member: Member, convert: Callable[[Any], Any], value: Any) -> Any:
    try:
        return convert(value)
    except (LookupError, TypeError, ValueError):
        raise InvalidValue(f"{member.name} cannot be this {type(value).__name__}") from None
