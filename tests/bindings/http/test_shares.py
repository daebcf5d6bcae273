"""No sender can use up what the others need."""

import asyncio
import gzip
import socket
import zlib
from urllib.parse import urlsplit

import pytest
from aiohttp import web
from aiohttp.http_parser import DeflateBuffer

from tests.bindings.http.test_async_replies import until
from tests.bindings.http.test_mount import post
from tests.support import circle, wire
from tests.support.rig import E, fault_in
from wsf import NULL_NULL, NULL_X509, Fault, Inbox, Limits, Outbox, Packet
from wsf.server import load
from wsf.shares import Shares, Turns
from wsf_bindings import connect, mount, mount_inbox
from wsf_cli.serving.uploads import Uploads

WAIT = "urn:test:Wait"


def test_each_party_leaves_room_for_the_next():
    shares, taken = Shares(), []
    for party in "abcd":
        taken.append(0)
        while shares.has_room(party, 1, 1000):
            shares.add(party, 1)
            taken[-1] += 1
    assert taken == [750, 187, 47, 12]


async def test_turns_forget_a_key_that_nobody_uses():
    turns = Turns(1)
    async with turns.of("a"), turns.of("b"):
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(0.01), turns.of("a"):
                pass
    assert not turns._gates


async def start_upload(servers, url, body, *, source="127.0.0.1", missing=50, path="/echo"):
    reader, writer = await asyncio.open_connection(
        "127.0.0.1", urlsplit(url).port, local_addr=(source, 0)
    )
    servers.callback(writer.close)
    writer.write(
        b"POST %b HTTP/1.1\r\nHost: a\r\nContent-Type: text/xml\r\nContent-Encoding: gzip\r\n"
        b"Content-Length: %d\r\n\r\n%b" % (path.encode(), len(body) + missing, body)
    )
    return reader, writer


def unfinished(size):
    packer = zlib.compressobj(wbits=31)
    return packer.compress(b" " * size) + packer.flush(zlib.Z_SYNC_FLUSH)


def arriving(provider):
    return load._LOADS[provider].arriving_bytes if provider in load._LOADS else 0


@pytest.mark.parametrize("size", [5, 1_500_000], ids=["small", "large"])
async def test_unfinished_uploads_give_way_to_a_request(rig, servers, size):
    service = rig(NULL_X509, provider=circle.wsp(limits=Limits(bytes_in_progress=2_000_000)))
    url, readers = await servers.serve(service.service, service.provider), []
    for count in range(1, 5):
        readers.append((await start_upload(servers, url, unfinished(500_000)))[0])
        await until(lambda count=count: arriving(service.provider) == count * 500_000)
    async with connect(circle.wsc()) as client:
        await client.call(service.endpoint(url), wire.ACTION, E.Echo("x" * size))
    head, _, body = (await readers[0].read()).partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 503")
    service.check_fault(fault_in(Packet(body)), "EndpointUnavailable", "bytes_in_progress")
    assert len(service.requests) == 1


async def test_the_address_that_holds_the_most_gives_way_first(rig, servers):
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(bytes_in_progress=100_000)))
    url = await servers.serve(service.service, service.provider)
    slow = gzip.compress(wire.to_bytes(wire.message(To=url)))
    reader, writer = await start_upload(servers, url, slow[:-20], missing=20)
    await until(lambda: arriving(service.provider))
    greedy, _ = await start_upload(servers, url, unfinished(200_000), source="127.0.0.2")
    assert (await greedy.readline()).startswith(b"HTTP/1.1 503")
    writer.write(slow[-20:])
    assert (await reader.readline()).startswith(b"HTTP/1.1 200")
    assert arriving(service.provider) == 0


async def test_one_message_alone_passes_whatever_the_limit_on_bytes(rig, servers):
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(bytes_in_progress=10)))
    url = await servers.serve(service.service, service.provider)
    message = wire.message(To=url, body=f"<a>{'x' * 900_000}</a>")
    assert (await post(url, wire.to_bytes(message))).status == 200


@pytest.mark.parametrize(("path", "status"), [("/echo", b"413"), ("/nothing", b"404")])
async def test_the_rest_of_a_refused_body_is_not_inflated(rig, servers, monkeypatch, path, status):
    pieces, feed = [], DeflateBuffer.feed_data
    monkeypatch.setattr(DeflateBuffer, "feed_data", lambda *a: pieces.append(1) or feed(*a))
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(message_bytes=10**6)))
    mount(app := web.Application(), "/echo", service.service, service.provider)
    if path != "/echo":
        Uploads(app)
    bomb = gzip.compress(b" " * 50_000_000)
    reader, _ = await start_upload(servers, await servers.run(app), bomb, missing=0, path=path)
    assert (await reader.read()).startswith(b"HTTP/1.1 " + status)
    assert 0 < len(pieces) < 20
    assert "Unhandled" not in service.caplog.text


def with_waiting_action(service):
    waiting, leave = [], asyncio.Event()

    @service.service.action(WAIT)
    async def wait(request):
        waiting.append(request)
        await leave.wait()

    return waiting, leave


