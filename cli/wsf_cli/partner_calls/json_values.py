"""Prints typed values as JSON, in the forms that a request may use too."""

import json
import math
import sys
from collections.abc import Mapping
from datetime import date, time, tzinfo
from decimal import Decimal
from typing import Any

from zeep import xsd

from wsf import Element
from wsf.xml.writing import base64_text, serialize
from wsf_bindings.wsdl.values.conversions import builtin, guessed_text


def print_json(value: Any) -> None:
    """In UTF-8, with escapes for what a terminal would act on."""
    text = json.dumps(_plain(value), indent=2, ensure_ascii=False)
    safe = (x if x.isprintable() or x == "\n" else json.dumps(x)[1:-1] for x in text)
    sys.stdout.buffer.write(f"{''.join(safe)}\n".encode())


def _plain(value: Any) -> Any:
    match value:
        case xsd.CompoundValue():
            return {name: _plain(value[name]) for name in value}
        case xsd.AnyObject():
            return _plain(value.value)
        case Mapping():
            return {name: _plain(each) for name, each in value.items()}
        case list() | tuple():
            return [*map(_plain, value)]
        case None | str() | int():
            return value
        case float() if math.isfinite(value):
            return value
    return _as_text(value)


def _as_text(value: Any) -> str:
    """A decimal is text too, because most readers of JSON would round it."""
    match value:
        case float() | Decimal() | date() | time():
            return guessed_text(value)
        case bytes():
            return base64_text(value)
        case Element():
            return serialize(value).decode()
        case tzinfo():
            return time(tzinfo=value).isoformat().removeprefix("00:00:00")
    duration = builtin("duration")
    return duration.write(value) if duration and hasattr(value, "days") else str(value)
