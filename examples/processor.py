"""A header of your own, and a processor that adds it to requests and checks it at the service."""

import asyncio

from lxml.builder import ElementMaker
from service import two_providers

from wsf import TLS_X509, Element, Endpoint, Fault, Incoming, Outgoing, Processor, Request, Service
from wsf_bindings import InProcess

E = ElementMaker(namespace="urn:example:stock")
TENANT = "{urn:example:stock}Tenant"


class Tenancy(Processor):
    understands = (TENANT,)

    async def outbound(self, message: Outgoing) -> None:
        if message.is_request:
            message.headers.append(E.Tenant("north"))

    async def inbound(self, message: Incoming) -> None:
        if message.is_request:
            header = message.header(TENANT)
            if header is None:
                raise Fault("the Tenant header is missing")
            message.state["tenant"] = header.text


service = Service("urn:example:stock", mechanisms=[TLS_X509], processors=[Tenancy()])


@service.action("urn:example:stock:Whose")
async def whose(request: Request) -> Element:
    return E.WhoseResponse(request.state["tenant"])


async def main() -> None:
    shop, buyer = two_providers()
    network = InProcess()
    network.mount("https://shop.example/stock", service, shop)
    client = network.client(buyer, processors=[Tenancy()])
    endpoint = Endpoint("https://shop.example/stock", TLS_X509, provider_id=shop.id)
    reply = await client.call(endpoint, "urn:example:stock:Whose")
    assert reply.body.text == "north"


if __name__ == "__main__":
    asyncio.run(main())
