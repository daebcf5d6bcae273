"""A secure conversation: the password goes once, and a shared key protects the calls after it."""

import asyncio

from aiohttp import web
from lxml import etree

from wsf import (
    PLAIN,
    Endpoint,
    Partner,
    PresentedPassword,
    Provider,
    Request,
    Service,
    UsernameToken,
    new_key_pair,
    policy,
)
from wsf_bindings import connect, mount

BANK, key = "https://bank.example", new_key_pair("bank")
bank = Provider(BANK, key=key)
shop = Provider("https://shop.example", partners=[Partner(BANK, certs=key.certificate)])

agreed = policy.ws_http(credential="UserName", algorithms="Basic256Sha256")
payments = Service("urn:bank", mechanisms=[agreed], profile=PLAIN, fault_status=500)


@payments.password_validator
async def check(presented: PresentedPassword) -> bool:
    return presented.name == "alice" and presented.matches("sesame")


@payments.action("urn:bank:Pay")
async def pay(request: Request) -> etree._Element:
    print("paid by", request.invoker)
    return etree.Element("{urn:bank}PayResponse")


async def call(url: str) -> None:
    alice = UsernameToken("alice", "sesame")
    endpoint = Endpoint(
        url, agreed, provider_id=BANK, username=alice, profile=PLAIN, soap_version="1.2"
    )
    async with connect(shop) as client:
        for _ in range(3):
            await client.call(endpoint, "urn:bank:Pay", etree.Element("{urn:bank}Pay"))


async def main() -> None:
    app = web.Application()
    mount(app, "/", payments, bank)
    runner = web.AppRunner(app)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    await call(f"http://127.0.0.1:{runner.addresses[0][1]}/")
    await runner.cleanup()


asyncio.run(main())
