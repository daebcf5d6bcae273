import socket

import aiohttp
import anyio
import pytest
from aiohttp import web

from tests.support import circle, wire
from tests.support.rig import E
from wsf import (
    CLIENT_TLS_NULL,
    NULL_NULL,
    TLS_NULL,
    ConnectionFailed,
    ConnectionLost,
    DeadlineExceeded,
    Endpoint,
    Limits,
    ReplyRefused,
    UnexpectedReply,
)
from wsf_bindings import connect


async def call(url, provider=None, **options):
    async with connect(provider or circle.wsc()) as client:
        return await client.call(Endpoint(url, NULL_NULL), wire.ACTION, **options)


async def test_the_callers_session_is_used_reused_and_left_open(rig, servers):
    service, opened = rig(TLS_NULL), []
    url = await servers.serve(service.service, service.provider, tls=True)

    async def note(*_):
        opened.append(1)

    tracing = aiohttp.TraceConfig()
    tracing.on_connection_create_end.append(note)
    async with aiohttp.ClientSession(trace_configs=[tracing], raise_for_status=True) as session:
        async with connect(circle.wsc(), session=session) as client:
            for _ in range(3):
                await client.call(service.endpoint(url), wire.ACTION, E.Echo())
        assert (len(opened), session.closed) == (1, False)


async def test_a_session_that_skips_verification_does_not_make_us_skip_it(rig, servers):
    service = rig(TLS_NULL)
    url = await servers.serve(service.service, service.provider, tls=True)
    async with (
        aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=False)) as session,
        connect(circle.wsc(tls_ca=circle.key("other").certificate), session=session) as client,
    ):
        with pytest.raises(
            ConnectionFailed, match=r"certificate verify failed.*`ca` under \[tls\]"
        ):
            await client.call(service.endpoint(url), wire.ACTION, E.Echo())
    assert not service.requests


async def test_our_certificate_is_shown_only_when_the_mechanism_asks(rig, servers):
    service = rig(CLIENT_TLS_NULL, TLS_NULL)
    url = await servers.serve(service.service, service.provider, tls=True)
    async with connect(circle.wsc()) as client:
        for urn in (CLIENT_TLS_NULL, TLS_NULL):
            await client.call(service.endpoint(url, mechanism=urn), wire.ACTION, E.Echo())
    assert [each.sender for each in service.requests] == [circle.WSC, None]


async def test_a_call_has_a_deadline_and_can_be_cancelled(rig, servers):
    service, arrived = rig(NULL_NULL), anyio.Event()

    @service.service.action("urn:test:Hang")
    async def hang(request):
        arrived.set()
        await anyio.sleep_forever()

    endpoint = service.endpoint(await servers.serve(service.service, service.provider))
    async with connect(circle.wsc()) as client:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(client.call, endpoint, "urn:test:Hang")
            await arrived.wait()
            tasks.cancel_scope.cancel()
        with pytest.raises(DeadlineExceeded, match="may have acted"):
            await client.call(endpoint, "urn:test:Hang", timeout=0.05)
        assert (await client.call(endpoint, wire.ACTION, E.Echo("still"))).body.text == "still"


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        (
            {"status": 502, "text": "<h1>Bad", "content_type": "text/html"},
            "502.*text/html.*<h1>Bad",
        ),
        ({"status": 200}, "200 with an empty body"),
        ({"text": "<a>", "content_type": "text/xml"}, "not well-formed"),
        ({"text": "<a/>", "content_type": "text/xml"}, "not a SOAP 1.1 or 1.2 Envelope"),
        ({"status": 307, "headers": {"Location": "/elsewhere"}}, "redirect to '/elsewhere'"),
    ],
)
async def test_what_is_not_soap_is_named_with_its_origin(servers, response, cause):
    async def answer(request):
        return web.Response(**response)

    url = await servers.answer(answer)
    with pytest.raises(UnexpectedReply, match=cause) as raised:
        await call(url)
    assert url in str(raised.value)


async def test_an_oversized_reply_is_refused(servers):
    async def answer(request):
        return web.Response(body=b" " * 2000, content_type="text/xml")

    with pytest.raises(ReplyRefused, match="message_bytes"):
        await call(await servers.answer(answer), circle.wsc(limits=Limits(message_bytes=1000)))


async def test_a_dropped_connection_says_that_the_outcome_is_unknown(servers):
    async def drop(request):
        request.transport.abort()
        return web.Response()

    with pytest.raises(ConnectionLost, match="may have acted"):
        await call(await servers.answer(drop))


async def test_a_closed_port_says_that_nothing_was_sent():
    with socket.create_server(("127.0.0.1", 0)) as closed:
        port = closed.getsockname()[1]
    with pytest.raises(ConnectionFailed, match=str(port)):
        await call(f"http://127.0.0.1:{port}/")
