"""Refuses a setting of the wrong type where it is given. Its value is never shown."""

from collections.abc import Iterable
from typing import Any, TypeVar

from wsf.errors import ConfigError

_Item = TypeVar("_Item")


def require(name: str, value: object, kind: Any, wanted: str) -> None:
    """`kind` is as for `isinstance`, and `wanted` says how to get one."""
    if not isinstance(value, kind):
        given = f"the class {value.__name__}" if isinstance(value, type) else type(value).__name__
        raise ConfigError(f"{name}: it cannot be {given}; give {wanted}")


def require_each(name: str, values: Iterable[_Item], kind: Any, wanted: str) -> tuple[_Item, ...]:
    """A lone item is taken for a list of one."""
    is_lone = isinstance(values, str | bytes | dict) or not isinstance(values, Iterable)
    items: tuple[Any, ...] = (values,) if is_lone else tuple(values)
    for each in items:
        require(name, each, kind, f"a list of {wanted}")
    return items


def require_flags(**flags: object) -> None:
    """Any text would count as true, even "false"."""
    for name, value in flags.items():
        if isinstance(value, str):
            raise ConfigError(f"{name}: it cannot be str; give True or False")


def require_numbers(**numbers: object) -> None:
    for name, value in numbers.items():
        require(name, value, int | float, "a number")
