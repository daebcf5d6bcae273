"""A subtype, a substitution group and a repeated choice, sent to a service that returns them."""

import asyncio
from pathlib import Path

from wsf import NULL_X509
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import TypedClient, TypedRequest, TypedService, Wsdl

wsdl = Wsdl.from_file(Path(__file__).with_name("drawing.wsdl"))
studio = TypedService(wsdl, mechanisms=[NULL_X509])


@studio.operation("Copy")
async def copy(request: TypedRequest) -> object:
    return request.value


async def main() -> None:
    circle = Circle()
    api = TypedClient(circle.client, wsdl, circle.endpoint(studio))
    drawing = await api.Copy(
        frame=wsdl.type("{urn:drawing}Round")(radius=9),
        Shape=[{"label": "dot"}, wsdl.element("{urn:drawing}Ring")(radius=2)],
        _value_1=[{"move": 3}, {"paint": "red"}, {"move": -1}],
    )
    assert drawing.frame.radius == 9
    assert drawing.Shape[1]._xsd_elm.tag == "{urn:drawing}Ring"
    assert drawing._value_1[1] == {"paint": "red"}


asyncio.run(main())
