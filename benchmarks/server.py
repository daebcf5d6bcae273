"""Runs a case's application in a process of its own, and asks it how much memory it has used."""

import asyncio
import json
import os
import pkgutil
import re
import socket
import sys
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web

from benchmarks.case import HOST, PATH, Bench, BenchmarkFailed
from benchmarks.cores import on_core
from wsf import Provider, server_ssl_context
from wsf_cli.running import run

_START_SECONDS = 120
_STOP_SECONDS = 10
# Compiling would count towards a process's time and its peak memory.
WITH_BYTECODE = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}


@dataclass(frozen=True)
class Site:
    """What an application is built from, in the server's process."""

    folder: Path
    origin: str
    resources: AsyncExitStack


@dataclass(frozen=True)
class Server:
    origin: str
    process: asyncio.subprocess.Process

    @property
    def url(self) -> str:
        return self.origin + PATH

    def megabytes(self, *, peak: bool = False) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{'VmHWM' if peak else 'VmRSS'}:\s*(\d+)", status)[1]) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


async def start_process(bench: Bench, *command: object) -> asyncio.subprocess.Process:
    pipe = asyncio.subprocess.PIPE
    with on_core(bench.core):
        process = await asyncio.create_subprocess_exec(
            *map(str, command), stdin=pipe, stdout=pipe, env=WITH_BYTECODE
        )

    async def stop() -> None:
        if process.returncode is None:
            process.terminate()
        try:
            await asyncio.wait_for(process.wait(), _STOP_SECONDS)
        except TimeoutError:
            process.kill()

    bench.resources.push_async_callback(stop)
    return process


async def line_from(process: asyncio.subprocess.Process) -> str:
    if not (line := await asyncio.wait_for(process.stdout.readline(), _START_SECONDS)):
        raise BenchmarkFailed("a process of the benchmark ended early")
    return line.decode().strip()


async def start_server(
    bench: Bench, app: Callable[..., Awaitable[web.Application]], *, tls: bool = False, **options
) -> Server:
    """Calls `app(site, **options)` over there."""
    task = [f"{app.__module__}:{app.__name__}", str(bench.folder), tls, options]
    process = await start_process(bench, sys.executable, "-m", __name__, json.dumps(task))
    return Server(await line_from(process), process)


async def _serve(app: str, folder: str, tls: bool, options: dict) -> None:
    """Ends when its input closes, so it cannot outlive the harness."""
    listener = socket.create_server((HOST, 0))
    origin = f"{'https' if tls else 'http'}://{HOST}:{listener.getsockname()[1]}"
    async with AsyncExitStack() as resources:
        application = await pkgutil.resolve_name(app)(
            Site(Path(folder), origin, resources), **options
        )
        runner = web.AppRunner(application, access_log=None)
        await runner.setup()
        resources.push_async_callback(runner.cleanup)
        provider = Provider.from_config(Path(folder, "wsp/wsf.toml"))
        context = server_ssl_context(provider) if tls else None
        await web.SockSite(runner, listener, ssl_context=context).start()
        print(origin, flush=True)
        await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    run(lambda: _serve(*json.loads(sys.argv[1])))
