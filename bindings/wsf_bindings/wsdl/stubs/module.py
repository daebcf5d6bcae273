"""Writes the whole module. It holds its contract, so its types cannot drift from what it does."""

from pathlib import Path

from wsf_bindings.wsdl.contract import Wsdl
from wsf_bindings.wsdl.embedded import load_embedded
from wsf_bindings.wsdl.errors import WsdlError
from wsf_bindings.wsdl.ports import Operation
from wsf_bindings.wsdl.stubs.classes import Classes
from wsf_bindings.wsdl.stubs.operations import Operations
from wsf_bindings.wsdl.stubs.source import Source

FIRST_LINE = "# Written by `wsf wsdl types`. To change it, run that again."

# A schema may narrow an inherited field, and a service narrows `operation`. Python's rules do not.
_PREAMBLE = f"""\
{FIRST_LINE}
# mypy: disable-error-code="assignment, override"
# pyright: reportIncompatibleVariableOverride=false, reportIncompatibleMethodOverride=false
# ruff: noqa
# fmt: off

from __future__ import annotations

import datetime as _datetime
import decimal as _decimal
import typing as _t

from wsf import Attachment as _Attachment, Element as _Element, Request as _Request
from wsf.headers import Header as _Header
from wsf_bindings.wsdl import generated as _wsf

NIL = _wsf.NIL
_Result = _t.TypeVar('_Result', covariant=True)
_Whole = _t.TypeVar('_Whole', covariant=True)
_Nothing = _t.TypedDict('_Nothing', {{}})
_HeaderBlocks: _t.TypeAlias = '_t.Sequence[_Element | _Header]'
_Authorizer: _t.TypeAlias = '_t.Callable[[_Request], bool | _t.Awaitable[bool]]'"""


def write_module(original: Wsdl) -> str:
    """It leaves out the operations that `original.problems` names."""
    name, document, validate = Path(original.location).name, original._document, original._validates
    wsdl = load_embedded(
        name, document, validate=validate
    )  # the very one that the module will have
    ports = _usable_operations(wsdl)
    if not ports:
        raise WsdlError(f"{original.location} has no operation that can be used")
    blocks = wsdl._values.blocks
    is_encoded = any(x.encoding for each in ports.values() for op in each for x in op.blocks)

    source = Source()
    source.add([_PREAMBLE])
    source.add([f"WSDL = _wsf.load_embedded({name!r}, {_literal(document)}, validate={validate})"])
    classes = Classes(source, blocks.model, wsdl.namespace, is_lenient=is_encoded or not validate)
    classes.write()
    operations = Operations(source, classes, blocks)
    for port, usable in ports.items():
        operations.write_port(port, usable)
    return source.text()


def _usable_operations(wsdl: Wsdl) -> dict[str, list[Operation]]:
    usable, ports = set(wsdl.operations), {}
    for port in reversed(wsdl._ports):  # of two with one name, the first counts
        ports[port.name] = [
            x for x in port.operations.values() if f"{port.name}.{x.name}" in usable
        ]
    return {port.name: ports[port.name] for port in wsdl._ports if ports[port.name]}


def _literal(document: bytes) -> str:
    """It keeps its lines, so that a change to the contract shows in a diff."""
    lines = (each.decode("latin-1").encode("unicode_escape") for each in document.split(b"\n"))
    text = b"\n".join(lines).decode().replace("'", r"\'")
    return f"b'''{text}'''"
