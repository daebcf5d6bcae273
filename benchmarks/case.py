"""What a benchmark is made of."""

from collections.abc import Awaitable, Callable, Sequence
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
    """Closed when the case ends."""
    scale: float = 1
    core: int | None = None
    """The one core on which the case's processes run, if it is pinned."""

    def scaled(self, count: int) -> int:
        return max(1, int(count * self.scale))


Start = Callable[[Bench], Awaitable[Take]]


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    unit: str
    memory: str | None = None
    """The name under which each round also returns the server's peak so far, in MB."""


@dataclass(frozen=True)
class Case:
    name: str
    figures: tuple[Figure, ...]
    start: Start
    once: bool = False
    """For a figure that does not depend on how busy the machine is."""
    pinned: bool = False


@dataclass(frozen=True)
class Target:
    """Bounds a figure, or its ratio to the largest of `baselines`. With no bound, only shown."""

    title: str
    figure: str
    baselines: tuple[str, ...] = ()
    at_least: float | None = None
    at_most: float | None = None


class Section:
    """Fills the block of the performance page that has its name."""

    def __init__(self, name: str, cases: Sequence[Case], *targets: Target) -> None:
        self.name, self.cases, self.targets = name, cases, targets
        self.figures = [figure for case in cases for figure in case.figures]


class BenchmarkFailed(Exception):
    """The figures would mean nothing."""


class Unavailable(Exception):
    """The machine lacks something that the case needs."""
