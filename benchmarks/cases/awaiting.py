"""A client's memory while 10,000 signed calls await their replies at its inbox."""

import asyncio

import aiohttp
from aiohttp import web

import wsf
from benchmarks.case import PATH, Bench, BenchmarkFailed, Case, Figure, Take
from benchmarks.cases import echo
from benchmarks.server import Site, start_server
from wsf_bindings import connect, mount, mount_inbox
from wsf_services.echo import ECHO, ECHO_ACTION

_CALLS = 10_000
_SECONDS = 280
_REPLY_INTERVAL = 0.002


async def service_app(site: Site, inbox: str, calls: int) -> web.Application:
    """Answers nobody until all have asked."""
    caller = wsf.Partner(echo.WSC, certs=site.folder / "wsc/signing.pem", addresses=inbox)
    key = echo.provider_in(site.folder, "wsp").key
    service, everyone = wsf.Service(ECHO, mechanisms=[wsf.NULL_X509]), asyncio.Barrier(calls)

    @service.action(ECHO_ACTION)
    async def answer(request: wsf.Request) -> wsf.Element:
        await asyncio.sleep(await everyone.wait() * _REPLY_INTERVAL)
        return request.body

    application, provider = web.Application(), wsf.Provider(echo.WSP, key=key, partners=[caller])
    mount(application, PATH, service, provider, outbox=wsf.Outbox(capacity=calls))
    return application


async def caller_app(site: Site, calls: int) -> web.Application:
    """Makes all its calls at once to the URL that is posted to it, and counts the right replies."""
    provider = echo.provider_in(site.folder, "wsc")
    inbox = wsf.Inbox(f"{site.origin}/inbox", provider)
    client = await site.resources.enter_async_context(connect(provider, timeout=_SECONDS))

    async def is_echoed(endpoint: wsf.Endpoint) -> bool:
        payload = echo.new_payload()
        reply = await client.call(endpoint, ECHO_ACTION, payload, reply_to=inbox)
        return reply.body.text == payload.text

    async def call_all(request: web.Request) -> web.Response:
        endpoint = wsf.Endpoint(await request.text(), wsf.NULL_X509, provider_id=echo.WSP)
        echoed = await asyncio.gather(*(is_echoed(endpoint) for _ in range(calls)))
        return web.Response(text=str(sum(echoed)))

    application = web.Application()
    mount_inbox(application, "/inbox", inbox)
    application.router.add_post(PATH, call_all)
    return application


async def _start(bench: Bench) -> Take:
    calls = bench.scaled(_CALLS)
    caller = await start_server(bench, caller_app, calls=calls)
    service = await start_server(bench, service_app, inbox=f"{caller.origin}/inbox", calls=calls)

    async def take() -> dict[str, float]:
        idle = caller.megabytes()
        async with aiohttp.request("POST", caller.url, data=service.url) as response:
            if (echoed := await response.text()) != str(calls):
                raise BenchmarkFailed(f"of {calls} awaited replies, these were right: {echoed}")
        return {"awaiting": caller.megabytes(peak=True) - idle}

    return take


_FIGURE = Figure("awaiting", "The client's peak above idle, 10,000 awaited replies", "MB")
CASES = (Case("awaiting", (_FIGURE,), _start, once=True),)
