"""What a benchmark is made of."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web


@dataclass(frozen=True)
class Message:
    body: bytes
    action: str
    expected: tuple[bytes, ...]
    """A successful reply holds all of these; one of them is in no other message."""


@dataclass(frozen=True, kw_only=True)
class Case:
    """A server and its load. Each callable gets the folder that holds a sandbox's keys."""

    name: str
    title: str
    app: Callable[[Path], web.Application]
    """Runs in the server's own process. Requests are posted to PATH."""
    messages: Callable[[Path, str, int], Awaitable[list[Message]]]
    """Makes that many distinct messages for that URL, before the clock starts."""
    requests: int
    """In one round."""
    audit: Callable[[Path, bytes], None] | None = None
    """Checks one reply of each round in full, after the clock has stopped."""


@dataclass(frozen=True)
class Target:
    """`case` must reach `ratio` times the rate of `baseline`."""

    case: str
    baseline: str
    ratio: float


class BenchmarkFailed(Exception):
    """The figures would mean nothing."""


PATH = "/echo"
