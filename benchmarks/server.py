"""Runs a case's server in a process of its own, and asks it how much CPU time it has used."""

import asyncio
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web

from benchmarks.case import BenchmarkFailed, Case
from benchmarks.cases import BY_NAME
from wsf_cli.running import run

HOST = "127.0.0.1"
_START_SECONDS = 60


@dataclass(frozen=True)
class Server:
    port: int
    process: asyncio.subprocess.Process

    async def cpu_seconds(self) -> float:
        self.process.stdin.write(b"\n")
        return float(await self.process.stdout.readline())


@asynccontextmanager
async def start_server(case: Case, folder: Path) -> AsyncIterator[Server]:
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", __name__, case.name, str(folder), stdin=pipe, stdout=pipe
    )
    try:
        port = await asyncio.wait_for(process.stdout.readline(), _START_SECONDS)
        if not port:
            raise BenchmarkFailed(f"the server of {case.name} did not start")
        yield Server(int(port), process)
    finally:
        if process.returncode is None:
            process.terminate()
        await process.wait()


async def _serve(case: Case, folder: Path) -> None:
    """Ends when its input closes, so it cannot outlive the harness."""
    runner = web.AppRunner(case.app(folder), access_log=None)
    await runner.setup()
    await web.TCPSite(runner, HOST, 0).start()
    print(runner.addresses[0][1], flush=True)
    while await asyncio.to_thread(sys.stdin.readline):
        print(time.process_time(), flush=True)
    await runner.cleanup()


if __name__ == "__main__":
    run(lambda: _serve(BY_NAME[sys.argv[1]], Path(sys.argv[2])))
