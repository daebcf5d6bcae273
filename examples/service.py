"""A service in your own aiohttp application, and a signed call to it over mutual TLS."""

import asyncio

from aiohttp import web
from lxml.builder import ElementMaker

from wsf import (
    CLIENT_TLS_X509,
    Element,
    Endpoint,
    Fault,
    Partner,
    Provider,
    Request,
    Service,
    new_key_pair,
    server_ssl_context,
)
from wsf_bindings import connect, mount

E = ElementMaker(namespace="urn:example:stock")
stock = Service("urn:example:stock", mechanisms=[CLIENT_TLS_X509])


@stock.action("urn:example:stock:Quote")
async def quote(request: Request) -> Element:
    if request.body.text != "widget":
        raise Fault("no such item")
    return E.QuoteResponse("12.50", customer=request.sender)


async def ask(provider: Provider, url: str) -> None:
    endpoint = Endpoint(url, CLIENT_TLS_X509, provider_id="https://shop.example")
    async with connect(provider) as client:
        reply = await client.call(endpoint, "urn:example:stock:Quote", E.Quote("widget"))
    print(reply.body.text, "signed by", reply.sender)
    assert (reply.body.get("customer"), reply.sender) == (provider.id, "https://shop.example")


def two_providers() -> tuple[Provider, Provider]:
    """Throwaway keys. Real ones come from `KeyPair.load` or `Provider.from_config`."""
    shop_key, buyer_key = new_key_pair("shop", hosts=["127.0.0.1"]), new_key_pair("buyer")
    shop = Provider(
        "https://shop.example",
        key=shop_key,
        tls_key=shop_key,
        partners=[Partner("https://buyer.example", certs=buyer_key.certificate)],
    )
    buyer = Provider(
        "https://buyer.example",
        key=buyer_key,
        tls_key=buyer_key,
        tls_ca=shop_key.certificate,
        partners=[Partner("https://shop.example", certs=shop_key.certificate)],
    )
    return shop, buyer


async def main() -> None:
    shop, buyer = two_providers()
    app = web.Application()
    mount(app, "/stock", stock, shop)
    runner = web.AppRunner(app)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0, ssl_context=server_ssl_context(shop)).start()
        await ask(buyer, f"https://127.0.0.1:{runner.addresses[0][1]}/stock")
    finally:
        await runner.cleanup()


if __name__ == "__main__":
    asyncio.run(main())
