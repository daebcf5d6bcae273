import asyncio
import logging
import socket
from types import SimpleNamespace

import anyio
import pytest
from aiohttp import web
from lxml import etree

from tests.bindings.wsdl.shop import contract, shop
from tests.support import circle, wire
from tests.support.rig import E, fault_in
from wsf import (
    BARE,
    NULL_NULL,
    NULL_X509,
    Channel,
    ConfigError,
    DeadlineExceeded,
    Fault,
    Inbox,
    InboxFull,
    Outbox,
    Packet,
    Responder,
    UnexpectedReply,
)
from wsf.xml.names import SOAP11
from wsf_bindings import connect, mount, mount_inbox
from wsf_bindings.wsdl import DeclaredFault, TypedClient, WsdlError

WAIT = "urn:test:Wait"


@pytest.fixture
def stage(rig, servers):
    """A service with an outbox, and a caller whose inbox is behind `gate`, a middleware."""

    async def build(*, gate=None, urn=NULL_X509, inbox_capacity=1000, **outbox_options):
        wsc, posts, released = circle.wsc(), [], {}

        @web.middleware
        async def counting(request, handler):
            posts.append(await request.read())
            return await (gate(request, handler, len(posts)) if gate else handler(request))

        caller = web.Application(middlewares=[counting])
        with socket.create_server(("127.0.0.1", 0)) as listener:
            address = f"http://127.0.0.1:{listener.getsockname()[1]}/inbox"
            inbox = Inbox(address, wsc, capacity=inbox_capacity)
            mount_inbox(caller, "/inbox", inbox)
            await servers.run(caller, listener=listener.dup())
        service = rig(
            urn, provider=circle.provider("wsp", circle.partner("wsc", addresses=address))
        )

        @service.service.action(WAIT)
        async def wait(request):
            await released.setdefault(request.body.text, anyio.Event()).wait()
            if request.body.text == "fail":
                raise Fault("as asked")
            return E.Done(request.body.text)

        app = web.Application()
        outbox = Outbox(**({"backoff": 0.01} | outbox_options))
        mount(app, "/echo", service.service, service.provider, outbox=outbox)
        endpoint = service.endpoint(await servers.run(app) + "/echo")
        client = await servers.enter_async_context(connect(wsc))

        def call(text, action=WAIT, **options):
            options = {"reply_to": inbox} | options
            return asyncio.ensure_future(client.call(endpoint, action, E.Echo(text), **options))

        return SimpleNamespace(**locals())

    return build


async def until(condition):
    with anyio.fail_after(20):
        while not condition():  # noqa: ASYNC110 - the conditions are logs and lists
            await anyio.sleep(0.005)


async def test_many_replies_in_flight_come_back_out_of_order(stage):
    s = await stage()
    calls = [s.call(str(n)) for n in range(50)]
    await until(lambda: len(s.released) == 50)
    for n in reversed(range(50)):
        s.released[str(n)].set()
        reply = await calls[n]
        assert (reply.body.text, reply.sender) == (str(n), circle.WSP)
        assert not any(each.done() for each in calls[:n])


async def test_a_handlers_fault_comes_to_the_inbox_signed(stage):
    s = await stage()
    call = s.call("fail")
    await until(lambda: s.released)
    s.released["fail"].set()
    with pytest.raises(Fault, match="as asked") as raised:
        await call
    assert (raised.value.authenticated, len(s.posts)) == (True, 1)


async def test_delivery_is_retried_with_the_same_bytes_and_a_duplicate_is_harmless(stage):
    async def flaky(request, handler, count):
        if count > 1:
            response = await handler(request)
        return response if count == 4 else web.Response(status=503)

    s = await stage(gate=flaky)
    assert (await s.call("a", wire.ACTION)).body.text == "a"
    await until(lambda: len(s.posts) == 4)
    assert (len(set(s.posts)), len(s.service.requests)) == (1, 1)


@pytest.mark.parametrize(("status", "posts"), [(503, 3), (404, 1)])
async def test_an_answer_that_cannot_be_delivered_is_logged_as_lost(stage, caplog, status, posts):
    async def closed(request, handler, count):
        return web.Response(status=status)

    s = await stage(gate=closed, attempts=3)
    call = s.call("a", wire.ACTION)
    await until(lambda: "is lost" in caplog.text)
    call.cancel()
    assert (len(s.posts), f"HTTP {status}" in caplog.text) == (posts, True)


async def test_a_late_reply_is_acknowledged_and_dropped(stage, caplog):
    s = await stage()
    caplog.set_level(logging.INFO, "wsf")
    with pytest.raises(DeadlineExceeded):
        await s.call("late", timeout=0.3)
    await until(lambda: s.released)
    s.released["late"].set()
    await until(lambda: "dropped a late" in caplog.text)
    assert "is lost" not in caplog.text


async def test_a_forged_reply_does_not_end_the_call(stage, caplog):
    async def forging_first(request, handler, count):
        real = await request.read()
        unsigned = etree.fromstring(real)
        etree.strip_elements(unsigned, "{*}Signature")
        for forged in (real.replace(b">a<", b">b<"), wire.to_bytes(unsigned), b"<junk"):
            assert (await s.inbox.respond(Packet(forged), Channel())).status == 400
        return await handler(request)

    s = await stage(gate=forging_first)
    assert (await s.call("a", wire.ACTION)).body.text == "a"
    assert "changed after signing" in caplog.text
    assert "not signed" in caplog.text


