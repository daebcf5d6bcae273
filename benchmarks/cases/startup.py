"""How long a new process takes, with its bytecode already compiled."""

import asyncio
import sys
import time
from statistics import median

from benchmarks.case import Bench, BenchmarkFailed, Case, Figure, Take
from benchmarks.server import WITH_BYTECODE

# One start varies by more than the difference that is being measured.
_TURNS = 5
_COMMANDS = {
    "import-wsf": ("`import wsf`", "-c", "import wsf"),
    "wsf-help": ("`wsf --help`", "-m", "wsf_cli", "--help"),
    "import-zeep": ("`import zeep`", "-c", "import zeep"),
}


async def _start(bench: Bench) -> Take:
    async def milliseconds(arguments: list[str]) -> float:
        started = time.perf_counter()
        process = await asyncio.create_subprocess_exec(
            sys.executable, *arguments, env=WITH_BYTECODE, stdout=asyncio.subprocess.DEVNULL
        )
        if await process.wait():
            raise BenchmarkFailed(f"python {' '.join(arguments)} failed")
        return (time.perf_counter() - started) * 1000

    async def take() -> dict[str, float]:
        turns = [
            {name: await milliseconds(rest) for name, (_, *rest) in _COMMANDS.items()}
            for _ in range(_TURNS)
        ]
        return {name: median(turn[name] for turn in turns) for name in _COMMANDS}

    return take


CASES = (
    Case("startup", tuple(Figure(name, each[0], "ms") for name, each in _COMMANDS.items()), _start),
)
