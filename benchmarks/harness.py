"""Measures cases in interleaved rounds, so that a busy moment hits them all alike."""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import AsyncExitStack
from pathlib import Path

from benchmarks.case import Bench, Case
from wsf_cli.sandbox.circle import prepare_circle

Samples = dict[str, list[float]]


async def measure(cases: Sequence[Case], rounds: int, scale: float = 1) -> Samples:
    """Round 0 only warms up."""
    samples: Samples = defaultdict(list)
    async with AsyncExitStack() as resources:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="wsf-bench-")))
        prepare_circle(folder)
        running = []
        for case in cases:
            print(f"starting {case.name}", file=sys.stderr)
            running.append((case, await case.start(Bench(folder, resources, scale))))
        for number in range(rounds + 1):
            for case, take in running if number % 2 else reversed(running):
                if case.once and number != rounds:
                    continue
                values = await take()
                for figure in case.figures if number else ():
                    samples[figure.name].append(values[figure.name])
                shown = ", ".join(f"{values[each.name]:,.1f} {each.unit}" for each in case.figures)
                print(f"round {number}/{rounds}  {case.name}: {shown}", file=sys.stderr)
    return dict(samples)
