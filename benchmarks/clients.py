"""The typed, signed client beside zeep's AsyncClient with BinarySignature.

Run `python -m benchmarks.clients`. Both call one contract-first service in another process, with
RSA-2048 and SHA-256. zeep checks a reply against its own certificate, so all parties share a key.
It signs and checks less than we do: no addressing headers, no freshness, no correlation.
"""

import argparse
import asyncio
import statistics
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from datetime import UTC, date, datetime
from pathlib import Path

import httpx
import xmlsec
import zeep
from aiohttp import web
from aiohttp.test_utils import TestServer
from zeep.transports import AsyncTransport
from zeep.wsse.signature import BinarySignature
from zeep.wsse.utils import WSU, get_security_header

from benchmarks.case import PATH, BenchmarkFailed
from benchmarks.harness import Sample
from benchmarks.load import CONNECTIONS
from wsf import NULL_X509, PLAIN, KeyPair, Partner, Provider
from wsf.security.issuing import new_key_pair
from wsf_bindings import connect, mount
from wsf_bindings.wsdl import TypedClient, TypedRequest, TypedService, Wsdl
from wsf_cli.running import run

Query = Callable[..., Awaitable]

TARGET = 2.0
_ID = "https://bench.example.test"
_WSDL = Path(__file__).parents[1] / "examples/profile.wsdl"
_ROUND_SECONDS = 120


async def measure(rounds: int, calls: int) -> dict[str, list[Sample]]:
    """Here a sample's `cpu` is the client's."""
    with tempfile.TemporaryDirectory(prefix="wsf-bench-") as name:
        folder, key = Path(name), new_key_pair("bench")
        (folder / "key.pem").write_bytes(key.private_pem())
        (folder / "cert.pem").write_bytes(key.certificate.pem)
        async with _server(folder) as url, _ours(folder, url) as ours, _zeep(folder, url) as theirs:
            contenders = [("wsf", ours), ("zeep", theirs)]
            samples: dict[str, list[Sample]] = {name: [] for name, _ in contenders}
            for _, query in contenders:
                await _sample(query, max(1, calls // 10))
            for number in range(rounds):
                for name, query in reversed(contenders) if number % 2 else contenders:
                    samples[name].append(await _sample(query, calls))
            return samples


async def _sample(query: Query, calls: int) -> Sample:
    names = (f"{number:01024}" for number in range(calls))

    async def work() -> None:
        for name in names:
            if (await query(name=name)).email != name:
                raise BenchmarkFailed("a reply is for another request")

    started, cpu = time.perf_counter(), time.process_time()
    await asyncio.wait_for(asyncio.gather(*(work() for _ in range(CONNECTIONS))), _ROUND_SECONDS)
    return Sample(calls / (time.perf_counter() - started), (time.process_time() - cpu) / calls)


def _provider(folder: Path) -> Provider:
    key = KeyPair.load(folder / "key.pem", folder / "cert.pem")
    return Provider(_ID, key=key, partners=[Partner(_ID, certs=key.certificate)])


@asynccontextmanager
async def _ours(folder: Path, url: str) -> AsyncIterator[Query]:
    async with connect(_provider(folder)) as client:
        options = {"address": url, "provider_id": _ID, "profile": PLAIN}
        yield TypedClient(client, Wsdl.from_file(_WSDL), NULL_X509, **options).Query


class _Timestamp(zeep.Plugin):
    def egress(self, envelope, http_headers, operation, binding_options):
        created = WSU.Created(datetime.now(UTC).isoformat())
        get_security_header(envelope).append(WSU.Timestamp(created))
        return envelope, http_headers


@asynccontextmanager
async def _zeep(folder: Path, url: str) -> AsyncIterator[Query]:
    signature = BinarySignature(
        folder / "key.pem",
        folder / "cert.pem",
        signature_method=xmlsec.Transform.RSA_SHA256,
        digest_method=xmlsec.Transform.SHA256,
    )
    async with httpx.AsyncClient(trust_env=False) as session:
        hooks = {"wsse": signature, "plugins": [_Timestamp()], "transport": AsyncTransport(session)}
        client = zeep.AsyncClient(str(_WSDL), **hooks)
        binding = client.wsdl.bindings["{urn:example:profile}ProfileBinding"]
        yield zeep.proxy.AsyncServiceProxy(client, binding, address=url).Query


@asynccontextmanager
async def _server(folder: Path) -> AsyncIterator[str]:
    pipe = asyncio.subprocess.PIPE
    command = [sys.executable, "-m", "benchmarks.clients", "--serve", str(folder)]
    process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe)
    try:
        if not (url := await asyncio.wait_for(process.stdout.readline(), _ROUND_SECONDS)):
            raise BenchmarkFailed("the server did not start")
        yield url.decode().strip()
    finally:
        process.stdin.close()
        await process.wait()


async def _serve(folder: Path) -> None:
    """Ends when its input closes, so it cannot outlive the benchmark."""
    service = TypedService(Wsdl.from_file(_WSDL), mechanisms=[NULL_X509], profile=PLAIN)

    @service.operation("Query")
    async def query(request: TypedRequest) -> dict:
        return {"email": request.value.name, "since": date(2020, 1, 31)}

    app = web.Application()
    mount(app, PATH, service, _provider(folder))
    async with TestServer(app) as server:
        print(server.make_url(PATH), flush=True)
        await asyncio.to_thread(sys.stdin.read)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--calls", type=int, default=1000, help="in one round")
    parser.add_argument("--serve", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        run(lambda: _serve(options.serve))
        return 0
    rates = {}
    for name, samples in run(lambda: measure(options.rounds, options.calls)).items():
        rates[name] = statistics.median(each.rate for each in samples)
        cpu = statistics.median(each.cpu for each in samples)
        print(f"{name:5} {rates[name]:7,.0f} calls/s  {cpu * 1000:.2f} ms of client CPU a call")
    ratio = rates["wsf"] / rates["zeep"]
    print(f"ratio {ratio:.2f}, target {TARGET:g}")
    return 0 if ratio >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
