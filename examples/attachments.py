"""Signed attachments: MTOM and SwA by hand, and then from a WSDL."""

import asyncio
from pathlib import Path

from lxml.builder import ElementMaker

from wsf import NULL_X509, Attachment, Request, Response, Service
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import TypedClient, TypedRequest, TypedResponse, TypedService, Wsdl

E = ElementMaker(namespace="urn:archive")
archive = Service("urn:archive", mechanisms=[NULL_X509])


@archive.action("urn:archive:Store")
async def store(request: Request) -> Response:
    await request.attachment(request.body).save("stored.pdf")
    receipt = Attachment(b"Thank you", "text/plain", id="receipt@archive")
    return Response(E.Stored(), attachments=[receipt])


wsdl = Wsdl.from_file(Path(__file__).with_name("archive.wsdl"))
typed = TypedService(wsdl, mechanisms=[NULL_X509], streaming=True)


@typed.operation("Store")
async def store_typed(request: TypedRequest) -> Attachment:
    await request.value.save("stored.pdf")
    return Attachment(Path("stored.pdf"))


@typed.operation("Frame")
async def frame(request: TypedRequest) -> TypedResponse:
    return TypedResponse("Framed", attachments={"photo": request.parts["photo"]})


async def main() -> None:
    circle = Circle()
    client, endpoint = circle.client, circle.endpoint(archive)
    await Attachment(b"%PDF").save("scan.pdf")

    scan = Attachment(Path("scan.pdf"), "application/pdf")
    reply = await client.call(
        endpoint, "urn:archive:Store", E.Scan(scan.include()), attachments=[scan]
    )
    assert await reply.attachments["receipt@archive"].read() == b"Thank you"

    api = TypedClient(client, wsdl, circle.endpoint(typed))
    assert await api.Store(scan) == b"%PDF"
    framed = await api.Frame.call("Sunset", _attachments={"photo": b"JFIF"})
    assert await framed.parts["photo"].read() == b"JFIF"


asyncio.run(main())
