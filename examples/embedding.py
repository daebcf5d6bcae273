"""One service inside FastAPI and inside aiohttp, each with middleware that its handler reads."""

import asyncio
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

import fastapi
import uvicorn
from aiohttp import web
from aiohttp.typedefs import Handler
from lxml.builder import ElementMaker

from wsf import (
    BARE,
    NULL_NULL,
    Element,
    Endpoint,
    Outbox,
    Provider,
    Request,
    Service,
    new_key_pair,
)
from wsf_bindings import asgi_app, connect, mount

E = ElementMaker(namespace="urn:example:stock")
provider = Provider("https://shop.example", key=new_key_pair("shop"))
stock = Service("urn:example:stock", mechanisms=[NULL_NULL], profile=BARE)


@stock.action("urn:example:stock:Quote")
async def quote(request: Request) -> Element:
    return E.QuoteResponse("12.50")


soap = asgi_app(stock, provider, outbox=Outbox())


@asynccontextmanager
async def lifespan(app: fastapi.FastAPI) -> AsyncIterator[None]:
    async with soap.lifespan():
        yield


app = fastapi.FastAPI(lifespan=lifespan)
app.add_route("/stock", soap)


@app.middleware("http")
async def find_tenant(
    request: fastapi.Request, call_next: Callable[[fastapi.Request], Awaitable[fastapi.Response]]
) -> fastapi.Response:
    request.state.tenant = "north"
    return await call_next(request)


@stock.action("urn:example:stock:Tenant")
async def tenant(request: Request) -> Element:
    return E.TenantResponse(fastapi.Request(request.http_request).state.tenant)


REGION = web.RequestKey("region", str)


@web.middleware
async def find_region(request: web.Request, handler: Handler) -> web.StreamResponse:
    request[REGION] = "coast"
    return await handler(request)


@stock.action("urn:example:stock:Region")
async def region(request: Request) -> Element:
    return E.RegionResponse(request.http_request[REGION])


site = web.Application(middlewares=[find_region])
mount(site, "/stock", stock, provider)


async def ask(port: int, name: str) -> str | None:
    endpoint = Endpoint(f"http://127.0.0.1:{port}/stock", NULL_NULL, profile=BARE)
    async with connect(Provider("https://buyer.example")) as client:
        return (await client.call(endpoint, f"urn:example:stock:{name}", E(name))).body.text


async def main() -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", proxy_headers=False))
    serving, runner = asyncio.create_task(server.serve([listener])), web.AppRunner(site)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        assert await ask(listener.getsockname()[1], "Quote") == "12.50"
        assert await ask(listener.getsockname()[1], "Tenant") == "north"
        assert await ask(runner.addresses[0][1], "Region") == "coast"
    finally:
        server.should_exit = True
        await asyncio.gather(serving, runner.cleanup())


if __name__ == "__main__":
    asyncio.run(main())
