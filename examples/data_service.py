"""A data service, and a client that reads and changes a part of one user's document."""

import asyncio

import wsf
from wsf.toolkit import Namespace
from wsf_bindings.testing import Circle
from wsf_services import dst

W = Namespace("w", "urn:example:wallet")
card = dst.Group("Card", dst.Leaf("Nick"), dst.Leaf("Ends", "date"), many=True)
schema = dst.Schema(W, dst.Group("Wallet", dst.Leaf("Name"), dst.Leaf("Pin"), card))


async def rule(request, wanted):
    if request.target_identity is not None:
        return None
    return dst.Grant(request.invoker, read=["/Wallet/Name"], write=["/Wallet/Card"])


service = dst.DataService(schema, dst.MemoryStorage(), rule, mechanisms=[wsf.TLS_BEARER])


async def main():
    await service.documents.update("alice", {"/Wallet/Name": ["Alice"], "/Wallet/Pin": ["1234"]})
    circle = Circle()
    client, endpoint = circle.client, circle.endpoint(service, invoker="alice")

    wallet = dst.DataClient(client, endpoint, W)
    await wallet.create(W.element("Card", W.element("Nick", "Travel"), id="1"))
    name, pin = await wallet.query("/Wallet/Name", "/Wallet/Pin")
    assert (name.text, pin.text) == ("Alice", None)

    select, new = "/Wallet/Card[@id='1']/Nick", W.element("Nick", "Trips")
    item = dst.ModifyItem(select, new, override=True, not_changed_since=name.time_stamp)
    await wallet.modify(item)


asyncio.run(main())
