"""Requests that reach a server at the same moment are each answered as if they had come alone."""

import asyncio
import socket
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from urllib.parse import urlsplit

import pytest

from tests.support import circle, wire
from tests.support.rig import E
from wsf import NULL_NULL, NULL_X509, Endpoint, Limits, Packet, Processor, Service
from wsf.client.attempts import Call, new_request, seal_request
from wsf.cohorts import join_cohort
from wsf.pipeline.steps import Pipeline
from wsf.server.load import Place
from wsf_bindings import asgi_app
from wsf_bindings.http import route


async def sealed(url, mechanism, text):
    endpoint = Endpoint(url, mechanism, provider_id=circle.WSP)
    request = new_request(Call(wire.ACTION, [E.Echo(text)]), endpoint, circle.wsc())
    return (await seal_request(request, Pipeline(endpoint.profile))).data


async def burst(url, messages):
    """The server shares our loop, so it reads nothing until all have been sent."""
    address = "127.0.0.1", urlsplit(url).port
    sockets = [socket.create_connection(address, timeout=5) for _ in messages]
    for each, data in zip(sockets, messages, strict=True):
        each.sendall(
            b"POST /echo HTTP/1.1\r\nHost: a\r\nContent-Type: text/xml\r\nConnection: close\r\n"
            b"Content-Length: %d\r\n\r\n%b" % (len(data), data)
        )

    async def reply(connection):
        reader, writer = await asyncio.open_connection(sock=connection)
        try:
            return await reader.read()
        finally:
            writer.close()

    return await asyncio.wait_for(asyncio.gather(*map(reply, sockets)), 10)


async def post_in_two_pieces(app, data):
    """Return the status and the body of an ASGI application's answer."""
    pieces = [{"body": data[:500], "more_body": True}, {"body": data[500:]}]
    scope = {"type": "http", "method": "POST", "path": "/echo", "client": ("127.0.0.1", 5)}
    sent = []

    async def receive():
        return {"type": "http.request", **pieces.pop(0)}

    async def send(event):
        sent.append(event)

    await app(scope | {"headers": [(b"content-type", b"text/xml")]}, receive, send)
    return sent[0]["status"], sent[1]["body"]


@contextmanager
def held_by_others(provider, counts, size):
    with ExitStack() as others:
        for party, count in enumerate(counts):
            for _ in range(count):
                place = others.enter_context(Place(provider, f"party {party}"))
                copy_context().run(place.begin_work, Packet(b" " * size, "text/xml"))
        yield


@pytest.mark.parametrize("mechanism", [NULL_NULL, NULL_X509])
async def test_nothing_runs_between_a_processor_its_handler_and_the_reply(servers, mechanism):
    shared, events = E.EchoResponse(), []

    class Noting(Processor):
        async def inbound(self, message):
            shared.text = message.body[0].text

    def clock():
        events.append("clock")
        return circle.now()

    service = Service("urn:test", mechanisms=[mechanism], processors=[Noting()])

    @service.action(wire.ACTION)
    async def echo(request):
        events.append("handler")
        return shared

    url = await servers.serve(service, circle.wsp(clock=clock))
    texts = [f"caller {number}." for number in range(8)]
    messages = [await sealed(url, mechanism, text) for text in texts]
    events.clear()
    replies = await burst(url, messages)
    assert events.index("handler") >= 8, "they did not go in step"
    for text, reply in zip(texts, replies, strict=True):
        assert text.encode() in reply


async def test_of_copies_that_arrive_together_one_is_accepted(rig, servers):
    service = rig(NULL_X509)
    url = await servers.serve(service.service, service.provider)
    genuine = await sealed(url, NULL_X509, "genuine")
    forged = genuine.replace(b"genuine", b"changed")
    replies = await burst(url, [forged, *[genuine] * 6, forged])
    assert [each.body.text for each in service.requests] == ["genuine"]
    assert sum(b"DuplicateMsg" in each for each in replies) == 5
    assert sum(b"FailedCheck" in each for each in replies) == 2


@pytest.mark.parametrize(
    "limits",
    [
        Limits(),
        Limits(requests_in_progress=1),
        Limits(requests_in_progress=4),
        Limits(bytes_in_progress=3000),
        Limits(bytes_in_progress=10_000),
    ],
)
async def test_going_in_step_gets_nobody_refused(rig, servers, limits):
    service = rig(NULL_NULL, provider=circle.wsp(limits=limits))
    url = await servers.serve(service.service, service.provider)
    replies = await burst(url, [await sealed(url, NULL_NULL, "hello") for _ in range(40)])
    assert {each[:12] for each in replies} == {b"HTTP/1.1 200"}
    assert len(service.requests) == 40


@pytest.mark.parametrize(
    ("limits", "size", "held"),
    [(Limits(), 1, (750, 187, 47)), (Limits(bytes_in_progress=2 * 10**6), 20_000, (75, 19, 4, 1))],
)
async def test_nor_when_others_hold_most_of_the_room(rig, servers, limits, size, held):
    service = rig(NULL_NULL, provider=circle.wsp(limits=limits))
    url = await servers.serve(service.service, service.provider)
    messages = [await sealed(url, NULL_NULL, "hello") for _ in range(40)]
    with held_by_others(service.provider, held, size):
        replies = await burst(url, messages)
    assert {each[:12] for each in replies} == {b"HTTP/1.1 200"}


async def test_nor_when_others_take_the_room_while_they_wait(rig, servers, monkeypatch):
    service = rig(NULL_NULL)
    url = await servers.serve(service.service, service.provider)
    messages = [await sealed(url, NULL_NULL, "hello") for _ in range(40)]
    with ExitStack() as stack:
        to_come = [held_by_others(service.provider, (750, 187, 47), 1)]

        async def join_and_find_others():
            await join_cohort()
            if to_come:
                stack.enter_context(to_come.pop())

        monkeypatch.setattr(route, "join_cohort", join_and_find_others)
        replies = await burst(url, messages)
    assert not to_come
    assert {each[:12] for each in replies} == {b"HTTP/1.1 200"}


async def test_nor_when_their_bodies_came_in_pieces(rig):
    service = rig(NULL_NULL, provider=circle.wsp(limits=Limits(bytes_in_progress=2 * 10**6)))
    app, posts = asgi_app(service.service, service.provider, address=wire.ADDRESS), []
    messages = [await sealed(wire.ADDRESS, NULL_NULL, "hello") for _ in range(60)]
    with held_by_others(service.provider, (75, 19, 4, 1), 20_000):
        for start in range(0, 60, 4):
            posts += [asyncio.create_task(post_in_two_pieces(app, x)) for x in messages[start:][:4]]
            await asyncio.sleep(0)
        assert {status for status, _ in await asyncio.gather(*posts)} == {200}


async def test_under_asgi_each_request_keeps_its_own_context():
    service, caller = Service("urn:test", mechanisms=[NULL_NULL]), ContextVar("caller")
    app = asgi_app(service, circle.wsp(), address=wire.ADDRESS)

    @service.action(wire.ACTION)
    async def echo(request):
        return E.EchoResponse(f"{request.body.text} for {caller.get()}")

    async def call(number):
        caller.set(number)
        return await post_in_two_pieces(app, await sealed(wire.ADDRESS, NULL_NULL, str(number)))

    for number, (_, body) in enumerate(await asyncio.gather(*map(call, range(70)))):
        assert b">%d for %d<" % (number, number) in body
