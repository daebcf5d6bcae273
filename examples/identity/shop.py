from lxml.builder import ElementMaker

from wsf import TLS_SAMLV2, Element, Request, Service

E = ElementMaker(namespace="urn:example:orders")
orders = Service("urn:example:orders", mechanisms=[TLS_SAMLV2])


@orders.action("urn:example:orders:List")
async def list_orders(request: Request) -> Element:
    return E.ListResponse(f"{request.sender} asks for the orders of {request.invoker}")
