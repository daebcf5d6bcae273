import asyncio
import gzip
from urllib.parse import urlsplit

import aiohttp
import pytest
from aiohttp import web

from tests.support import circle, wire
from tests.support.rig import E, fault_in
from wsf import NULL_NULL, NULL_X509, TLS_NULL, Limits, Packet
from wsf_bindings import connect, mount


async def post(url, data, **headers):
    async with (
        aiohttp.ClientSession() as session,
        session.post(url, data=data, headers={"Content-Type": "text/xml"} | headers) as response,
    ):
        return Packet(await response.read(), response.content_type, status=response.status)


async def test_mounting_leaves_the_application_its_own(rig, servers):
    seen = []

    @web.middleware
    async def reading_the_body(request, handler):
        seen.append(len(await request.read()) > 0)
        return await handler(request)

    async def home(request):
        return web.Response(text="home")

    service, app, sub = (
        rig(NULL_X509),
        web.Application(middlewares=[reading_the_body]),
        web.Application(),
    )
    app.router.add_post("/", home)
    mount(sub, "/echo", service.service, service.provider)
    assert (len(sub.on_startup), len(sub.middlewares)) == (len(web.Application().on_startup), 0)
    app.add_subapp("/soap", sub)
    origin = await servers.run(app)
    async with connect(circle.wsc()) as client:
        reply = await client.call(service.endpoint(f"{origin}/soap/echo"), wire.ACTION, E.Echo("a"))
    assert (reply.body.text, (await post(origin, b"")).data) == ("a", b"home")
    assert seen == [True, False]


async def test_our_size_limit_applies_and_not_the_applications(rig, servers):
    service = rig(NULL_NULL)
    url = await servers.serve(service.service, service.provider)
    async with connect(circle.wsc()) as client:
        reply = await client.call(service.endpoint(url), wire.ACTION, E.Echo("x" * 2_000_000))
    assert len(reply.body.text) == 2_000_000


async def chunks():
    for _ in range(20):
        yield b" " * 1000


@pytest.mark.parametrize(
    ("body", "headers", "status", "cause"),
    [
        (lambda: b" " * 10_001, {}, 413, "message_bytes"),
        (chunks, {}, 413, "message_bytes"),
        (
            lambda: gzip.compress(b" " * 5_000_000),
            {"Content-Encoding": "gzip"},
            413,
            "message_bytes",
        ),
        (lambda: b"not gzip at all", {"Content-Encoding": "gzip"}, 400, "wrongly encoded"),
        (lambda: b"", {}, 500, "empty"),
        (lambda: b"{}", {"Content-Type": "application/json"}, 415, "not SOAP"),
    ],
)
async def test_a_bad_body_gets_a_fault(rig, servers, body, headers, status, cause):
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(message_bytes=10_000)))
    reply = await post(await servers.serve(service.service, service.provider), body(), **headers)
    assert (reply.status, reply.content_type) == (status, "text/xml")
    service.check_fault(fault_in(reply), "Client", cause)
    assert not service.requests


async def test_a_sender_that_stalls_is_cut_off(rig, servers):
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(read_seconds=0.05)))
    url = urlsplit(await servers.serve(service.service, service.provider))
    reader, writer = await asyncio.open_connection(url.hostname, url.port)
    writer.write(b"POST /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 99\r\n\r\n<")
    answer = await reader.readuntil(b"Envelope>")
    writer.close()
    assert answer.startswith(b"HTTP/1.1 408")
    assert b"did not arrive in time" in answer
    assert not service.requests


async def test_the_host_field_cannot_make_anothers_address_ours(rig, servers):
    service = rig(NULL_X509)
    url = await servers.serve(service.service, service.provider)
    message = wire.to_bytes(wire.signed(To="http://other.example.test/echo"))
    reply = await post(url, message, Host="other.example.test")
    service.check_fault(fault_in(reply), "DestinationUnreachable", "other.example.test")
    assert not service.requests


@pytest.mark.parametrize(
    ("own", "mounted", "to"),
    [
        ({}, {}, wire.ADDRESS),
        ({"url": "https://front.test/soap"}, {}, "https://front.test/soap/echo"),
        ({}, {"address": "https://front.test/other"}, "https://front.test/other"),
    ],
)
async def test_a_public_address_is_ours(rig, servers, own, mounted, to):
    service = rig(NULL_NULL, provider=circle.wsp(**own))
    url = await servers.serve(service.service, service.provider, **mounted)
    assert (await post(url, wire.to_bytes(wire.message(To=to)))).status == 200


async def test_a_forwarded_header_is_not_tls(rig, servers):
    service = rig(TLS_NULL)
    url = await servers.serve(service.service, service.provider)
    reply = await post(url, wire.to_bytes(wire.message()), **{"X-Forwarded-Proto": "https"})
    service.check_fault(fault_in(reply), "InappropriateCredentials", "no TLS")
    assert not service.requests


@pytest.mark.parametrize("limit", [{"requests_in_progress": 1}, {"bytes_in_progress": 3000}])
async def test_past_the_limit_on_work_in_progress_a_request_is_refused_at_once(rig, servers, limit):
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(**limit)))
    entered, leave = asyncio.Event(), asyncio.Event()

    @service.service.action("urn:test:Wait")
    async def wait(request):
        entered.set()
        await leave.wait()

    def message(**options):
        return wire.to_bytes(wire.message(body=f"<a>{'x' * 1000}</a>", **options))

    url = await servers.serve(service.service, service.provider)
    first = asyncio.ensure_future(post(url, message(Action="urn:test:Wait")))
    await entered.wait()
    refused = await post(url, message())
    service.check_fault(fault_in(refused), "EndpointUnavailable", next(iter(limit)))
    assert (refused.status, service.requests) == (503, [])
    leave.set()
    assert [(await first).status, (await post(url, message())).status] == [200, 200]


async def test_the_wsdl_names_only_an_address_that_is_ours(rig, servers):
    service = rig(NULL_NULL)
    url = await servers.serve(service.service, service.provider)
    local = url.replace("127.0.0.1", "localhost")
    async with aiohttp.ClientSession() as session:
        for host, shown in [("evil.test", url), (urlsplit(local).netloc, local)]:
            response = await session.get(f"{url}?WSDL", headers={"Host": host})
            assert f'location="{shown}"' in await response.text()
        response = await session.get(url)
        assert (response.status, "add ?wsdl" in await response.text()) == (405, True)
