"""Sends a server 200,000 messages, and exits with 1 unless its memory stays flat. Linux only.

Both sides run on a clock that moves with the count of messages. The replay window is therefore
full early in the run, however fast the machine is, and whatever grows after that is a leak.
"""

import argparse
import asyncio
import sys
import tempfile
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import timedelta
from pathlib import Path
from statistics import median

from benchmarks.case import BenchmarkFailed
from tests.robustness.soak import server as soak_server
from tests.robustness.soak.server import SetClock
from tests.robustness.soak.traffic import KINDS, Traffic, traffic_to
from wsf_cli.running import run

# A replay record lives for 7 minutes, so the window holds 4,200 messages.
_PER_MESSAGE = timedelta(milliseconds=100)
_BATCH = 500
_SENDERS = 8
_BATCH_SECONDS = 120
# Fills the window and every bounded cache.
_WARM_UP = 30_000
_MOST_GROWTH_MB = 4
_MB = 1024 * 1024


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tests.robustness.soak.driver", description=__doc__
    )
    parser.add_argument("--messages", type=int, default=200_000)
    parser.add_argument("--kind", action="append", choices=KINDS, help="default: all")
    arguments = parser.parse_args()
    if arguments.messages < 2 * _WARM_UP:
        parser.error(f"--messages: at least {2 * _WARM_UP}, since {_WARM_UP} only warm up")
    if sys.platform != "linux":
        parser.error("the server's memory is read from /proc, which needs Linux")
    try:
        sizes, sent = run(lambda: soak(arguments.messages, arguments.kind or list(KINDS)))
    except BenchmarkFailed as error:
        parser.exit(2, f"error: {error}\n")
    print("\n| Kind | Messages |\n| --- | --- |")
    print("\n".join(f"| {kind} | {count:,} |" for kind, count in sent.items()))
    grown = growth(sizes[_WARM_UP // _BATCH :]) / _MB
    is_flat = grown <= _MOST_GROWTH_MB
    verdict = "met" if is_flat else "missed"
    print(f"\nGrowth after the warm-up: {grown:.1f} MB. Target: {_MOST_GROWTH_MB}, {verdict}.")
    return 0 if is_flat else 1


def growth(sizes: list[int]) -> float:
    """From the first tenth to the last. Medians, because a large message lifts single samples."""
    tenth = max(1, len(sizes) // 10)
    return median(sizes[-tenth:]) - median(sizes[:tenth])


async def soak(messages: int, kinds: list[str]) -> tuple[list[int], Counter[str]]:
    """The server's resident bytes after each batch, and how many of each kind it answered."""
    clock, sizes, sent = SetClock(), [], Counter[str]()
    turns = [name for name in kinds for _ in range(KINDS[name].share)]
    with tempfile.TemporaryDirectory() as scratch:
        keys = soak_server.new_keys(Path(scratch))
        async with _server(scratch) as (port, server), traffic_to(port, keys, clock) as traffic:
            print("| Messages | Server memory |\n| --- | --- |")
            for start in range(0, messages, _BATCH):
                end = min(start + _BATCH, messages)
                batch = [turns[number % len(turns)] for number in range(start, end)]
                await _send(traffic, batch)
                sent.update(batch)
                clock.time += _PER_MESSAGE * len(batch)
                server.stdin.write(f"{clock.time.isoformat()}\n".encode())
                sizes.append(int(await server.stdout.readline()))
                if end % 10_000 == 0 or end == messages:
                    print(f"| {end:,} | {sizes[-1] / _MB:.1f} MB |", flush=True)
    return sizes, sent


async def _send(traffic: Traffic, batch: list[str]) -> None:
    waiting = iter(batch)

    async def sender() -> None:
        for name in waiting:
            await KINDS[name].send(traffic)

    try:
        async with asyncio.timeout(_BATCH_SECONDS), asyncio.TaskGroup() as senders:
            for _ in range(_SENDERS):
                senders.create_task(sender())
    except TimeoutError:
        raise BenchmarkFailed(f"{len(batch)} messages took over {_BATCH_SECONDS} s") from None
    except ExceptionGroup as errors:
        raise BenchmarkFailed(f"a message went wrong: {errors.exceptions[0]!r}") from errors


@asynccontextmanager
async def _server(folder: str) -> AsyncIterator[tuple[int, asyncio.subprocess.Process]]:
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", soak_server.__name__, folder, stdin=pipe, stdout=pipe
    )
    try:
        if not (port := await process.stdout.readline()):
            raise BenchmarkFailed("the server did not start")
        yield int(port), process
    finally:
        if process.returncode is None:
            process.terminate()
        await process.wait()


if __name__ == "__main__":
    raise SystemExit(main())
