"""Measures cases in interleaved rounds, so that a busy moment hits them all alike."""

import asyncio
import math
import sys
import tempfile
import time
import traceback
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.case import Bench, BenchmarkFailed, Case, Take, Unavailable
from benchmarks.cores import server_core
from wsf_cli.sandbox.circle import prepare_circle

Samples = dict[str, list[float]]
LEAST_ROUNDS = 2
_STEP_SECONDS = 420


@dataclass
class Results:
    samples: Samples = field(default_factory=dict)
    rounds: int = 0
    failed: dict[str, str] = field(default_factory=dict)
    """Why, by the name of the case."""
    skipped: dict[str, str] = field(default_factory=dict)


async def measure(
    cases: Sequence[Case], rounds: int, scale: float = 1, seconds: float = math.inf
) -> Results:
    """Round 0 only warms up. A case that fails loses its own figures, and the others go on."""
    results, deadline = Results(), time.monotonic() + seconds
    async with AsyncExitStack() as resources:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="wsf-bench-")))
        prepare_circle(folder)
        running = []
        for case in sorted(cases, key=lambda each: not each.once):
            own = await resources.enter_async_context(AsyncExitStack())
            running.append(contender := _Contender(case, own, results))
            await contender.start(Bench(folder, own, scale, server_core() if case.pinned else None))
            if case.once:
                await contender.run_round(1)
                await contender.stop()
        for number in range(rounds + 1):
            began = time.monotonic()
            for contender in running if number % 2 else reversed(running):
                await contender.run_round(number)
            results.rounds, now = number, time.monotonic()
            if number >= LEAST_ROUNDS and now + (now - began) > deadline:
                break
    return results


class _Contender:
    def __init__(self, case: Case, resources: AsyncExitStack, results: Results) -> None:
        self._case, self._resources, self._results = case, resources, results
        self._take: Take | None = None

    async def start(self, bench: Bench) -> None:
        async with self._step("start") as notes:
            self._take = await self._case.start(bench)
            notes.append("ready")

    async def run_round(self, number: int) -> None:
        if self._take is None:
            return
        async with self._step(f"round {number}") as notes:
            values, samples = await self._take(), self._results.samples
            for figure in self._case.figures:
                notes.append(f"{values[figure.name]:,.1f} {figure.unit}")
                if number:
                    samples.setdefault(figure.name, []).append(values[figure.name])
                if number and figure.memory:
                    samples[figure.memory] = [values[figure.memory]]

    async def stop(self) -> None:
        self._take = None
        await self._resources.aclose()

    @asynccontextmanager
    async def _step(self, title: str) -> AsyncIterator[list[str]]:
        name, began, notes = self._case.name, time.monotonic(), list[str]()
        try:
            async with asyncio.timeout(_STEP_SECONDS):
                yield notes
        except Unavailable as reason:
            self._results.skipped[name], notes = str(reason), [f"skipped: {reason}"]
        except Exception as error:
            if not isinstance(error, BenchmarkFailed):
                traceback.print_exc()
            self._results.failed[name] = f"{type(error).__name__}: {error}"
            notes = [f"FAILED: {self._results.failed[name]}"]
            for figure in self._case.figures:
                for key in filter(None, (figure.name, figure.memory)):
                    self._results.samples.pop(key, None)
            await self.stop()
        took = time.monotonic() - began
        print(f"{title:8} {took:5.1f} s  {name}: {', '.join(notes)}", file=sys.stderr)
