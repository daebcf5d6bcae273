"""A service from annotated functions, and a client built from the WSDL that it publishes."""

import asyncio
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from aiohttp import web
from aiohttp.test_utils import TestServer

from wsf import NULL_NULL, PLAIN, Request
from wsf_bindings import connect, mount
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import Interface, TypedClient, Wsdl


@dataclass
class Item:
    name: str
    count: int = 1


@dataclass
class Receipt:
    total: Decimal
    due: date | None


@dataclass
class SoldOut(Exception):
    name: str


shop = Interface("urn:example:shop", "Shop")


@shop.operation(faults=[SoldOut])
async def order(items: list[Item], due: date | None = None) -> Receipt:
    if any(item.name == "coffee" for item in items):
        raise SoldOut("coffee")
    return Receipt(sum(item.count for item in items) * Decimal("1.25"), due)


@shop.operation(one_way=True)
async def complain(text: str, request: Request) -> None:
    print(request.sender, "says", text)


service = shop.service(mechanisms=[NULL_NULL])


async def main() -> None:
    circle, app = Circle(), web.Application()
    mount(app, "/shop", service, circle.wsp)
    async with TestServer(app) as server, connect(circle.wsc) as client:
        wsdl = await Wsdl.load(f"{server.make_url('/shop')}?wsdl", circle.wsc)
        api = TypedClient(client, wsdl, NULL_NULL, profile=PLAIN)
        reply = await api.order(items=[{"name": "tea", "count": 2}, {"name": "milk"}])
        assert reply.result.total == Decimal("3.75")
        await api.complain(text="no coffee")


if __name__ == "__main__":
    asyncio.run(main())
