"""Run with API_KEY set, after `pip install` of this folder. Note that it imports no plugin."""

import asyncio
import os

from lxml.builder import ElementMaker

from wsf import Endpoint, Fault, Provider, Token
from wsf_bindings import InProcess
from wsf_services.echo import ECHO, ECHO_ACTION, echo_service

URN, URL = "urn:example:security:TLS:ApiKey", "https://api.example/echo"


async def call(key: str) -> str | None:
    network = InProcess()
    network.mount(URL, echo_service([URN]), Provider("https://api.example"))
    token = Token.from_element(ElementMaker(namespace="urn:example:api-key").Key(key))
    client = network.client(Provider("https://caller.example"))
    try:
        reply = await client.call(
            Endpoint(URL, URN, token=token), ECHO_ACTION, ElementMaker(namespace=ECHO).Echo()
        )
    except Fault as fault:
        return fault.name
    return reply.body.get("invoker")


print(asyncio.run(call(os.environ["API_KEY"])), "/", asyncio.run(call("a guess")))
