"""Reads a request that a person wrote, in JSON or XML."""

import json
import os
import sys
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from wsf import ConfigError, Element, XmlError
from wsf.errors import quoted
from wsf.limits import DEFAULT_LIMITS
from wsf.xml.charsets import split_byte_order_mark
from wsf.xml.names import SOAP11, SOAP12
from wsf.xml.parsing import parse
from wsf_cli.files import explaining

_WHAT_IS_WANTED = (
    "give the request as one JSON or XML file, or as - to read it from stdin; "
    "`wsf wsdl request WSDL OPERATION` prints one to fill in"
)


@dataclass(frozen=True)
class WrittenRequest:
    source: str
    value: Any = None
    body: list[Element] | None = None
    """Set, in place of `value`, if it was XML."""
    headers: tuple[Element, ...] = ()


def read_request(path: Path | None, surplus: list[str]) -> WrittenRequest:
    """`surplus` has the arguments after the file, as when someone tries name=value pairs."""
    if path is None:
        return WrittenRequest("a request with no FILE", {})
    if surplus:
        raise ConfigError(f"there are too many arguments; {_WHAT_IS_WANTED}")
    most = DEFAULT_LIMITS.message_bytes
    if str(path) == "-":
        source, data = "stdin", sys.stdin.buffer.read(most + 1)
    elif not os.path.exists(path):  # Path.exists raises if inline JSON is too long for a name
        raise ConfigError(f"found no file {quoted(str(path))}; {_WHAT_IS_WANTED}")
    else:
        with explaining(f"read {path}"), path.open("rb") as file:
            source, data = str(path), file.read(most + 1)
    if len(data) > most:
        raise ConfigError(f"{source} is larger than {most} bytes")
    start = split_byte_order_mark(data)[1].lstrip(b" \t\r\n\0")[:1]
    if not start:
        raise ConfigError(f"{source} is empty; `wsf wsdl request` prints a request to fill in")
    try:
        return _xml(source, data) if start == b"<" else WrittenRequest(source, _json(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = f"line {line} is not in {error.encoding.upper()}; save the file as UTF-8"
        raise ConfigError(f"cannot read {source}: {problem}") from None
    except (XmlError, ValueError, RecursionError) as error:
        kind = "XML" if start == b"<" else "JSON"
        raise ConfigError(f"cannot read {source} as {kind}: {error}") from None


def _xml(source: str, data: bytes) -> WrittenRequest:
    """A whole envelope will do, as other tools save one."""
    root = parse(data)
    for soap in (SOAP11, SOAP12):
        if root.tag == soap.tag("Envelope"):
            body, headers = (root.findall(f"{soap.tag(x)}/*") for x in ("Body", "Header"))
            return WrittenRequest(source, body=body, headers=tuple(headers))
    return WrittenRequest(source, body=[root])


def _json(data: bytes) -> Any:
    return json.loads(data, parse_float=Decimal, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise ValueError(f"{name!r} is there twice; for several values, write a list")
        found[name] = value
    return found
