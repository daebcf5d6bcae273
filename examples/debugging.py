"""Looking at the bytes of a call."""

import asyncio
from contextlib import suppress
from pathlib import Path

from aiohttp import test_utils, web
from lxml.builder import ElementMaker

from wsf import (
    BARE,
    NULL_NULL,
    CallError,
    Element,
    Endpoint,
    Exchange,
    Fault,
    Provider,
    Request,
    Service,
)
from wsf_bindings import connect, mount

E = ElementMaker(namespace="urn:example:stock")


async def ask(provider: Provider, endpoint: Endpoint, body: Element) -> None:
    async with connect(provider, wire=True) as client:
        try:
            reply = await client.call(endpoint, "urn:example:stock:Quote", body)
            print(reply.wire)
        except (Fault, CallError) as error:
            if error.wire is not None:
                error.wire.save("failed")
            raise


def save_failures(exchange: Exchange) -> None:
    if exchange.status != 200:
        exchange.save("refused")


stock = Service("urn:example:stock", mechanisms=[NULL_NULL], profile=BARE, wire=save_failures)


@stock.action("urn:example:stock:Quote", element="{urn:example:stock}Quote")
async def quote(request: Request) -> Element:
    return E.QuoteResponse("12.50")


async def main() -> None:
    app, buyer = web.Application(), Provider("https://buyer.example")
    mount(app, "/stock", stock, Provider("https://shop.example"))
    async with test_utils.TestServer(app) as server:
        endpoint = Endpoint(str(server.make_url("/stock")), NULL_NULL, profile=BARE)
        await ask(buyer, endpoint, E.Quote("widget"))
        with suppress(Fault):
            await ask(buyer, endpoint, E.Order("widget"))


if __name__ == "__main__":
    asyncio.run(main())
    saved = [Path(each, "001-request.xml").read_bytes() for each in ("failed", "refused")]
    assert saved[0] == saved[1]
