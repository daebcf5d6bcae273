"""Security by policy: a ready one, the same from a file, and then the one that a WSDL states."""

import asyncio
from pathlib import Path

from aiohttp import web
from lxml import etree

from wsf import Endpoint, Partner, Provider, Request, Service, new_key_pair, policy
from wsf.policy import Algorithms, Parts
from wsf_bindings import connect, mount
from wsf_bindings.wsdl import TypedClient, TypedRequest, TypedService, Wsdl, explain_policy

BANK, SHOP = "https://bank.example", "https://shop.example"
bank_key, shop_key = new_key_pair("bank"), new_key_pair("shop")
bank = Provider(BANK, key=bank_key, partners=[Partner(SHOP, certs=shop_key.certificate)])
shop = Provider(SHOP, key=shop_key, partners=[Partner(BANK, certs=bank_key.certificate)])

agreed = policy.sign_and_encrypt(
    signed=Parts(body=True, headers="all"),
    algorithms=Algorithms(cipher="aes128-gcm"),
    key_reference="thumbprint",
)
payments = Service("urn:bank", mechanisms=[agreed])


@payments.action("urn:bank:Pay")
async def pay(request: Request) -> etree._Element:
    return etree.Element("{urn:bank}PayResponse")


async def call_by_agreement(url: str) -> None:
    agreed = policy.from_config(Path(__file__).with_name("policies.toml"), "bank")
    endpoint = Endpoint(url, agreed, provider_id=BANK)
    async with connect(shop) as client:
        reply = await client.call(endpoint, "urn:bank:Pay", etree.Element("{urn:bank}Pay"))
    print(reply.sender)
    print(policy.in_words(agreed))


async def call_by_contract(wsdl: Wsdl) -> None:
    async with connect(shop) as client:
        api = TypedClient(client, wsdl, provider_id=BANK)
        await api.Pay()
    print(explain_policy(wsdl))


def serve_by_contract(wsdl: Wsdl) -> Service:
    service = TypedService(wsdl)

    @service.operation("Pay")
    async def pay(request: TypedRequest) -> dict:
        return {}

    return service


async def start(service: Service) -> tuple[web.AppRunner, str]:
    app = web.Application()
    mount(app, "/", service, bank)
    runner = web.AppRunner(app)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    return runner, f"http://127.0.0.1:{runner.addresses[0][1]}/"


async def main() -> None:
    first, url = await start(payments)
    await call_by_agreement(url)
    wsdl = await Wsdl.load(f"{url}?wsdl", shop)
    await call_by_contract(wsdl)
    second, url = await start(serve_by_contract(wsdl))
    await call_by_agreement(url)
    await first.cleanup()
    await second.cleanup()


asyncio.run(main())