async def test_an_unsigned_fault_does_not_end_the_call(stage, caplog):
    async def forging_first(request, handler, count):
        forged = etree.fromstring(await request.read())
        etree.strip_elements(forged, "{*}Security")
        forged[1][:] = [SOAP11.element("Fault", E.faultstring("forged"))]
        statuses.append((await s.inbox.respond(Packet(wire.to_bytes(forged)), Channel())).status)
        return await handler(request)

    s, statuses = await stage(gate=forging_first), []
    assert (await s.call("a", wire.ACTION)).body.text == "a"
    assert (statuses, "not signed" in caplog.text) == ([400], True)


async def test_a_typed_call_awaits_its_reply_at_an_inbox(stage, servers):
    s, app = await stage(), web.Application()
    mount(app, "/shop", shop(NULL_X509), s.service.provider, outbox=Outbox())
    api = TypedClient(s.client, contract(), s.service.endpoint(await servers.run(app) + "/shop"))
    assert (await api.Add(a=1, b=2, _reply_to=s.inbox)).sum == 3
    with pytest.raises(DeclaredFault, match="SoldOut"):
        await api.Order(item=[{"name": "tea", "count": 99}], _reply_to=s.inbox)
    assert len(s.posts) == 2
    with pytest.raises(WsdlError, match="Notify is one-way"):
        await api.Notify("hello", _reply_to=s.inbox)


async def test_a_full_inbox_sends_nothing(stage):
    s = await stage(inbox_capacity=1)
    first = s.call("first")
    await until(lambda: s.released)
    with pytest.raises(InboxFull) as raised:
        await s.call("second")
    assert not raised.value.outcome_unknown

    s.released["first"].set()
    await first


async def test_a_full_outbox_refuses_before_the_handler_runs(stage):
    s = await stage(capacity=1)
    first = s.call("first")
    await until(lambda: s.released)
    with pytest.raises(Fault) as raised:
        await s.call("second")
    s.service.check_fault(raised.value, "EndpointUnavailable", "outbox is full")
    assert list(s.released) == ["first"]
    s.released["first"].set()
    await first


@pytest.mark.parametrize("finishes", [True, False])
async def test_shutdown_drains_for_as_long_as_it_may(stage, caplog, finishes):
    s = await stage(drain_seconds=20 if finishes else 0.01)
    call = s.call("a")
    await until(lambda: s.released)
    shutdown = asyncio.ensure_future(s.app.cleanup())
    await until(lambda: not s.outbox.has_room)
    if finishes:
        s.released["a"].set()
        assert (await call).body.text == "a"
    await shutdown
    call.cancel()
    assert ("shutdown could not wait" in caplog.text) != finishes


def address(url):
    return f"<wsa:Address>{url}</wsa:Address>"


class Collecting:
    def __init__(self):
        self.sent = []

    async def send(self, address, packet, peer):
        self.sent.append((address, packet))
        return Packet(b"", status=202)


async def respond(service, message, *, tls=False):
    outbox, transport = Outbox(), Collecting()
    responder = Responder(service.service, service.provider, outbox=outbox)
    async with outbox.running(transport):
        channel = Channel(tls=tls, addresses=(wire.ADDRESS,))
        return await responder.respond(Packet(wire.to_bytes(message)), channel), transport.sent


def registering(rig, *urns):
    partner = circle.partner("wsc", addresses="http://wsc.example.test/inbox")
    return rig(*urns, provider=circle.provider("wsp", partner))


@pytest.mark.parametrize("header", ["ReplyTo", "FaultTo"])
@pytest.mark.parametrize(
    ("build", "url", "tls", "cause"),
    [
        (wire.message, "http://wsc.example.test/inbox", False, "only an authenticated partner"),
        (wire.signed, "http://wsc.example.test/other", False, "not in the `addresses`"),
        (wire.signed, "http://wsc.example.test@b.test/inbox", False, "not in the `addresses`"),
        (wire.signed, "http://wsc.example.test/in\tbox", False, "not in the `addresses`"),
        (wire.signed, "http://wsc.example.test/inbox", True, "only over TLS"),
    ],
)
async def test_only_a_registered_address_is_followed(rig, header, build, url, tls, cause):
    service = registering(rig, NULL_X509, NULL_NULL)
    answer, sent = await respond(service, build(**{header: address(url)}), tls=tls)
    service.check_fault(fault_in(answer), "InvalidAddress", cause)
    assert not sent + service.requests


async def test_with_only_fault_to_a_reply_stays_on_the_connection_and_a_fault_leaves(rig):
    service, fault_to = registering(rig, NULL_X509), address("http://wsc.example.test/inbox")
    answer, sent = await respond(service, wire.signed(FaultTo=fault_to))
    assert (answer.status, sent) == (200, [])
    answer, [(url, packet)] = await respond(service, wire.signed(FaultTo=fault_to, body=""))
    assert (answer.status, url) == (202, "http://wsc.example.test/inbox")
    assert "Body is empty" in fault_in(packet).reason


async def test_a_one_way_action_gets_a_bare_202_or_its_fault(rig, servers):
    service = rig(NULL_X509)
    service.service.action("urn:test:Note", one_way=True)(service._echo)
    endpoint = service.endpoint(await servers.serve(service.service, service.provider))
    async with connect(circle.wsc()) as client:
        assert await client.send(endpoint, "urn:test:Note", E.Note("a")) is None
        assert service.requests[0].body.text == "a"
        with pytest.raises(Fault, match="Body is empty"):
            await client.send(endpoint, "urn:test:Note")
        with pytest.raises(UnexpectedReply, match="HTTP 202 with an empty body"):
            await client.call(endpoint, "urn:test:Note", E.Note())


async def test_a_profile_with_no_addressing_has_no_reply_to(rig):
    service = rig(NULL_X509, profile=BARE)
    with pytest.raises(ConfigError, match="has no ReplyTo"):
        await service.client().call(
            service.endpoint(), wire.ACTION, reply_to=Inbox("http://a.test/", circle.wsc())
        )
