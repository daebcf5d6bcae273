"""A secured handler and its test."""

import pytest
from lxml.builder import E

from wsf import TLS_SAMLV2, Element, Request, Service
from wsf_bindings.testing.fixtures import circle  # noqa: F401

service = Service("urn:example:greeter", mechanisms=[TLS_SAMLV2])
GREET = "urn:example:greeter:Greet"


@service.action(GREET)
async def greet(request: Request) -> Element:
    return E.Greeting(f"Hello, {request.identity.attributes['title'][0]} {request.invoker}")


@pytest.mark.anyio
async def test_greeting(circle):  # noqa: F811
    who = {"invoker": "carol", "attributes": {"title": "Dr"}}
    reply = await circle.call(service, GREET, E.Greet(), **who)
    assert reply.body.text == "Hello, Dr carol"


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__, "-q", "-p", "no:cacheprovider"]))
