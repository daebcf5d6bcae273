"""Who may see or change what. A grant names parts of the schema, so no refusal depends on data."""

from collections.abc import Awaitable, Callable, Collection
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

from wsf import ConfigError, Request
from wsf.toolkit import Refusal, quoted
from wsf_services.dst.schema import Path, Schema, spelled
from wsf_services.dst.selecting import parse_select


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """What a request is about, as paths without prefixes or conditions, such as /Wallet/Card."""

    read: tuple[str, ...] = ()
    """The paths that the request wants to read."""
    write: tuple[str, ...] = ()
    """The paths that it wants to change."""


@dataclass(frozen=True)
class Grant:
    """The access that a data service's rule gives to one request.

    It names whose document is meant, and the paths in it that the caller may read and write. A path
    includes all that is below it. What a caller may write, it may also read.
    """

    owner: str
    """The name under which the document is stored."""
    _: KW_ONLY
    read: Collection[str] = ()
    """The paths that the caller may read."""
    write: Collection[str] = ()
    """The paths that the caller may change."""


AccessRule: TypeAlias = Callable[[Request, Wanted], Awaitable[Grant | None]]
"""Your async function that returns the `Grant` for a request, or None to refuse it."""


def leaves_of(schema: Schema, paths: Collection[str]) -> frozenset[Path]:
    if isinstance(paths, str):
        raise ConfigError("a grant takes a list of paths, not one string")
    return frozenset[Path]().union(*(schema.leaves_under(granted_path(schema, x)) for x in paths))


def granted_path(schema: Schema, text: str) -> Path:
    try:
        select = parse_select(text, schema)
    except Refusal as refusal:
        raise ConfigError(f"{quoted(text)} cannot be granted: {refusal}") from None
    if any(each.has_conditions for each in select.steps):
        raise ConfigError(f"{quoted(text)} cannot be granted: use a path without conditions")
    for step in select.steps[:-1]:
        # A part of it would not be valid, and a write would show whether the rest is there.
        if any(each.required for each in schema.fields[step.path].fields.values()):
            raise ConfigError(f"{spelled(step.path)} has a required field, so grant all of it")
    return select.path
