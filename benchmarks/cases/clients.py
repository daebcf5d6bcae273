"""The typed, signed client beside zeep's AsyncClient with BinarySignature.

Both call one contract-first service in another process, with RSA-2048 and SHA-256. zeep checks a
reply against its own certificate, so all parties share a key. It signs and checks less than we do:
no addressing headers, no freshness, no correlation.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, date, datetime
from pathlib import Path

import httpx
import xmlsec
import zeep
from aiohttp import web
from zeep.transports import AsyncTransport
from zeep.wsse.signature import BinarySignature
from zeep.wsse.utils import WSU, get_security_header

from benchmarks.case import PATH, Bench, BenchmarkFailed, Case, Figure, Take
from benchmarks.cases import echo
from benchmarks.load import CONNECTIONS, ROUND_SECONDS
from benchmarks.server import Site, start_server
from wsf import NULL_X509, PLAIN, Partner, Provider
from wsf_bindings import connect, mount
from wsf_bindings.wsdl import TypedClient, TypedRequest, TypedService, Wsdl

Query = Callable[..., Awaitable]

_WSDL = Path(__file__).parents[2] / "examples/profile.wsdl"
_CALLS = 200


def _provider(folder: Path) -> Provider:
    key = echo.provider_in(folder, "wsp").key
    return Provider(echo.WSP, key=key, partners=[Partner(echo.WSP, certs=key.certificate)])


async def app(site: Site) -> web.Application:
    service = TypedService(Wsdl.from_file(_WSDL), mechanisms=[NULL_X509], profile=PLAIN)

    @service.operation("Query")
    async def query(request: TypedRequest) -> dict:
        return {"email": request.value.name, "since": date(2020, 1, 31)}

    application = web.Application()
    mount(application, PATH, service, _provider(site.folder))
    return application


async def _ours(bench: Bench, url: str) -> Query:
    client = await bench.resources.enter_async_context(connect(_provider(bench.folder)))
    options = {"address": url, "provider_id": echo.WSP, "profile": PLAIN}
    return TypedClient(client, Wsdl.from_file(_WSDL), NULL_X509, **options).Query


class _Timestamp(zeep.Plugin):
    def egress(self, envelope, http_headers, operation, binding_options):
        created = WSU.Created(datetime.now(UTC).isoformat())
        get_security_header(envelope).append(WSU.Timestamp(created))
        return envelope, http_headers


async def _zeep(bench: Bench, url: str) -> Query:
    signature = BinarySignature(
        bench.folder / "wsp/signing.key",
        bench.folder / "wsp/signing.pem",
        signature_method=xmlsec.Transform.RSA_SHA256,
        digest_method=xmlsec.Transform.SHA256,
    )
    session = await bench.resources.enter_async_context(httpx.AsyncClient(trust_env=False))
    hooks = {"wsse": signature, "plugins": [_Timestamp()], "transport": AsyncTransport(session)}
    client = zeep.AsyncClient(str(_WSDL), **hooks)
    binding = client.wsdl.bindings["{urn:example:profile}ProfileBinding"]
    return zeep.proxy.AsyncServiceProxy(client, binding, address=url).Query


async def _rate(query: Query, calls: int) -> float:
    names = (f"{number:01024}" for number in range(calls))

    async def work() -> None:
        for name in names:
            if (await query(name=name)).email != name:
                raise BenchmarkFailed("a reply is for another request")

    started = time.perf_counter()
    await asyncio.wait_for(asyncio.gather(*(work() for _ in range(CONNECTIONS))), ROUND_SECONDS)
    return calls / (time.perf_counter() - started)


async def _start(bench: Bench) -> Take:
    url = (await start_server(bench, app)).url
    queries = {"client": await _ours(bench, url), "zeep-client": await _zeep(bench, url)}

    async def take() -> dict[str, float]:
        return {name: await _rate(each, bench.scaled(_CALLS)) for name, each in queries.items()}

    return take


_FIGURES = (
    Figure("client", "wsf's typed client, signed", "calls/s"),
    Figure("zeep-client", "zeep's AsyncClient with BinarySignature", "calls/s"),
)
CASES = (Case("clients", _FIGURES, _start),)
