"""The ASGI binding, under uvicorn and inside FastAPI."""

import asyncio
import gzip
import socket
import zlib
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import aiohttp
import pytest
import uvicorn
import zeep
from aiohttp import web
from anyio import to_thread
from fastapi import FastAPI

from tests.bindings.http.test_async_replies import until
from tests.bindings.wsdl.shop import shop
from tests.support import circle, wire
from tests.support.attachments import LARGE, Mirror, policy
from tests.support.rig import E, fault_in
from wsf import (
    BARE,
    CLIENT_TLS_NULL,
    NULL_NULL,
    NULL_X509,
    TLS_NULL,
    TLS_X509,
    Attachment,
    Inbox,
    Limits,
    Outbox,
    Packet,
    Proxies,
)
from wsf_bindings import asgi_app, asgi_inbox, connect, mount

pytestmark = pytest.mark.slow


def message():
    return wire.to_bytes(wire.message(To=None))


@asynccontextmanager
async def running(app, listener, **options):
    config = uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=5, **options)
    server = uvicorn.Server(config)
    task = asyncio.create_task(server.serve([listener]))
    try:
        await until(lambda: server.started)
        yield f"{'https' if config.is_ssl else 'http'}://127.0.0.1:{listener.getsockname()[1]}/echo"
    finally:
        server.should_exit = True
        await task


def in_fastapi(soap):
    app = FastAPI(lifespan=soap.lifespan)
    app.add_route("/echo", soap)
    return app


@pytest.fixture
def run(servers):
    def run(app, listener=None, **options):
        listener = listener or socket.create_server(("127.0.0.1", 0))
        return servers.enter_async_context(running(app, listener, **options))

    return run


@pytest.fixture
def serve(run):
    return lambda rig, **options: run(in_fastapi(asgi_app(rig.service, rig.provider)), **options)


async def post(url, data=None, **fields):
    data = message() if data is None else data
    headers = {"Content-Type": "text/xml"} | {x.replace("_", "-"): fields[x] for x in fields}
    async with aiohttp.ClientSession() as http, http.post(url, data=data, headers=headers) as got:
        return Packet(await got.read(), got.content_type, status=got.status)


async def test_a_signed_call_over_tls_reaches_a_handler_that_sees_the_middleware(
    rig, run, tmp_path
):
    service, key = rig(TLS_X509), circle.tls_key("wsp")
    app = in_fastapi(asgi_app(service.service, service.provider))

    @app.middleware("http")
    async def tenant(request, call_next):
        request.state.tenant = "north"
        return await call_next(request)

    (tmp_path / "tls.pem").write_bytes(key.private_pem() + key.certificate.pem)
    url = await run(app, ssl_certfile=tmp_path / "tls.pem")
    async with connect(circle.wsc()) as client:
        reply = await client.call(service.endpoint(url), wire.ACTION, E.Echo("hi"))
    assert (reply.body.text, reply.sender) == ("hi", circle.WSP)
    assert service.requests[0].http_request["state"]["tenant"] == "north"


async def test_under_aiohttp_a_handler_sees_the_middleware_too(rig, servers):
    service, tenant = rig(NULL_NULL), web.RequestKey("tenant", str)

    @web.middleware
    async def marking(request, handler):
        request[tenant] = request.headers["X-Tenant"]
        return await handler(request)

    app = web.Application(middlewares=[marking])
    mount(app, "/echo", service.service, service.provider)
    await post(await servers.run(app) + "/echo", X_Tenant="north")
    assert service.requests[0].http_request[tenant] == "north"


async def test_zeep_calls_by_the_published_wsdl(run):
    url = await run(in_fastapi(asgi_app(shop(NULL_NULL, profile=BARE), circle.wsp())))
    assert await to_thread.run_sync(lambda: zeep.Client(f"{url}?wsdl").service.Add(1, 2)) == 3


@pytest.mark.parametrize(("method", "wsdl"), [("GET", False), ("PUT", True)])
async def test_anything_else_is_told_to_post(rig, run, method, wsdl):
    service = rig(NULL_NULL)
    url = await run(asgi_app(service.service, service.provider, wsdl=wsdl))
    async with aiohttp.ClientSession() as http, http.request(method, f"{url}?wsdl") as response:
        assert (response.status, response.headers["Allow"]) == (405, "POST")


@pytest.mark.parametrize(("name", "pack"), [("gzip", gzip.compress), ("deflate", zlib.compress)])
async def test_a_compressed_body_is_read(rig, serve, name, pack):
    service, text = rig(NULL_NULL), "x" * 700_000
    answer = await post(
        await serve(service),
        pack(message().replace(b"hello", text.encode())),
        Content_Encoding=name,
    )
    assert (answer.status, service.requests[0].body.text) == (200, text)


async def chunked():
    for _ in range(3):
        yield b" " * 4000


@pytest.mark.parametrize(
    ("body", "encoding", "status", "cause"),
    [
        (lambda: b" " * 9000, "identity", 413, "message_bytes"),
        (chunked, "identity", 413, "message_bytes"),
        (lambda: gzip.compress(b" " * 2_000_000), "gzip", 413, "message_bytes"),
        (lambda: gzip.compress(message())[:-9], "gzip", 400, "cut short"),
        (lambda: gzip.compress(message()) + b"more", "gzip", 400, "wrongly encoded"),
        (message, "gzip", 400, "wrongly encoded"),
        (message, "unknown", 400, "wrongly encoded"),
    ],
)
async def test_a_bad_body_gets_a_fault(rig, serve, body, encoding, status, cause):
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(message_bytes=8000)))
    answer = await post(await serve(service), body(), Content_Encoding=encoding)
    assert (answer.status, service.requests) == (status, [])
    service.check_fault(fault_in(answer), "Client", cause)


