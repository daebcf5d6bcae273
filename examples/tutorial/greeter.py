from lxml.builder import ElementMaker

from wsf import TLS_X509, Element, Request, Service

E = ElementMaker(namespace="urn:example:greeter")
greeter = Service("urn:example:greeter", mechanisms=[TLS_X509])


@greeter.action("urn:example:greeter:Greet")
async def greet(request: Request) -> Element:
    return E.GreetResponse(f"Hello, {request.body.text} of {request.sender}")
