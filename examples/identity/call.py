import asyncio
from getpass import getpass

from lxml.builder import ElementMaker

from wsf import Provider
from wsf_bindings import connect
from wsf_services import login

E = ElementMaker(namespace="urn:example:orders")


async def main(password: str) -> None:
    async with connect(Provider.from_config("app/wsf.toml")) as client:
        alice = await login(client, "https://localhost:8443/authn", "alice", password)
        reply = await alice.call("urn:example:orders", "urn:example:orders:List", E.List())
    print(reply.body.text)


asyncio.run(main(getpass()))