@pytest.mark.parametrize(
    ("limits", "status"), [({"read_seconds": 0.05}, 408), ({"bytes_in_progress": 5000}, 503)]
)
async def test_an_upload_that_stalls_is_cut_off_or_gives_way(rig, serve, limits, status):
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(**limits)))
    url = await serve(service)
    reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(url).port)
    writer.write(b"POST /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 9000\r\n\r\n" + b" " * 4900)
    await asyncio.sleep(0.2)
    if status == 503:
        assert (await post(url)).status == 200
    assert (await asyncio.wait_for(reader.read(), 20)).startswith(b"HTTP/1.1 %d" % status)
    writer.close()


async def test_both_bindings_draw_on_one_limit(rig, serve, servers):
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(requests_in_progress=1)))
    entered, released = asyncio.Event(), asyncio.Event()

    @service.service.action("urn:test:Wait")
    async def wait(request):
        entered.set()
        await released.wait()

    waiting = wire.to_bytes(wire.message(To=None, Action="urn:test:Wait"))
    url = await servers.serve(service.service, service.provider)
    first = asyncio.ensure_future(post(url, waiting))
    await asyncio.wait_for(entered.wait(), 20)
    second = await post(await serve(service))
    released.set()
    assert ((await first).status, second.status, service.requests) == (200, 503, [])


@pytest.mark.parametrize("wrap", [in_fastapi, lambda soap: soap], ids=["FastAPI", "alone"])
async def test_the_outbox_delivers_to_an_inbox(rig, run, wrap):
    caller, listener, seen = circle.wsc(), socket.create_server(("127.0.0.1", 0)), []
    inbox = Inbox(f"http://127.0.0.1:{listener.getsockname()[1]}/echo", caller)
    await run(wrap(asgi_inbox(inbox)), listener)
    provider = circle.provider("wsp", circle.partner("wsc", addresses=inbox.address))
    service = rig(NULL_X509, provider=provider, wire=seen.append)
    url = await run(wrap(asgi_app(service.service, provider, outbox=Outbox())))
    async with connect(caller, wire=True) as client:
        reply = await client.call(service.endpoint(url), wire.ACTION, E.Echo("hi"), reply_to=inbox)
    assert (reply.body.text, reply.sender) == ("hi", circle.WSP)
    assert {x.address: x.response for x in seen} == {url: b"", inbox.address: reply.wire.response}


async def test_large_attachments_are_streamed_both_ways(caplog, serve):
    mirror = Mirror(caplog, policy(signed=True))
    endpoint, part = mirror.endpoint(await serve(mirror)), Attachment(LARGE)
    async with connect(mirror.caller) as client:
        reply = await client.call(endpoint, wire.ACTION, E.Echo(), attachments=[part])
    assert await reply.attachments[part.id].read() == LARGE


async def test_only_a_listed_proxy_can_vouch_for_tls_and_the_log_says_how(rig, serve, caplog):
    fields = {"X_Forwarded_Proto": "https", "X_Forwarded_For": "192.0.2.7"}
    service = rig(TLS_NULL)
    assert (await post(await serve(service), **fields)).status == 500
    assert not service.requests
    assert "--no-proxy-headers" in caplog.text
    service = rig(TLS_NULL, provider=circle.wsp(proxies=Proxies("127.0.0.1")))
    assert (await post(await serve(service, proxy_headers=False), **fields)).status == 200
    assert service.requests[0].channel.remote == "192.0.2.7"


@pytest.mark.parametrize(
    ("field", "status"),
    [
        ('for="[::1]:80"; Proto="https"', 200),
        ("proto=https, proto=http", 500),
        ('proto=http;host="a,proto=https;b="', 500),
        ('proto=http;host="a;proto=https"', 500),
    ],
)
async def test_only_the_proxys_own_part_of_forwarded_counts(rig, serve, field, status):
    proxies = Proxies("127.0.0.1", scheme_header="Forwarded")
    service = rig(TLS_NULL, provider=circle.wsp(proxies=proxies))
    assert (await post(await serve(service), Forwarded=field)).status == status
    assert len(service.requests) == (status == 200)


async def test_a_prefix_that_the_proxy_strips_counts_once(rig, serve):
    service = rig(NULL_NULL, provider=circle.wsp(url="https://wsp.example.test/soap"))
    url = await serve(service, root_path="/soap")
    for path, status in (("/other", 500), ("/soap/echo", 200)):
        message = wire.message(To=f"https://wsp.example.test{path}")
        assert (await post(url, wire.to_bytes(message))).status == status
    assert len(service.requests) == 1


@pytest.mark.parametrize(
    ("more", "status"),
    [({}, 200), ({"client_cert_error": "expired"}, 500), ({"tls_version": 0x0302}, 500)],
)
async def test_a_client_certificate_is_taken_from_the_tls_extension(rig, run, more, status):
    """uvicorn lacks the extension, so a middleware stands in for a server that has it."""
    service = rig(CLIENT_TLS_NULL)
    soap = asgi_app(service.service, service.provider)
    tls = {"client_cert_chain": [circle.tls_key("wsc").certificate.pem.decode()]} | more

    async def app(scope, receive, send):
        await soap(scope | {"extensions": {"tls": tls}}, receive, send)

    assert (await post(await run(app))).status == status
    assert [each.sender for each in service.requests] == [circle.WSC] * (status == 200)
