"""A service built from a WSDL, and a typed client built from what that service publishes."""

import asyncio
from datetime import date
from pathlib import Path

from aiohttp import web
from aiohttp.test_utils import TestServer

from wsf import NULL_X509, Provider
from wsf_bindings import connect, mount
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import DeclaredFault, TypedClient, TypedRequest, TypedService, Wsdl

contract = Wsdl.from_file(Path(__file__).with_name("profile.wsdl"))
profile = TypedService(contract, mechanisms=[NULL_X509])


@profile.operation("Query")
async def query(request: TypedRequest) -> dict:
    if request.value.name != "alice":
        raise DeclaredFault("NotFound", {"name": request.value.name})
    return {"email": "alice@example.test", "since": date(2020, 1, 31)}


async def ask(url: str, provider: Provider) -> None:
    wsdl = await Wsdl.load(f"{url}?wsdl", provider)
    async with connect(provider) as client:
        api = TypedClient(client, wsdl, NULL_X509, provider_id="https://wsp.example.test")
        found = await api.Query(name="alice")
        assert found.since == date(2020, 1, 31)
        try:
            await api.Query(name="bob")
        except DeclaredFault as fault:
            missing = fault.name, fault.value.name
        assert missing == ("NotFound", "bob")


async def main() -> None:
    circle, app = Circle(), web.Application()
    mount(app, "/profile", profile, circle.wsp)
    async with TestServer(app) as server:
        await ask(str(server.make_url("/profile")), circle.wsc)


if __name__ == "__main__":
    asyncio.run(main())
