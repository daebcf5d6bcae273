"""An ordinary zeep client that signs and encrypts its calls, and checks the replies."""

import asyncio

import zeep
from aiohttp import web
from aiohttp.test_utils import TestServer
from contract_first import profile

from wsf import NULL_X509, Endpoint, Provider
from wsf_bindings import mount
from wsf_bindings.testing import Circle
from wsf_bindings.zeep import WsSecurity


def ask(url: str, provider: Provider) -> None:
    endpoint = Endpoint(url, NULL_X509, provider_id="https://wsp.example.test", encrypt=True)
    security = WsSecurity(provider, endpoint)
    client = zeep.Client(f"{url}?wsdl", wsse=security, plugins=[security])
    assert client.service.Query(name="alice").email == "alice@example.test"
    assert security.last_reply.sender == "https://wsp.example.test"


async def main() -> None:
    circle, app = Circle(), web.Application()
    mount(app, "/profile", profile, circle.wsp)
    async with TestServer(app) as server:
        await asyncio.to_thread(ask, str(server.make_url("/profile")), circle.wsc)


if __name__ == "__main__":
    asyncio.run(main())
