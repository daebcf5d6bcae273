"""A slow operation whose reply comes back on a connection of its own, with a Liberty header."""

import asyncio
import socket

from aiohttp import web
from lxml.builder import ElementMaker

from wsf import (
    NULL_X509,
    Element,
    Endpoint,
    Inbox,
    Outbox,
    Partner,
    Provider,
    Request,
    Service,
    new_key_pair,
)
from wsf.headers import ProcessingContext, Timeout, Understands
from wsf_bindings import connect, mount, mount_inbox

E = ElementMaker(namespace="urn:example:reports")
reports = Service(
    "urn:example:reports", mechanisms=[NULL_X509], processors=[Understands(ProcessingContext)]
)


@reports.action("urn:example:reports:Build")
async def build(request: Request) -> Element:
    context = request.header(ProcessingContext)
    if context and context.uri == ProcessingContext.SIMULATE:
        return E.BuildResponse("would take a while")
    await asyncio.sleep(0.1)
    return E.BuildResponse("built")


async def main() -> None:
    # One server plays both sides here, to keep the example short.
    listener = socket.create_server(("127.0.0.1", 0))
    origin = f"http://127.0.0.1:{listener.getsockname()[1]}"
    key, caller_key = new_key_pair("reports"), new_key_pair("caller")
    caller = Provider(
        "urn:caller", key=caller_key, partners=[Partner("urn:reports", certs=key.certificate)]
    )
    app = web.Application()

    partner = Partner(caller.id, certs=caller_key.certificate, addresses=f"{origin}/inbox")
    provider = Provider("urn:reports", key=key, partners=[partner])
    mount(app, "/reports", reports, provider, outbox=Outbox())

    inbox = Inbox(f"{origin}/inbox", caller)
    mount_inbox(app, "/inbox", inbox)

    runner = web.AppRunner(app)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    endpoint = Endpoint(f"{origin}/reports", NULL_X509, provider_id=provider.id)
    action = "urn:example:reports:Build"
    async with connect(caller) as client:
        reply = await client.call(endpoint, action, E.Build(), reply_to=inbox, timeout=600)
        assert reply.body.text == "built"

        headers = [ProcessingContext(ProcessingContext.SIMULATE), Timeout(5)]
        reply = await client.call(endpoint, action, E.Build(), headers=headers)
        assert reply.body.text == "would take a while"
    await runner.cleanup()


if __name__ == "__main__":
    asyncio.run(main())
