"""Writes a client and a service for each port, and what their operations take and give."""

from collections.abc import Sequence
from typing import NamedTuple

from wsf_bindings.wsdl.ports import Block, Operation
from wsf_bindings.wsdl.stubs.classes import Classes
from wsf_bindings.wsdl.stubs.source import (
    ANY,
    Key,
    Source,
    capitalised,
    for_checkers,
    overloaded,
    union,
)
from wsf_bindings.wsdl.values.blocks import Blocks
from wsf_bindings.wsdl.values.model import ComplexType


class _Client(NamedTuple):
    suffix: str
    base: str
    result: str
    """What a call returns, with `{}` for its outcome."""
    taken: tuple[str, ...] = ()
    """The client's own attributes."""


_AWAITED = f"_t.Coroutine[{ANY}, {ANY}, {{}}]"
_CLIENTS = (
    _Client("Client", "_wsf.PortClient", _AWAITED),
    _Client("SoapClient", "_wsf.PortSoapClient", "{}", ("wsdl", "close")),
    _Client("AsyncSoapClient", "_wsf.PortAsyncSoapClient", _AWAITED, ("wsdl", "aclose")),
)
_OPTIONS = {
    "_attachments": ANY,
    "_timeout": "float | None",
    "_idempotent": "bool",
    "_reply_to": ANY,
}


class _Typed(NamedTuple):
    """The annotations of one operation."""

    caller: str
    """A protocol that is generic in what each way of calling returns."""
    outcomes: tuple[str, ...]
    """Of calling it, and of its `call` if it has one."""
    handler: str


class Operations:
    def __init__(self, source: Source, classes: Classes, blocks: Blocks) -> None:
        self._source, self._classes, self._blocks = source, classes, blocks
        self._typed: dict[Operation, _Typed] = {}

    def write_port(self, port: str, operations: Sequence[Operation]) -> None:
        source, place = self._source, f"_at = WSDL, {port!r}"
        for each in operations:
            if each not in self._typed:  # ports often share their operations
                self._typed[each] = self._write_operation(each)
        typed = {each.name: self._typed[each] for each in operations}
        for client in _CLIENTS:
            members = {
                name: f"{each.caller}[{', '.join(map(client.result.format, each.outcomes))}]"
                for name, each in typed.items()
            }
            name = source.new_name(capitalised(port) + client.suffix)
            declared = source.members(members, members, taken=client.taken)
            source.add_class(name, client.base, [place, *declared])
        signatures = [
            f"(self, /, name: _t.Literal[{name!r}], *, authorize: _Authorizer | None = None)"
            f" -> _t.Callable[[{each.handler}], {each.handler}]"
            for name, each in typed.items()
        ]
        body = [place, *for_checkers(overloaded("operation", signatures))]
        source.add_class(source.new_name(f"{capitalised(port)}Service"), "_wsf.PortService", body)

    def _write_operation(self, operation: Operation) -> _Typed:
        source, stem = self._source, capitalised(operation.name)
        request, output = operation.input, operation.output
        members = {
            "value": self._body(request.body, f"{stem}Parts", given=False),
            "header_values": self._headers(request.headers, f"{stem}Headers", given=False),
        }
        call = source.new_name(f"{stem}Call")
        source.add_class(call, "_wsf.TypedRequest", source.members(members, members))
        outcomes: tuple[str, ...] = ("None",)
        result = "None"
        if output:
            value = self._body(output.body, f"{stem}ReplyParts", given=False)
            headers = self._headers(output.headers, f"{stem}ReplyHeaders", given=False)
            outcomes = value, f"_wsf.Reply[{value}, {headers}]"
            result = self._write_answer(stem, output.body, output.headers)
        handler = f"_{call}Handler"
        source.add([f"{handler}: _t.TypeAlias = '_t.Callable[[{call}], _t.Awaitable[{result}]]'"])
        return _Typed(self._write_caller(operation, stem, call), outcomes, handler)

    def _write_answer(self, stem: str, body: Sequence[Block], headers: Sequence[Block]) -> str:
        """Return what a handler may return."""
        value = self._body(body, f"{stem}ReplyParts", given=True)
        given = self._headers(headers, f"{stem}ReplyHeaders", given=True)
        name = self._source.new_name(f"{stem}Answer")
        signature = f"(self, value: {value}, *, headers: {given} = ..., attachments: {ANY} = ...)"
        constructor = overloaded("__init__", [f"{signature} -> None"])
        self._source.add_class(name, "_wsf.TypedResponse", for_checkers(constructor))
        return union(value, name)

    def _write_caller(self, operation: Operation, stem: str, unique: str) -> str:
        body, name = operation.input.body, f"_{unique}Signature"
        headers = self._headers(operation.input.headers, f"{stem}Headers", given=True)
        options = ", ".join(
            f"{option}: {annotation} = ..."
            for option, annotation in {"_headers": headers, **_OPTIONS}.items()
            if operation.output or option != "_reply_to"
        )
        kind = self._blocks.declaration(body[0]).type if len(body) == 1 else None
        if isinstance(kind, ComplexType) and (keys := self._classes.dict_name(kind)):
            fields = set(kind.shape.names)
        else:
            fields, keys = {x.name for x in body}, self._parts(body, f"{stem}Parts", given=True)
        whole = self._block(body[0], given=True) if kind else keys
        signatures = [f"(self, value: {whole}, /, *, {options}) -> _Result"]
        if fields.isdisjoint(("_headers", *_OPTIONS)):  # or a keyword would mean two things
            signatures.insert(0, f"(self, /, *, {options}, **fields: _t.Unpack[{keys}]) -> _Result")
        methods = overloaded("__call__", signatures, is_in_protocol=True)
        self._source.add_class(name, "_t.Protocol[_Result]", methods)
        if not operation.output:
            return name
        bases = f"{name}[_Result], _t.Protocol[_Result, _Whole]"
        call = ["@property", f"def call(self) -> {name}[_Whole]: ..."]
        self._source.add_class(f"_{unique}Caller", bases, call)
        return f"_{unique}Caller"

    def _body(self, body: Sequence[Block], name: str, *, given: bool) -> str:
        if len(body) == 1:
            return self._block(body[0], given=given)
        return self._parts(body, name, given=given) if body else "None"

    def _block(self, block: Block, *, given: bool) -> str:
        declared = self._blocks.declaration(block)
        kind = declared.type
        if not isinstance(kind, ComplexType) or kind.shape.item:
            return union(*self._classes.forms_of(declared, given=given))
        if kind.shape.names or kind.shape.is_mixed:
            return self._classes.of(kind, given=given)
        is_object_possible = given or self._classes.has_subtypes(kind)
        return union(self._classes.of(kind, given=given), "None") if is_object_possible else "None"

    def _parts(self, body: Sequence[Block], name: str, *, given: bool) -> str:
        keys = {each.name: Key(self._block(each, given=given), True) for each in body}
        return self._dict(name, keys, given)

    def _headers(self, blocks: Sequence[Block], name: str, *, given: bool) -> str:
        types = {each.name: self._blocks.declaration(each).type for each in blocks}
        keys = {
            part: Key(union(self._classes.of(kind, given=given), "None"), not given)
            for part, kind in types.items()
        }
        declared = self._dict(name, keys, given)
        return f"{declared} | _HeaderBlocks" if given else declared

    def _dict(self, name: str, keys: dict[str, Key], given: bool) -> str:
        if not keys:
            return "_Nothing"
        return self._source.add_dict(self._source.new_name(name + "Dict" * given), keys)