@pytest.mark.parametrize("greedy", ["strangers", "partner"])
@pytest.mark.parametrize("limit", [{"requests_in_progress": 8}, {"bytes_in_progress": 420_000}])
async def test_a_greedy_sender_leaves_room_for_a_partner(rig, servers, greedy, limit):
    service = rig(NULL_NULL, NULL_X509, provider=circle.wsp(limits=Limits(**limit)))
    waiting, leave = with_waiting_action(service)
    url = await servers.serve(service.service, service.provider)

    def message(**options):
        return wire.message(To=url, body=f"<a>{'x' * 45_000}</a>", **options)

    def greedy_message():
        root = message(Action=WAIT, Sender=circle.OTHER)
        return wire.sign(root, circle.key("other")) if greedy == "partner" else root

    posts = []
    while not (posts and posts[-1].done()):
        posts.append(asyncio.ensure_future(post(url, wire.to_bytes(greedy_message()))))
        await until(lambda: len(waiting) == len(posts) or posts[-1].done())
    refused = posts[-1].result()
    service.check_fault(fault_in(refused), "EndpointUnavailable", next(iter(limit)))
    assert (refused.status, len(waiting)) == (503, len(posts) - 1)
    assert len(waiting) >= 6
    assert (await post(url, wire.to_bytes(wire.sign(message())))).status == 200
    leave.set()
    await asyncio.gather(*posts)
    held = load._LOADS[service.provider]
    for shares in (held.requests, held.bytes):
        assert (shares.total, shares._held) == (0, {})


@pytest.fixture
async def callers(servers):
    """Two partners' inboxes on one host. What is sent to that of `other` is never answered."""
    hung, never = [], asyncio.Event()

    async def hang(request):
        hung.append(request)
        await never.wait()

    app, result = web.Application(), {}
    app.router.add_post("/other", hang)
    with socket.create_server(("127.0.0.1", 0), backlog=500) as listener:
        for name in ("wsc", "other"):
            provider = circle.provider(name, circle.partner("wsp"))
            inbox = Inbox(f"http://127.0.0.1:{listener.getsockname()[1]}/{name}", provider)
            result[name] = await servers.enter_async_context(connect(provider)), inbox
        mount_inbox(app, "/wsc", result["wsc"][1])
        await servers.run(app, listener=listener.dup())
    partners = [circle.partner(name, addresses=each[1].address) for name, each in result.items()]
    calls = []

    def call(name, endpoint):
        client, inbox = result[name]
        calls.append(
            asyncio.ensure_future(client.call(endpoint, wire.ACTION, E.Echo(), reply_to=inbox))
        )
        return calls[-1]

    call.provider, call.hung = circle.provider("wsp", *partners), hung
    call.hung_address = result["other"][1].address
    yield call
    for each in calls:
        each.cancel()
    await asyncio.gather(*calls, return_exceptions=True)


async def serve_with_outbox(rig, servers, callers, **options):
    service, outbox = rig(NULL_X509, provider=callers.provider), Outbox(drain_seconds=0, **options)
    url = await servers.serve(service.service, service.provider, outbox=outbox)
    return service, service.endpoint(url)


async def test_a_hung_inbox_delays_only_its_own_replies(rig, servers, callers):
    service, endpoint = await serve_with_outbox(rig, servers, callers)
    for _ in range(110):
        callers("other", endpoint)
    await until(lambda: len(service.requests) == 110 and len(callers.hung) >= 100)
    await asyncio.wait_for(callers("wsc", endpoint), 5)
    assert len(callers.hung) == 100


async def test_a_hung_service_delays_only_the_calls_to_it(rig, servers, callers):
    service, endpoint = await serve_with_outbox(rig, servers, callers)
    for _ in range(110):
        callers("wsc", service.endpoint(callers.hung_address))
    await until(lambda: len(callers.hung) >= 100)
    await asyncio.wait_for(callers("wsc", endpoint), 5)
    assert len(callers.hung) == 100


@pytest.mark.parametrize("capacity", [{"capacity": 8}, {"capacity_bytes": 50_000}])
async def test_a_partner_cannot_fill_the_outbox(rig, servers, callers, capacity):
    service, endpoint = await serve_with_outbox(rig, servers, callers, **capacity)
    for count in range(1, 20):
        call = callers("other", endpoint)
        await until(lambda call=call, count=count: call.done() or len(callers.hung) == count)
        if call.done():
            break
    assert isinstance(call.exception(), Fault)
    service.check_fault(call.exception(), "EndpointUnavailable", "full for this partner")
    assert len(service.requests) == count - 1
    await callers("wsc", endpoint)


async def test_the_only_partner_with_an_address_has_the_whole_outbox(rig, servers, callers):
    only = circle.partner("other", addresses=callers.hung_address)
    callers.provider = circle.provider("wsp", only, circle.partner("wsc"))
    _, endpoint = await serve_with_outbox(rig, servers, callers, capacity=8)
    for _ in range(8):
        callers("other", endpoint)
    await until(lambda: len(callers.hung) == 8)
