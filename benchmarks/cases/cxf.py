"""Apache CXF, serving echo.wsdl. It is warmed up on all cores, and then pinned to one."""

import asyncio
import json
import os
import shutil
import signal
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from benchmarks.case import Bench, BenchmarkFailed, Case, Take, Unavailable
from benchmarks.cases import echo, policies
from benchmarks.cores import pin
from benchmarks.server import Server, line_from, start_process
from tests.interop.cxf import settings
from tests.interop.cxf.build import classpath
from tests.interop.cxf.peer import CXF

_SOURCE = Path(__file__).with_name("CxfEcho.java")
# The collector and the thread counts that it would choose in a container of one core.
_AS_ON_ONE_CORE = "-XX:ActiveProcessorCount=1"
_WARM_UP_ROUNDS, _WARM_UP_COUNT = 4, 2500
_COUNT = 400
_MOST_SETTLING_SECONDS = 20


async def _start_jvm(bench: Bench) -> tuple[Server, dict[str, str]]:
    if not all(map(shutil.which, ("java", "javac", "mvn"))):
        raise Unavailable("CXF needs a JDK and Maven (on Debian: default-jdk-headless and maven)")
    folder = bench.folder / "cxf"
    path = f"{await asyncio.to_thread(classpath)}{os.pathsep}{folder}"
    javac = await start_process(bench, "javac", "-proc:none", "-cp", path, "-d", folder, _SOURCE)
    if await javac.wait():
        raise BenchmarkFailed(f"{_SOURCE.name} does not compile")
    own, caller = (echo.provider_in(bench.folder, name).key for name in ("wsp", "wsc"))
    party = settings.Party(own, trusted=[caller.certificate])
    task = {"wsdl": policies.CONTRACT, "ports": list(policies.PORTS), "party": party}
    options = _AS_ON_ONE_CORE, f"-Djava.io.tmpdir={folder}", "-cp", path
    process = await start_process(bench, "java", *options, _SOURCE.stem)
    process.stdin.write(json.dumps(settings.to_json(task)).encode() + b"\n")
    origin = await line_from(process)
    return Server(origin, process), {port: f"{origin}/{port}" for port in policies.PORTS}


async def _let_compiler_finish(jvm: Server) -> None:
    for _ in range(_MOST_SETTLING_SECONDS * 2):
        before = jvm.cpu_seconds()
        await asyncio.sleep(0.5)
        if jvm.cpu_seconds() - before < 0.03:
            return


async def _start(bench: Bench) -> Take:
    anywhere = replace(bench, core=None)
    jvm, urls = await _start_jvm(anywhere)

    def tell(number: int) -> None:
        with suppress(ProcessLookupError):
            jvm.process.send_signal(number)

    for _ in range(_WARM_UP_ROUNDS):
        await policies.rates_at(anywhere, "cxf", urls, _WARM_UP_COUNT)
    await _let_compiler_finish(jvm)
    pin(jvm.process.pid, bench.core)
    bench.resources.callback(tell, signal.SIGCONT)
    # Its compiler and its collector would go on working while another server is measured.
    tell(signal.SIGSTOP)

    async def take() -> dict[str, float]:
        tell(signal.SIGCONT)
        rates = await policies.rates_at(bench, "cxf", urls, _COUNT)
        tell(signal.SIGSTOP)
        return rates | {"cxf-memory": jvm.megabytes(peak=True)}

    return take


CASES = (Case("cxf", policies.figures_of("cxf", CXF), _start, pinned=True),)
