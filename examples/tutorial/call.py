import asyncio

from lxml.builder import ElementMaker

from wsf import TLS_X509, Endpoint, Provider
from wsf_bindings import connect

E = ElementMaker(namespace="urn:example:greeter")


async def main() -> None:
    provider = Provider.from_config("client/wsf.toml")
    endpoint = Endpoint("https://localhost:8443/greeter", TLS_X509, provider_id="urn:server")
    async with connect(provider) as client:
        reply = await client.call(endpoint, "urn:example:greeter:Greet", E.Greet("world"))
    print(reply.body.text, "- signed by", reply.sender)


asyncio.run(main())
