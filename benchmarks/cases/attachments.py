"""The memory that a signed attachment of 1 GB takes, in a process for each end."""

import hashlib
import os
import sys
import time
from pathlib import Path

from aiohttp import web

from benchmarks.case import PATH, Bench, BenchmarkFailed, Case, Figure, Take, Target
from benchmarks.cases import echo
from benchmarks.server import Server, Site, line_from, start_process, start_server
from wsf import NULL_X509, Attachment, Element, Endpoint, Limits, Request, Service
from wsf_bindings import connect, mount
from wsf_cli.running import run

_MB = 1_000_000
_KINDS = {"mtom": "as signed MTOM", "swa": "as signed and encrypted SwA"}
_NAMESPACE = echo.NAMESPACE


async def app(site: Site) -> web.Application:
    service = Service("urn:wsf:echo", mechanisms=NULL_X509)

    @service.action(echo.ECHO_ACTION)
    async def digest(request: Request) -> Element:
        [part] = request.attachments.values() or [request.attachment(request.body)]
        hashed = hashlib.sha256()
        async for chunk in part:
            hashed.update(chunk)
        return _NAMESPACE.element("Digest", hashed.hexdigest())

    application, provider = web.Application(), echo.provider_in(site.folder, "wsp")
    provider.limits = Limits(attachment_bytes=1100 * _MB)
    mount(application, PATH, service, provider)
    return application


def _case(kind: str) -> Case:
    async def start(bench: Bench) -> Take:
        async def take() -> dict[str, float]:
            server, path = await start_server(bench, app), bench.folder / "attachment"
            digest = _write(path, bench.scaled(1000))
            task = kind, bench.folder, server.url, path
            process = await start_process(bench, sys.executable, "-m", __name__, *task)
            received, seconds = (await line_from(process)).split()
            path.unlink()
            if received != digest:
                raise BenchmarkFailed("the handler did not get what was attached")
            return {
                f"{kind}-client": Server("", process).megabytes(peak=True),
                f"{kind}-server": server.megabytes(peak=True),
                f"{kind}-seconds": float(seconds),
            }

        return take

    figures = (
        Figure(f"{kind}-client", f"The client's whole peak, 1 GB {_KINDS[kind]}", "MB"),
        Figure(f"{kind}-server", f"The server's whole peak, 1 GB {_KINDS[kind]}", "MB"),
        Figure(f"{kind}-seconds", f"The call, 1 GB {_KINDS[kind]}", "s"),
    )
    return Case(kind, figures, start, once=True)


def _write(path: Path, megabytes: int) -> str:
    hashed, block = hashlib.sha256(), os.urandom(_MB)
    with path.open("wb") as file:
        for _ in range(megabytes):
            hashed.update(block)
            file.write(block)
    return hashed.hexdigest()


async def _send(kind: str, folder: str, url: str, path: str) -> None:
    part, is_mtom = Attachment(Path(path)), kind == "mtom"
    body = _NAMESPACE.element("Echo", part.include() if is_mtom else None)
    endpoint = Endpoint(url, NULL_X509, provider_id=echo.WSP, encrypt=not is_mtom)
    async with connect(echo.provider_in(Path(folder), "wsc"), timeout=110) as client:
        began = time.perf_counter()
        reply = await client.call(endpoint, echo.ECHO_ACTION, body, attachments=[part])
        print(reply.body.text, time.perf_counter() - began, flush=True)
    sys.stdin.read()  # so that its peak can still be read


CASES = tuple(map(_case, _KINDS))
TARGETS = tuple(
    Target(f"MB at the {end}, 1 GB {title}", f"{kind}-{end}", at_most=100)
    for kind, title in _KINDS.items()
    for end in ("client", "server")
)

if __name__ == "__main__":
    run(lambda: _send(*sys.argv[1:]))
