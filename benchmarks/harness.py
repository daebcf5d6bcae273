"""Measures cases in interleaved rounds, so that a busy moment hits them all alike."""

import sys
import tempfile
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path

from benchmarks.case import PATH, Case
from benchmarks.load import send_all
from benchmarks.server import HOST, Server, start_server
from wsf_cli.sandbox.circle import prepare_circle

_WARM_UP_SHARE = 0.1


@dataclass(frozen=True)
class Sample:
    rate: float
    """Requests per second."""
    cpu: float
    """Seconds of the server's CPU time per request."""


async def measure(cases: Sequence[Case], rounds: int) -> dict[str, list[Sample]]:
    samples: dict[str, list[Sample]] = {case.name: [] for case in cases}
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wsf-bench-")))
        prepare_circle(folder)
        running = [(c, await stack.enter_async_context(start_server(c, folder))) for c in cases]
        for case, server in running:
            await _sample(case, server, folder, max(1, int(case.requests * _WARM_UP_SHARE)))
        for number in range(1, rounds + 1):
            for case, server in running if number % 2 else reversed(running):
                sample = await _sample(case, server, folder, case.requests)
                samples[case.name].append(sample)
                print(
                    f"round {number}/{rounds}  {case.title}: {sample.rate:,.0f}/s", file=sys.stderr
                )
    return samples


async def _sample(case: Case, server: Server, folder: Path, count: int) -> Sample:
    messages = await case.messages(folder, f"http://{HOST}:{server.port}{PATH}", count)
    before = await server.cpu_seconds()
    load = await send_all(server.port, messages)
    cpu = await server.cpu_seconds() - before
    if case.audit:
        case.audit(folder, load.last_reply)
    return Sample(len(messages) / load.seconds, cpu / len(messages))
