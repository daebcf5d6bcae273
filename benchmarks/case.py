"""What a benchmark is made of."""

from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path

PATH = "/echo"
HOST = "127.0.0.1"

Take = Callable[[], Awaitable[dict[str, float]]]
"""Runs one round, and returns a value for each of the case's figures."""


@dataclass(frozen=True)
class Bench:
    folder: Path
    """Holds a sandbox's keys."""
    resources: AsyncExitStack
    """Closed when the run ends."""
    scale: float = 1

    def scaled(self, count: int) -> int:
        return max(1, int(count * self.scale))


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    unit: str


@dataclass(frozen=True)
class Case:
    name: str
    figures: tuple[Figure, ...]
    start: Callable[[Bench], Awaitable[Take]]
    once: bool = False
    """For a figure that does not depend on how busy the machine is."""


@dataclass(frozen=True)
class Target:
    """Bounds a figure, or its ratio to the largest of `baselines`. With no bound, only shown."""

    title: str
    figure: str
    baselines: tuple[str, ...] = ()
    at_least: float | None = None
    at_most: float | None = None


class BenchmarkFailed(Exception):
    """The figures would mean nothing."""
